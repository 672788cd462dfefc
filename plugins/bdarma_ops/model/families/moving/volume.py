"""How busy each day was for its weekday. A thin day's shares are noisier."""

import numpy as np

from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats, Mask, Series

RECENT_DAYS = 182


def weekdays(dates: Dates) -> np.ndarray:
    """Monday is 0."""
    return (dates.astype(int) + 3) % 7


class Volume:
    """A day's volume is its log total less its weekday's recent median. It is 0 where there is no total."""

    def __init__(self, series: Series, in_outage: Mask) -> None:
        logs, days = _log_totals(series), weekdays(series.dates)
        known = np.isfinite(logs) & ~in_outage
        recent = known & (series.dates > series.dates[series.observed][-1] - RECENT_DAYS)
        fallback = logs[recent] if recent.any() else np.zeros(1)
        pools = [logs[own] if (own := recent & (days == day)).any() else fallback for day in range(7)]
        self._medians = np.array([np.median(pool) for pool in pools])
        self.recent: list[Floats] = [pool - median for pool, median in zip(pools, self._medians, strict=True)]
        """By weekday, the volumes from which those of days to come are drawn."""

    def of(self, series: Series) -> Floats:
        return np.nan_to_num(_log_totals(series) - self._medians[weekdays(series.dates)])


def _log_totals(series: Series) -> Floats:
    return np.full(len(series), np.nan) if series.totals is None else np.log(series.totals)
