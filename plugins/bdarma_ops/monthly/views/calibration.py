"""How wide the months' intervals are, and how the months and the markets miss together, from the replay."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, gammaincinv, ndtr, ndtri

from bdarma_ops.data.months import month_of
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.groups.dependence import MONTHS_AHEAD, WEEKS_A_MONTH, PastErrors
from bdarma_ops.monthly.views.replay import Replay

HALF_LIFE_DAYS, NEIGHBOUR_DAYS, WORST_MISS = 730, 60, 4.0
# Replayed forecasts overlap: it takes this many to make one independent miss.
OVERLAP = 16
# Before any replay, the guess counts for this many misses, and the scale's degrees of freedom are these.
PRIOR_MISSES, PRIOR_FREEDOM = 2, 4
PRIOR_CORRELATION = 0.6


@dataclass(frozen=True, eq=False)
class Calibration:
    """`scales` multiply each month's guess. The fewer their degrees of `freedom`, the heavier the tails.

    `correlation` is that of one month's miss with the next month's.
    """

    scales: Floats
    freedom: float
    correlation: float

    def normals(self, paths: int, months: int, rng: np.random.Generator) -> Floats:
        """`(paths, months)`. Each month has the same evenly spaced values, so its quantiles have no sampling noise."""
        apart = np.abs(np.arange(months) - np.arange(months)[:, None])
        drawn = rng.standard_normal((paths, months)) @ np.linalg.cholesky(self.correlation ** np.sqrt(apart)).T
        return ndtri((drawn.argsort(axis=0).argsort(axis=0) + 0.5) / paths)

    def surprises(self, room: Floats, scale: Floats, paths: int, rng: np.random.Generator) -> Floats:
        """`(paths, months)` with mean 0, none below `-room`: Gammas, whose common scale is itself uncertain."""
        doubt = np.sqrt(self.freedom / chdtri(self.freedom, 1 - rng.permutation(np.arange(paths) + 0.5) / paths))
        levels, is_open = ndtr(self.normals(paths, len(room), rng)), (room > 0) & (scale > 0)
        shape = ((room[is_open] / scale[is_open] / doubt[:, None]) ** 2).clip(0.2, 1e8)
        drawn = np.ones(levels.shape)
        drawn[:, is_open] = gammaincinv(shape, levels[:, is_open]) / shape
        return room * (drawn / drawn.mean(axis=0) - 1)


def calibrate(past: Replay, as_of: np.datetime64, days_ahead: np.ndarray, is_seasonal: bool) -> Calibration:
    """Misses count by how recent they are and how alike in lead, and only if made with the same views as today."""
    misses = np.where((past.is_seasonal == is_seasonal)[:, None], past.misses, np.nan).clip(-WORST_MISS, WORST_MISS)
    ages = (as_of - past.origins).astype(int)[:, None] - past.days_ahead
    weights, misses = ~np.isnan(misses) * 0.5 ** (ages.clip(0) / HALF_LIFE_DAYS) / OVERLAP, np.nan_to_num(misses)
    leads = np.minimum(days_ahead, past.days_ahead.max(initial=0))[:, None, None]
    near = weights * np.exp(-np.abs(past.days_ahead - leads) / NEIGHBOUR_DAYS)
    counts = near.sum(axis=(1, 2))
    scales = np.sqrt(((near * misses**2).sum(axis=(1, 2)) + PRIOR_MISSES) / (counts + PRIOR_MISSES))

    pairs, first, second = weights[:, 1:] / 3, misses[:, :-1], misses[:, 1:]
    sizes = np.sqrt((pairs * first**2).sum() * (pairs * second**2).sum())
    own = (pairs * first * second).sum() / sizes if sizes > 0 else 0
    correlation = (pairs.sum() * own + 4 * PRIOR_MISSES * PRIOR_CORRELATION) / (pairs.sum() + 4 * PRIOR_MISSES)
    return Calibration(scales, PRIOR_FREEDOM + float(counts.mean()), float(np.clip(correlation, 0.1, 0.95)))


def past_errors(past: Replay) -> PastErrors:
    """Those of the whole months that follow each origin.

    In their first year, markets miss a shared season together. So that year counts only until there is another.
    """
    misses, is_month_end = past.misses.clip(-WORST_MISS, WORST_MISS), past.origins + 1 == month_of(past.origins + 1)
    whole = np.where(is_month_end[:, None], misses[:, :MONTHS_AHEAD], misses[:, 1 : MONTHS_AHEAD + 1])
    counted = past.is_seasonal | (past.is_seasonal.sum() < 12 * WEEKS_A_MONTH)
    return PastErrors(past.origins[counted].astype(int) // 7, whole[counted])
