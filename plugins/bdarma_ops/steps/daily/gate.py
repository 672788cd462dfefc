"""Hold back an invalid or implausible forecast."""

import datetime as dt
import logging
from collections.abc import Callable
from typing import TypeVar

import pandas as pd

from bdarma_ops.config import Config
from bdarma_ops.errors import DamagedFileError, ForecastHeldError
from bdarma_ops.evaluation.gate import COMPARABLE_DAYS
from bdarma_ops.steps.daily.fit import load_money
from bdarma_ops.steps.daily.forecast import load_forecast
from bdarma_ops.store.money_files import PublishedProjections
from bdarma_ops.store.published_runs import PublishedRuns
from bdarma_ops.store.tables import FORECASTS, PublishedTable
from bdarma_ops.support.users import user_name
from bdarma_ops.workflow.gate import to_months, to_shares
from bdarma_ops.workflow.missing import MissingShares
from bdarma_ops.workspace.market import Workspace
from bdarma_ops.workspace.outcome import record_outcome
from bdarma_ops.workspace.reference import Ref

log = logging.getLogger(__name__)

Published = TypeVar("Published")
REMEDY = "To publish it all the same, run again with --override-gate REASON (the DAG's override_gate parameter)."


def gate(config: Config, ref: Ref, override: str | None = None, user: str | None = None) -> Ref:
    """`override` is a person's reason to publish an implausible forecast. An invalid one is never published.

    Months that owe nothing to the model go on when only its shares are held back.
    """
    space = Workspace(config, ref)
    folder, run, settings = space.folder / ref.fit, space.runs.get(ref.run_id), space.config.gate
    made = load_forecast(folder, ref)
    to_its_months = to_months(made, settings, _previous(space, PublishedProjections(space.files, space.name).read))
    objections = to_shares(made, settings, made.posterior and _previous(space, _shares_reader(space))) + to_its_months

    if not objections:
        run.log(tags={"gate": "passed"})
    elif (override or run.tags.get("gate") == "overridden") and not objections.invalid:
        log.warning("%s: publishing although %s.", ref.market, objections)
        reason = {"gate_override": f"{user or user_name()}: {override}"} if override else {}
        run.log(tags={"gate": "overridden", "gate_reasons": objections} | reason)
        return ref.with_(doubts=to_its_months.notes)
    else:
        run.log(tags={"gate": "held", "gate_reasons": objections})
        error = ForecastHeldError(
            f"The forecast as of {ref.as_of} is held back: {objections}. The last good one stays published. "
            f"See {ref.run_url}. {'' if objections.invalid else REMEDY}"
        )
        if to_its_months or not (money := load_money(folder)) or money.uses_model:
            record_outcome(space.folder, "held", f"The gate held the forecast as of {ref.as_of} back: {objections}.")
            raise error
        return ref.with_(missing_shares=MissingShares.of(error))
    return ref


def _shares_reader(space: Workspace) -> Callable[[dt.date], pd.DataFrame | None]:
    published = PublishedTable(space.files, FORECASTS, space.name)
    return lambda as_of: table if len(table := published.read(as_of)) else None


def _previous(space: Workspace, read: Callable[[dt.date], Published | None]) -> Published | None:
    """From the last earlier run that had it and was not undone, as far back as the gate compares."""
    published, as_of = PublishedTable(space.files, FORECASTS, space.name), space.ref.as_of
    days = set(published.dates()) - PublishedRuns(space.files, space.name).undone()
    for day in sorted((day for day in days if 0 < (as_of - day).days <= COMPARABLE_DAYS), reverse=True):
        try:
            if (found := read(day)) is not None:
                return found
        except DamagedFileError as error:
            log.warning("%s The gate compares with the forecast before it.", error)
    return None
