"""Score earlier forecasts against the actuals that have arrived."""

import datetime as dt
import logging

import numpy as np
import pandas as pd

from bdarma_ops.config import Config
from bdarma_ops.errors import DamagedFileError
from bdarma_ops.evaluation.monitoring import track_record
from bdarma_ops.monthly.booked.opening import open_books
from bdarma_ops.monthly.scores import PUBLISHED, month_flags, score_months, with_actuals
from bdarma_ops.store.tables import FORECASTS, RECOGNITION, PublishedTable
from bdarma_ops.workspace.market import Workspace
from bdarma_ops.workspace.reference import Ref

log = logging.getLogger(__name__)

MONITORED_DAYS = 366


def score(config: Config, ref: Ref) -> Ref:
    space = Workspace(config, ref)
    flags = [] if ref.missing_shares else _score_shares(space)
    if (months := months_record(space)) is not None:
        flags += _score_months(space, months)
    return ref.with_(alerts=(("monitoring", " ".join(flags)),)) if flags else ref


def months_record(space: Workspace) -> pd.DataFrame | None:
    """How the last forecast of each earlier month, and pickup, did on the months that ended in the last year."""
    if space.config.money is None or space.allocations.unit == "shares":
        return None
    as_of, published = space.ref.as_of, PublishedTable(space.files, RECOGNITION, space.name)
    opens = as_of - dt.timedelta(MONITORED_DAYS)
    earliest = opens - dt.timedelta(space.config.forecast.horizon)
    days = {(day.year, day.month): day for day in published.dates() if earliest < day < as_of.replace(day=1)}
    books, rows = open_books(space.allocations, space.timeline, space.config.money), []
    for day in days.values():
        try:
            table = published.read(day)
        except DamagedFileError as error:
            log.warning("%s It is not scored. Run that as-of date again to restore it.", error)
            continue
        rows.append(with_actuals(table[table["month"] > opens], books, np.datetime64(day)))
    scores = score_months({PUBLISHED: pd.concat(rows)} if rows else {})
    return scores if len(scores) else None


def _score_months(space: Workspace, scores: pd.DataFrame) -> list[str]:
    flags = month_flags(scores, space.config.monitoring.min_coverage)
    for flag in flags:
        log.warning("%s: %s", space.name, flag)
    metrics = {f"monitoring.months.{model}.{measure}": value for (model, measure), value in scores.stack().items()}
    space.runs.get(space.ref.run_id).log(metrics=metrics, tags={"monitoring_months": " ".join(flags) or "ok"})
    return list(flags)


def _score_shares(space: Workspace) -> list[str]:
    ref, forecasts = space.ref, _recent_targets(space)
    record = track_record(pd.concat(forecasts), space.series(), space.config.monitoring) if forecasts else None
    if record is None:
        log.info("%s: no earlier forecast has actuals yet.", ref.market)
        return []
    for flag in record.flags:
        log.warning("%s: %s", ref.market, flag)
    metrics = {
        f"monitoring.{measure}.{band.replace('+', '_up')}": value
        for (band, measure), value in record.by_band.stack().items()
    }
    space.runs.get(ref.run_id).log(
        metrics=metrics | {"monitoring.flags": len(record.flags)}, tags={"monitoring": " ".join(record.flags) or "ok"}
    )
    return list(record.flags)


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
