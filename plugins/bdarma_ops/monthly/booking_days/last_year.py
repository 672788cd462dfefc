"""Pool a second view into the paths of the daily total: this time last year, with its recent growth.

A total's season is far larger than a share's. After one or two years, the model cannot tell it from a level that
wandered, and misses alike on all its paths. Pooling also widens the intervals wherever the two views disagree.
"""

import numpy as np

from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats

YEAR = 52 * 7
SMOOTHING_DAYS = 7
# Growth is measured over a quarter, and halves with each quarter ahead.
GROWTH_DAYS, FEWEST_GROWTH_DAYS = 91, 28
# Beyond this factor, last year was a launch or a closure, and no guide.
MOST_PULL = 2.0


def pool_last_year(dates: Dates, totals: Floats, ahead: Dates, paths: Floats, rng: np.random.Generator) -> Floats:
    """`paths`, `(paths, days)` on `ahead`, with some moved to last year's level. `totals` are on `dates`.

    This view counts as one more beside each whole year that the model has seen.
    """
    past, future = ((days - dates[0]).astype(int) for days in (dates, ahead))
    if not (years := (past[-1] + 1) // YEAR):
        return paths
    steps = future - past[-1]
    last_year = _smooth(past, totals)[past[-1] - (-steps % YEAR)] * _growth(past, totals) ** 0.5 ** (
        steps / GROWTH_DAYS
    )
    pull = np.nan_to_num(last_year / _smooth(future, paths.mean(axis=0))[future], nan=1).clip(1 / MOST_PULL, MOST_PULL)
    moved = rng.permutation(len(paths)) < len(paths) / (1 + years)
    return paths * np.where(moved[:, None], pull, 1)


def _smooth(days: np.ndarray, values: Floats) -> Floats:
    """For each day from 0 to the last, a Gaussian mean of the values about it. NaN where none lies near."""
    reach = 4 * SMOOTHING_DAYS
    kernel = np.exp(-((np.arange(-reach, reach + 1) / SMOOTHING_DAYS) ** 2) / 2)
    sums, weights = (np.convolve(np.bincount(days, each), kernel)[reach:-reach] for each in (values, None))
    return np.divide(sums, weights, out=np.full(len(sums), np.nan), where=weights > 0.5)


def _growth(days: np.ndarray, totals: Floats) -> float:
    """Over the recent days that have a total in both years. It is 1 if those span too few."""
    recent = (days > days[-1] - GROWTH_DAYS) & np.isin(days - YEAR, days)
    if not recent.any() or np.ptp(days[recent]) + 1 < FEWEST_GROWTH_DAYS:
        return 1.0
    return float(totals[recent].sum() / totals[np.isin(days + YEAR, days[recent])].sum())
