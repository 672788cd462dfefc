"""Hold back an invalid or implausible forecast."""

import datetime as dt
import logging
from collections.abc import Callable
from typing import TypeVar

from bdarma_ops.config import Config
from bdarma_ops.errors import DamagedFileError, ForecastHeldError
from bdarma_ops.evaluation.gate import implausibilities, invalidities
from bdarma_ops.monthly.gate import doubted_months, invalid_months
from bdarma_ops.steps.daily.forecast import SUMMARY, load_outlook, stamped_tables
from bdarma_ops.store.money_files import PublishedOutlooks
from bdarma_ops.store.tables import FORECASTS, RECOGNITION, PublishedTable
from bdarma_ops.support.users import user_name
from bdarma_ops.workspace.market import Workspace
from bdarma_ops.workspace.outcome import record_outcome
from bdarma_ops.workspace.reference import Ref

log = logging.getLogger(__name__)

Published = TypeVar("Published")


def gate(config: Config, ref: Ref, override: str | None = None, user: str | None = None) -> Ref:
    """`override` is a person's reason to publish an implausible forecast. An invalid one is never published."""
    space = Workspace(config, ref)
    folder, series, run = space.folder / ref.fit, space.series(), space.runs.get(ref.run_id)
    tables, summary = stamped_tables(folder, ref), folder.read_record(SUMMARY)
    table, settings = tables[FORECASTS], space.config.gate
    invalid = invalidities(table, series.buckets) + (
        invalid_months(tables[RECOGNITION]) if RECOGNITION in tables else []
    )
    doubts = []
    if not invalid:
        previous = _previous(space, PublishedTable(space.files, FORECASTS, space.name).read)
        doubts += implausibilities(
            table, series, summary["guarded_share"], summary["explosive_share"], previous, settings
        )
        if RECOGNITION in tables:
            months = _previous(space, PublishedOutlooks(space.files, space.name).read)
            doubts += doubted_months(load_outlook(folder), months, settings)
    reasons = "; ".join(invalid + doubts)
    if not reasons:
        run.log(tags={"gate": "passed"})
    elif override and not invalid:
        log.warning("%s: publishing although %s.", ref.market, reasons)
        run.log(
            tags={
                "gate": "overridden",
                "gate_reasons": reasons,
                "gate_override": f"{user or user_name()}: {override}",
            }
        )
    elif run.tags.get("gate") != "overridden":
        run.log(tags={"gate": "held", "gate_reasons": reasons})
        record_outcome(space.folder, "held", f"The gate held the forecast as of {ref.as_of} back: {reasons}.")
        remedy = (
            "To publish it all the same, run again with --override-gate REASON (the DAG's override_gate parameter)."
        )
        raise ForecastHeldError(
            f"The forecast as of {ref.as_of} is held back: {reasons}. The last good one stays published. "
            f"See {ref.run_url}. {'' if invalid else remedy}"
        )
    return ref


def _previous(space: Workspace, read: Callable[[dt.date], Published]) -> Published | None:
    published = PublishedTable(space.files, FORECASTS, space.name)
    for as_of in reversed([day for day in published.dates() if day < space.ref.as_of]):
        try:
            return read(as_of)
        except DamagedFileError as error:
            log.warning("%s The gate compares with the forecast before it.", error)
    return None
