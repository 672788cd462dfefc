"""How a month's new fees fall over its days, and how far single days stray from that."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import convolve1d

from bdarma_ops.data.months import fit_to, quotient
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.methods import constants
from bdarma_ops.monthly.methods.triangle import MONTHS, YEAR_DAYS, YEAR_WEEKS
from bdarma_ops.monthly.methods.vantage import DAYS, MOST_STRETCH, Vantage

SCORED_AHEAD = 2


class Days:
    """Of the last origins of `seen`. Arrays are `(origins, DAYS)`.

    New fees are here net of their own cancellations, but not of those of the fees that already stood.
    """

    def __init__(self, seen: Vantage) -> None:
        rows = slice(-1 - constants.DAY_SCORED_MONTHS, None)
        self.seen, self.origins, self.days = seen, seen.origins[rows, None], seen.days[rows]
        self.weights = seen.weights[rows]
        self.month = (self.days[..., None] >= seen.bounds[rows, None, 1:-1]).sum(axis=2)
        self.is_within = self.days < seen.bounds[rows, -1:]
        lost = 1 - seen.triangle.survival.standing[1:]
        self._lost = fit_to(lost, DAYS, lost[-1])
        self.stood = seen.triangle.stood(self.origins, self.days).clip(0)
        self.cancelled = self._lost * self.stood
        self.at_the_rate = (seen.at_the_rate(YEAR_WEEKS)[rows] + self.cancelled).clip(0)

    def new(self, back: np.ndarray | int = 0) -> Floats:
        """The new fees of the days that lie `back` days earlier, from as far ahead."""
        triangle, origins, days = self.seen.triangle, self.origins - back, (self.days - back).clip(0)
        return triangle.came(origins, days) + self._lost * triangle.stood(origins, days).clip(0)

    def like(self, back: np.ndarray | int) -> Floats:
        """As `new`, for the coming days' weekdays and holidays. What those days cannot say is at the year's rate."""
        then = self.seen.rhythm.weights[(self.days - back).clip(0)] * (self.origins - back >= -1)
        stretch = quotient(self.weights, then).clip(max=MOST_STRETCH)
        unspoken = (1 - quotient(stretch * then, self.weights, 1)).clip(0)
        return stretch * self.new(back).clip(0) * (then > 0) + unspoken * self.at_the_rate

    def shared_out(self, shape: Floats, sums: Floats) -> Floats:
        """`sums`, `(origins, MONTHS)`, over each month's days: by `shape`, or else by the rhythm, or else evenly."""
        for otherwise in (self.weights, 1):
            shape = np.where(self._daily(self.seen.by_month(shape)) > 0, shape, otherwise)
        return shape * self._daily(quotient(sums, self.seen.by_month(shape))) * self.is_within

    def _daily(self, monthly: Floats) -> Floats:
        return np.take_along_axis(monthly, self.month, axis=1)


def last_weeks(days: Days) -> Floats:
    """The latest days of the same weekday that have ended."""
    latest = 7 * (1 + np.arange(DAYS) // 7)
    return np.mean([days.like(latest + 7 * week) for week in range(constants.RECENT_WEEKS)], axis=0)


def own_books(days: Days) -> Floats:
    """A day that is fuller than the week around it tends to gain more. Beyond the books' reach, all are alike."""
    weights = days.weights * (days.stood[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)
    stood_around, weight_around = (convolve1d(each, np.ones(7), mode="constant") for each in (days.stood, weights))
    usual = quotient(stood_around, weight_around) * weights
    return days.at_the_rate * quotient(2 * days.stood, days.stood + usual, 1)


SHAPES: dict[str, Callable[[Days], Floats]] = {
    "The last weeks": last_weeks,
    "The same weekday last year": lambda days: days.like(YEAR_DAYS),
    "The day's own books": own_books,
}


def by_day(seen: Vantage, gain: Floats) -> tuple[Floats, Floats, float]:
    """Share the latest origin's `gain`, `(MONTHS,)`, out over the `DAYS` after it.

    Gives the new fees, what is cancelled of the fees that stand, and the factor of the days' scatter.
    """
    days = Days(seen)
    came = days.new()
    sums = seen.by_month(came).clip(0)
    # Where the net gain is less than the cancellations would leave, these are what is larger: bookings go on.
    cancelled = seen.by_month(days.cancelled)[-1]
    sums[-1] = np.maximum(gain + cancelled, np.minimum(cancelled, seen.by_month(days.at_the_rate)[-1]))
    new = np.mean([days.shared_out(shape(days), sums) for shape in SHAPES.values()], axis=0)

    has_ended = ~np.isnan(seen.outcome[-len(sums) :]) & (np.arange(MONTHS) < SCORED_AHEAD)
    is_scored = np.take_along_axis(has_ended, days.month, axis=1)
    usual = (new + days.cancelled)[is_scored] ** constants.SCATTER_POWER
    scatter = float(quotient(constants.SCATTER_PER_MISS * np.abs(new - came)[is_scored].sum(), usual.sum(), np.nan))
    if np.isnan(scatter):
        # With no month to go by, a typical day may be off by as much as it is expected to gain.
        scatter = float(quotient((new[-1] ** 2).sum(), new[-1].sum()) ** (1 - constants.SCATTER_POWER))
    sums[-1] = (sums[-1] - gain).clip(0)
    lost = days.shared_out(days.cancelled if days.cancelled.any() else days.stood, sums)
    return new[-1], np.minimum(lost, days.stood + new)[-1], scatter
