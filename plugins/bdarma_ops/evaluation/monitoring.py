"""Score earlier forecasts against the actuals that have since arrived."""

from dataclasses import dataclass

import pandas as pd

from bdarma_ops.evaluation.scores import ALL, by_band, with_actuals
from bdarma_ops.evaluation.settings import Monitoring
from bdarma_ops.model.definition.series import Series

MIN_COVERAGE_DAYS = 7
# An interval around an almost empty bucket has next to no width, and any booking would be a surprise.
MIN_WIDTH = 0.01


@dataclass(frozen=True, eq=False)
class TrackRecord:
    by_band: pd.DataFrame
    flags: tuple[str, ...]


def track_record(forecasts: pd.DataFrame, series: Series, settings: Monitoring) -> TrackRecord | None:
    """`forecasts` are published rows of any earlier as-of dates. None if none can be scored yet."""
    cells = with_actuals(forecasts, series)
    if cells.empty:
        return None
    bands, flags = by_band(cells), []
    coverage, days = bands.loc[ALL, "coverage_90"], cells["target_date"].nunique()
    if days >= MIN_COVERAGE_DAYS and coverage < settings.min_coverage:
        flags.append(f"Coverage is lost: 90% intervals held {coverage:.0%} of the shares on the last {days} days.")
    newest = cells[cells["as_of_date"] == cells["as_of_date"].max()]
    outside = pd.concat([newest["q025"] - newest["actual"], newest["actual"] - newest["q975"]], axis=1).max(axis=1)
    widths = outside / (newest["q975"] - newest["q025"]).clip(lower=MIN_WIDTH)
    worst = widths[widths > settings.surprise_widths].groupby(newest["target_date"]).idxmax()
    flags += [
        f"{cell.target_date} is surprising: {cell.bucket!r} took {cell.actual:.3g}, against a 95% interval of "
        f"{cell.q025:.3g} to {cell.q975:.3g}."
        for cell in newest.loc[worst].itertuples()
    ]
    return TrackRecord(bands, tuple(flags))
