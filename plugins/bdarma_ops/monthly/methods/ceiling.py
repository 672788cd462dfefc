"""What a day can hold: the user's capacity, or the level at which last year sold out."""

import numpy as np
from scipy.special import ndtr

from bdarma_ops.data.months import quotient
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.methods import constants
from bdarma_ops.monthly.methods.triangle import YEAR_DAYS, Triangle

# The late bookings are the last ones that ordinary days take, up to this part of their fees.
LATE_PART = 0.25
# Days at a ceiling are alike: the fullest hundredth is within this factor of the least of them.
MOST_APART = 1.25


def sold_out_level(triangle: Triangle) -> float | None:
    """A full day's fees, if the last year's fullest days were all alike and had stopped selling before their date.

    Dearer or larger days that are now on the books raise it.
    """
    days = np.arange(triangle.today + 1 - YEAR_DAYS, triangle.today + 1)
    if days[0] < 0:
        return None
    final = triangle.final[days]
    least, most = np.quantile(final, [1 - constants.FULLEST_DAYS, 0.99])
    if not 0 < most <= MOST_APART * least:
        return None
    is_full, is_ordinary = final >= least, final < least / MOST_APART
    came = triangle.came(days[:, None] - np.arange(1, triangle.edge + 1), days[:, None])
    full, ordinary = (quotient(came[own].sum(axis=0), final[own].sum()) for own in (is_full, is_ordinary))
    late = np.argmax(ordinary >= LATE_PART)
    if ordinary[late] < LATE_PART or full[late] >= constants.SOLD_OUT * ordinary[late]:
        return None
    standing = np.sort(triangle.final[days[0] :])[-round(constants.FULLEST_DAYS * YEAR_DAYS) :]
    return float(np.median(standing))


def censored(demand: Floats, error: Floats, room: Floats) -> Floats:
    """The mean of what fits into `room`, of a normal `demand` with that standard `error`."""
    excess = quotient(demand - room, error)
    turned_away = error * (excess * ndtr(excess) + np.exp(-(excess**2) / 2) / np.sqrt(2 * np.pi))
    return np.where(error > 0, demand - turned_away, np.minimum(demand, room)).clip(0)
