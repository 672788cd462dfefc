"""The two ways in which last year plainly stops being a guide: a new level, and a new booking curve."""

import numpy as np

from bdarma_ops.model.definition.series import Floats, Mask
from bdarma_ops.monthly.methods import constants
from bdarma_ops.monthly.methods.named import believed
from bdarma_ops.monthly.methods.vantage import Vantage

# The level of what is recognised is read from this many days.
LEVEL_DAYS = 28
# A gap in the books counts from this many standard deviations of chance.
BEYOND_CHANCE = 6


def at_a_new_level(seen: Vantage) -> tuple[Mask, Floats]:
    """`(origins, 1)`: whether a launch, a boom or a collapse lies within the last year. Also the gains if so.

    Last year's months were booked partly at the old level and partly at the new, so they only bound the recent rate.
    """
    change, variance = (each[:, -1:] for each in seen.pace(1, constants.QUARTER_WEEKS))
    is_broken = (np.abs(change) > np.log(constants.LEVEL_BREAK)) & (variance < constants.LEVEL_BREAK_ERROR**2)
    came = seen.came()
    return is_broken & seen.has_a_year & ~_is_steady(seen, change), seen.quarters_rate.clip(
        *np.sort([came, came * np.exp(change)], axis=0)
    )


def on_a_new_curve(seen: Vantage) -> Mask:
    """`(origins, MONTHS)`: the months whose books are nothing like last year's, although business is as it was.

    Sales may have opened on another day, or an import may have dated old bookings anew. A collapse also leaves the
    books behind, but it shows in the bookings for the next days too.
    """
    stood, booked = seen.stood(), seen.booked
    low, high = np.sort([stood, booked], axis=0)
    month = np.maximum(stood + seen.came(), seen.usual_month)
    is_far = (high > constants.CURVE_BREAK * low) & (high - low > constants.CURVE_GAP * month)
    is_far &= high - low > BEYOND_CHANCE * np.sqrt(seen.lump * high.clip(0))
    near_pace, variance = (each[:, :1] for each in seen.pace(1, LEVEL_DAYS // 7))
    still_books = (np.abs(near_pace) < np.log(constants.LEVEL_BREAK)) & np.isfinite(variance)
    return is_far & seen.was_whole & _recognises_as_before(seen) & ((booked > stood) | still_books)


def _is_steady(seen: Vantage, change: Floats) -> Mask:
    """Fast growth is no break, if half as much also shows as a trend within the year, or came the year before."""
    before = seen.pace(2, constants.QUARTER_WEEKS)[0][:, -1:] - change
    return np.maximum(np.sign(change) * believed(*seen.trend), np.sign(change) * before) > np.abs(change) / 2


def _recognises_as_before(seen: Vantage) -> Mask:
    now, then = (seen.recognised(back, LEVEL_DAYS).sum(axis=1, keepdims=True) for back in (0, 1))
    return (now <= constants.SAME_LEVEL * then) & (then <= constants.SAME_LEVEL * now)
