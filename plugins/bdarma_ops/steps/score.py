"""Score earlier forecasts against the actuals that have arrived."""

import datetime as dt
import logging

import pandas as pd

from bdarma_ops.config import Config
from bdarma_ops.errors import DamagedFileError
from bdarma_ops.evaluation.monitoring import track_record
from bdarma_ops.steps.reference import Ref
from bdarma_ops.steps.workspace import Workspace
from bdarma_ops.store.tables import FORECASTS, PublishedTable

log = logging.getLogger(__name__)


def score(config: Config, ref: Ref) -> Ref:
    space = Workspace(config, ref)
    forecasts = _recent_targets(space)
    record = track_record(pd.concat(forecasts), space.series(), space.config.monitoring) if forecasts else None
    if record is None:
        log.info("%s: no earlier forecast has actuals yet.", ref.market)
        return ref
    for flag in record.flags:
        log.warning("%s: %s", ref.market, flag)
    metrics = {
        f"monitoring.{measure}.{band.replace('+', '_up')}": value
        for (band, measure), value in record.by_band.stack().items()
    }
    space.runs.get(ref.run_id).log(
        metrics=metrics | {"monitoring.flags": len(record.flags)}, tags={"monitoring": " ".join(record.flags) or "ok"}
    )
    return ref


def _recent_targets(space: Workspace) -> list[pd.DataFrame]:
    """The rows of earlier forecasts whose target date lies in the monitoring window."""
    as_of, published = space.ref.as_of, PublishedTable(space.files, FORECASTS, space.name)
    opens = as_of - dt.timedelta(space.config.monitoring.window_days)
    tables = []
    for day in published.dates():
        if opens - dt.timedelta(space.config.forecast.horizon) < day < as_of:
            try:
                table = published.read(day)
            except DamagedFileError as error:
                log.warning("%s It is not scored. Run that as-of date again to restore it.", error)
                continue
            if set(table["bucket"]) == set(space.allocations.buckets):
                tables.append(table[(table["target_date"] > opens) & (table["target_date"] <= as_of)])
    return tables
