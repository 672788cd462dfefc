"""What all the operators share: loading the configuration, mapping errors, and cleaning up."""

import datetime as dt
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any, ClassVar
from zoneinfo import ZoneInfo

from airflow.sdk import BaseOperator, BaseOperatorLink, Connection, Context
from airflow.sdk.exceptions import AirflowFailException

from bdarma_ops.config import Config, load_config
from bdarma_ops.errors import FitError, ForecastHeldError, InputError
from bdarma_ops.loading import loading
from bdarma_ops.steps.reference import Ref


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
            return self.perform(load_config(self.config), context)
        except (InputError, FitError, ForecastHeldError) as error:
            # The same data and seed would fail the same way, so these are not retried.
            raise AirflowFailException(str(error)) from None

    def on_kill(self) -> None:
        if processes := sys.modules.get("bdarma_ops.engine.processes"):
            processes.stop_chains()


class StepOperator(BdarmaOperator):
    """Calls one step on `ref`, the output of the task before it, and returns the next reference."""

    template_fields: Sequence[str] = ("config", "ref")
    step: ClassVar[str]

    def __init__(self, *, ref: Any, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.ref = ref
        self.run_url = ""

    def perform(self, config: Config, context: Context) -> dict[str, Any]:
        ref = unpack(self.ref)
        self.run_url = ref.run_url
        context["label"] = f"{ref.market} {ref.candidate}".strip()  # type: ignore[typeddict-unknown-key]
        ref = self.call(config, ref, context)
        self.run_url = ref.run_url
        return pack(ref)

    def call(self, config: Config, ref: Ref, context: Context) -> Ref:
        return load_step(self.step)(config, ref)


def load_step(name: str) -> Callable[..., Any]:
    """Steps import pandas, MLflow and the rest, which a DAG file must not wait for."""
    module, function = name.split(".")
    with loading():
        return getattr(import_module(f"bdarma_ops.steps.{module}"), function)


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


def with_connection(config: Config, section: str) -> Config:
    """`config` with the Airflow connection of its `source` or `database` turned into a SQLAlchemy URL."""
    settings = getattr(config, section)
    if settings is None or settings.connection is None:
        return config
    return config.model_copy(update={section: settings.model_copy(update={"url": _url(settings.connection)})})


def _url(connection_id: str) -> str:
    connection = Connection.get(connection_id)
    if connection.conn_type == "sqlite":
        # A URI puts the file in the schema, and the connection form puts it in the host.
        return f"sqlite:///{connection.host or '/' + str(connection.schema).lstrip('/')}"
    if connection.conn_type in ("postgres", "postgresql"):
        return f"postgresql+psycopg2://{connection.get_uri().partition('://')[2]}"
    return connection.get_hook().sqlalchemy_url.render_as_string(hide_password=False)
