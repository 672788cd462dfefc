"""One figure from many methods."""

import numpy as np

from bdarma_ops.data.months import quotient
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.methods import constants
from bdarma_ops.monthly.methods.triangle import MONTHS
from bdarma_ops.monthly.methods.vantage import Vantage

# No method's past error counts as less than this part of the average one's.
LEAST_ERROR = 1e-3
# From this distance a method has no weight at all, so that a closed month is exactly 0.
UNHEARD = 4


def merits(seen: Vantage, gains: Floats) -> Floats:
    """`(methods, origins, 1)`: each method's weight by the errors that it had made by then, in this market.

    `gains` is `(methods, origins, MONTHS)`. All are scored on the same months, and more of those sharpen the weights.
    """
    errors = np.abs(gains - seen.outcome)
    is_scored = ~np.isnan(errors).any(axis=0) & (np.arange(MONTHS) < constants.SCORED_AHEAD)
    counted = is_scored & (seen.ages >= 0) & (seen.ages < constants.SCORED_MONTHS)
    summed = np.tensordot(np.nan_to_num(errors), counted, ((1, 2), (1, 2)))
    power = counted[..., 0].sum(axis=1) / constants.MONTHS_PER_POWER
    return ((quotient(summed, summed.mean(axis=0), 1) + LEAST_ERROR) ** -power)[..., None]


def combined(gains: Floats, merit: Floats, chance: Floats) -> tuple[Floats, Floats]:
    """The weighted mean over the first axis, and the methods' standard deviation about it. NaN is no opinion.

    A method fades as it leaves the median. Those with a season are the majority, so they prevail where it is sharp,
    and a closed month gains nothing. They all repeat last year's chance, though, so the others are heard as far
    as its standard deviation, `chance`, reaches. A thin market's empty month is thus not taken for closed.
    """
    median = _median(gains)
    apart = np.abs(gains - median)
    reach = constants.REACH * _median(apart) + constants.CHANCE_REACH * chance
    distance = np.where(apart == 0, 0, quotient(apart, reach, np.inf))
    weights = np.nan_to_num(merit * np.exp(-(np.minimum(distance, UNHEARD) ** 2) / 2) * (distance < UNHEARD))
    weights, gains = weights / weights.sum(axis=0), np.nan_to_num(gains)
    gain = (weights * gains).sum(axis=0)
    return gain, np.sqrt((weights * (gains - gain) ** 2).sum(axis=0))


def _median(values: Floats) -> Floats:
    """As `np.nanmedian` over the first axis, which is many times slower."""
    count = (~np.isnan(values)).sum(axis=0)
    return np.take_along_axis(np.sort(values, axis=0), np.array([(count - 1) // 2, count // 2]), axis=0).mean(axis=0)
