"""A market's past errors, from which the roll-up learns how far markets miss together.

Published forecasts take years to give enough of them. So a quick forecast is replayed from each past week:
each bucket's recent level, times its yearly season.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.money.booked.spread import Spread

MONTHS_AHEAD, WEEKS_A_MONTH = 4, 4
MOST_WEEKS, WARM_UP_WEEKS, LEVEL_HALF_LIFE_WEEKS = 260, 4, 4
YEARLY_PAIRS, WEEKS_A_YEAR = 6, 365.25 / 7


@dataclass(frozen=True, eq=False)
class PastErrors:
    """`relative` is `(weeks, months ahead)`: the error in what was still to book, NaN where it is not known.

    `weeks` count from 1970, so that markets line up.
    """

    weeks: np.ndarray
    relative: Floats


def past_errors(dates: Dates, amounts: Floats, spread: Spread, totals_known: bool) -> PastErrors:
    """`amounts` is `(days, buckets)`. With `totals_known`, as under a certain plan, only the shares can err."""
    means = pd.DataFrame(amounts).groupby(dates.astype(int) // 7).mean()
    weeks = np.arange(means.index[0], means.index[-1] + 1)[-MOST_WEEKS:]
    actual = means.reindex(weeks).to_numpy()
    season = _season(weeks, actual)
    level = pd.DataFrame(actual / season).ewm(halflife=LEVEL_HALF_LIFE_WEEKS).mean().to_numpy()

    steps = MONTHS_AHEAD * WEEKS_A_MONTH
    ahead = np.minimum(np.arange(len(weeks))[:, None] + np.arange(1, steps + 1), len(weeks) - 1)
    expected, came = level[:, None] * season[ahead], actual[ahead]
    origin = np.datetime64(0, "D")
    bounds = origin + 7 * WEEKS_A_MONTH * np.arange(MONTHS_AHEAD + 1)
    weights = np.diff(spread.before(origin + 7 * np.arange(steps) + 3, bounds))
    with np.errstate(all="ignore"):
        if totals_known:
            expected *= came.sum(axis=2, keepdims=True) / expected.sum(axis=2, keepdims=True)
        seen = np.isfinite(came + expected)
        came, expected = (np.tensordot(np.where(seen, each, 0), weights) for each in (came, expected))
        relative = (came - expected) / (came + expected)
    index = np.arange(len(weeks))[:, None]
    usable = (index >= WARM_UP_WEEKS) & (index + WEEKS_A_MONTH * np.arange(1, MONTHS_AHEAD + 1) < len(weeks))
    return PastErrors(weeks, np.where(usable, relative, np.nan))


def _season(weeks: np.ndarray, actual: Floats) -> Floats:
    """Each bucket's yearly factor, `(weeks, buckets)`, by a ridge Poisson regression that also has a trend."""
    seen, season = ~np.isnan(actual[:, 0]), np.ones_like(actual)
    # More pairs on a short history would take its shocks for seasons, and hide them from the errors.
    if not (pairs := min(2 * int(seen.sum() / WEEKS_A_YEAR), YEARLY_PAIRS)):
        return season
    harmonic = np.repeat(np.arange(1, pairs + 1), 2)
    years = (weeks - weeks.mean()) / WEEKS_A_YEAR
    waves = np.sin(2 * np.pi * years[:, None] * harmonic + np.tile([0, np.pi / 2], pairs))
    terms, ridge = np.c_[np.ones(len(weeks)), years, waves][seen], np.diag(np.r_[0, 1, harmonic**2 / 8])
    for bucket in np.flatnonzero(actual[seen].sum(axis=0) > 0):
        values, theta = actual[seen, bucket] / actual[seen, bucket].mean(), np.zeros(terms.shape[1])
        for _ in range(10):
            mean = np.exp(terms @ theta)
            step = np.linalg.solve((terms.T * mean) @ terms + ridge, terms.T @ (values - mean) - ridge @ theta)
            theta += step / max(1, np.abs(step).max())
        season[:, bucket] = np.exp(waves @ theta[2:])
    return season
