"""Share the fees that the months expect out over the coming booking days, and let a plan or an event change those."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bdarma_ops.books.spread import Spread
from bdarma_ops.data.months import by_month, fit_to, month_after, month_of, quotient, shaped
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats, Mask

BOOKING_DAYS = "Booking days"


@dataclass(frozen=True, eq=False)
class BookingDays:
    """The horizon's booking days, `dates`, which reach the days of recognition in `months`.

    `modelled`, `(days, buckets)`, is what the model expects of them. It has each day's `lift` by the user's events,
    shifts and covariates. `new` is what the books alone expect them to bring, by day of recognition. `planned` is each
    day's total in the plan, NaN where it has none, and `mix`, `(days, buckets)`, its expected shares.
    """

    as_of: np.datetime64
    dates: Dates
    months: Dates
    spread: Spread
    modelled: Floats
    lift: Floats
    new: Floats
    planned: Floats
    mix: Floats

    @property
    def is_planned(self) -> Mask:
        return ~np.isnan(self.planned)

    @cached_property
    def own_view(self) -> Floats:
        """Each month's new fees by the model alone, without the lift."""
        return np.tensordot(self.modelled / self.lift[:, None], self._parts)

    def joined(self, weight: float, is_complete: Mask) -> "BookingDays":
        """With that weight of the model's own view in each complete month. A closed month stays closed."""
        books_view = by_month(self.new, self.as_of, self.months)
        both = books_view + weight * (self.own_view - books_view) * (is_complete & (books_view > 0))
        return replace(self, new=shaped(self.new, both, self.as_of, self.months))

    @cached_property
    def scaling(self) -> Floats:
        """`(days, buckets)`: the factors that make the model's amounts add up to the months."""
        return self._parts @ self._month_factors

    @cached_property
    def amounts(self) -> Floats:
        """The expected fees by booking day and bucket. A planned day keeps the mix that it has without the plan."""
        return self._changed[:, None] * self.modelled * self.scaling + self._unforeseen

    def by_day(self, which: Mask) -> Floats:
        """The new fees that some of the booking days bring to each day of recognition."""
        amounts = (which * self._changed)[:, None] * self.modelled
        part = quotient(self._recognised(amounts), self._recognised(self.modelled / self.lift[:, None]))
        sums = np.tensordot(amounts, self._parts) * self._month_factors
        foreseen = shaped(self.new * part, sums, self.as_of, self.months)
        return foreseen + self._recognised(which[:, None] * self._unforeseen)

    @cached_property
    def _parts(self) -> Floats:
        return self.spread.by_month(self.dates, self.months)

    @cached_property
    def _month_factors(self) -> Floats:
        return quotient(by_month(self.new, self.as_of, self.months), self.own_view)

    @cached_property
    def _forecast_totals(self) -> Floats:
        return (self.modelled * self.scaling).sum(axis=1)

    @cached_property
    def _changed(self) -> Floats:
        """Each day's plan over its forecast total, or 1."""
        return np.where(self.is_planned, quotient(np.nan_to_num(self.planned), self._forecast_totals), 1)

    @cached_property
    def _unforeseen(self) -> Floats:
        """The plan of the days from which nothing was expected."""
        return (np.nan_to_num(self.planned) * (self._forecast_totals <= 0))[:, None] * self.mix

    def _recognised(self, amounts: Floats) -> Floats:
        return fit_to(self.spread.recognised(self.dates, amounts, self.as_of), len(self.new))


def month_paths(spread: Spread, dates: Dates, months: Dates, amounts: Floats, rng: np.random.Generator) -> Floats:
    """From paths of amounts, `(paths, days, buckets)` on `dates`, to those of the consecutive `months`."""
    before = spread.before(dates, np.r_[months, month_after(months[-1:])])
    paths = np.tensordot(amounts, np.diff(before))
    # Lumps that fall just either side of a month's end move fees between two months, and add none.
    variance = np.tensordot(amounts.mean(axis=0) * spread.lumps, before * (1 - before))[1:-1]
    room = np.minimum(paths[:, :-1], paths[:, 1:]) / 2
    moved = (np.sqrt(variance) * rng.standard_normal(room.shape)).clip(-room, room)
    return paths + np.diff(np.pad(moved, ((0, 0), (1, 1))))


def to_the_median(dates: Dates, totals: Floats) -> Floats:
    """The factor for each day that takes its month's mean path of `totals`, `(paths, days)`, to the median one.

    The level wanders in logs, so the less that is known of it, the more a few high paths would raise the mean.
    """
    _, starts, month = np.unique(month_of(dates), return_index=True, return_inverse=True)
    sums = np.add.reduceat(totals, starts, axis=1)
    median = np.median(sums, axis=0)
    return np.where(median > 0, quotient(median, sums.mean(axis=0)), 1)[month]
