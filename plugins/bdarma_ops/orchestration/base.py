"""What all the operators share: loading the configuration, mapping errors, and cleaning up."""

import datetime as dt
import sys
from collections.abc import Sequence
from typing import Any
from zoneinfo import ZoneInfo

from airflow.sdk import BaseOperator, BaseOperatorLink, Context
from airflow.sdk.exceptions import AirflowFailException

from bdarma_ops.config import Config, load_config
from bdarma_ops.errors import FitError, ForecastHeldError, InputError, UnfinishedSearchError
from bdarma_ops.orchestration.connections import look_up
from bdarma_ops.orchestration.notifications import ERROR, LAST_REF
from bdarma_ops.support.connections import connections_from
from bdarma_ops.support.redaction import redact
from bdarma_ops.workspace.reference import Ref

# Airflow keeps a mapped task's label in a column of this many characters, which PostgreSQL and MySQL enforce.
MAX_LABEL = 250


class MlflowRunLink(BaseOperatorLink):
    name = "MLflow run"

    def get_link(self, operator: BaseOperator, *, ti_key: Any) -> str:
        # Airflow asks on the worker as the task ends, and stores the answer.
        return getattr(operator, "run_url", "")


class BdarmaOperator(BaseOperator):
    """`config` is the path of bdarma.yaml, which is read when the task runs."""

    template_fields: Sequence[str] = ("config",)
    ui_color = "#dbe9f6"

    def __init__(self, *, config: Any, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.config = str(config)

    def perform(self, config: Config, context: Context) -> Any:
        raise NotImplementedError

    def execute(self, context: Context) -> Any:
        try:
            with connections_from(look_up):
                return self.perform(load_config(self.config), context)
        except (InputError, FitError, ForecastHeldError, UnfinishedSearchError) as error:
            remember(context, ERROR, error)
            # The same data and seed would fail the same way, so these are not retried.
            raise AirflowFailException(redact(error)) from None

    def on_kill(self) -> None:
        if processes := sys.modules.get("bdarma_ops.engine.processes"):
            processes.stop_chains()


class StepOperator(BdarmaOperator):
    """Calls one step on `ref`, the output of the task before it, and returns the next reference."""

    template_fields: Sequence[str] = ("config", "ref")

    def __init__(self, *, ref: Any, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.ref = ref
        self.run_url = ""

    def perform(self, config: Config, context: Context) -> dict[str, Any]:
        ref = self.reached(unpack(self.ref).with_(alerts=()), context)
        remember(context, "label", _label(ref))
        return pack(self.reached(self.call(config, ref, context), context))

    def reached(self, ref: Ref, context: Context) -> Ref:
        """Keep it for the link and the notifier, which matter most if a later step fails."""
        self.run_url = ref.run_url
        remember(context, LAST_REF, ref)
        return ref

    def call(self, config: Config, ref: Ref, context: Context) -> Ref:
        raise NotImplementedError


def _label(ref: Ref) -> str:
    candidates = ref.candidate.split()
    work = f"{len(candidates)} candidates" if len(candidates) > 1 else ref.candidate
    return f"{ref.market[: MAX_LABEL - len(work) - 1]} {work}".strip()


def remember(context: Context, key: str, value: object) -> None:
    """For the templates and callbacks that Airflow runs after the task."""
    context[key] = value  # type: ignore[literal-required]


def pack(ref: Ref) -> dict[str, Any]:
    return ref.model_dump(mode="json")


def unpack(value: Any) -> Ref:
    if not isinstance(value, dict):
        raise InputError(
            "ref must be one market's reference: the output of the step before. Map over the output of "
            "IngestOperator, which is a list of them."
        )
    return Ref.model_validate(value)


def resolve_as_of(wanted: str | None, config: Config, context: Context) -> dt.date | None:
    """None stands for each market's last day. Manual and asset-triggered runs may have no logical date."""
    if wanted == "latest":
        return None
    if wanted:
        try:
            return dt.date.fromisoformat(wanted)
        except ValueError:
            raise InputError(f"as_of is {wanted!r}. Give a date such as 2024-01-31, or latest.") from None
    run = context["dag_run"]
    due = (run.logical_date or run.run_after).astimezone(ZoneInfo(config.airflow.timezone))
    return due.date() - dt.timedelta(config.airflow.lag_days)
