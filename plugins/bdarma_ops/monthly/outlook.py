"""One market's forecast of the fees to be recognised in each calendar month."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bdarma_ops.books.spread import Spread
from bdarma_ops.data.months import by_month, fit_to, month_after, month_of, months_between
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats, Mask
from bdarma_ops.model.forecasting.summary import quantile_columns
from bdarma_ops.monthly.booked.curves import Curves
from bdarma_ops.monthly.booked.standing import Standing
from bdarma_ops.monthly.groups.dependence import PastErrors
from bdarma_ops.monthly.projection import Projection, record_table


@dataclass(frozen=True, eq=False)
class Months:
    """What is recognised after `as_of`. `to_book` is `(paths, months)`, and the other arrays are `(months,)`.

    A month is `complete` if no day beyond the horizon could add to it. `pickup` is what is booked, plus what
    was still to come last year. `beyond_last_edge` is the future fees that the forecast leaves out.
    """

    as_of: np.datetime64
    months: Dates
    complete: Mask
    booked: Floats
    to_book: Floats
    to_cancel: Floats
    pickup: Floats
    beyond_last_edge: Floats

    def table(self) -> pd.DataFrame:
        to_book = self.to_book.mean(axis=0)
        return pd.DataFrame(
            {
                "as_of_date": self.as_of.item(),
                "month": self.months.astype(object),
                "complete": self.complete,
                "booked": self.booked,
                "to_book": to_book,
                "to_cancel": self.to_cancel,
                "mean": self.booked + to_book,
                **quantile_columns(self.booked + self.to_book),
                "pickup": self.pickup,
                "beyond_last_edge": self.beyond_last_edge,
            }
        )


@dataclass(frozen=True, eq=False)
class Outlook:
    """A forecast, in enough detail to be rolled up or compared on a later day.

    `expected` is the amounts still to book, `(days, buckets)` on `dates`. `booked`, `to_add`, `to_cancel` and
    `tail` are by day of recognition, from the day after `as_of`. `to_book`, `(paths, months)`, and `came_last_year`
    are on `months`. `views`, `(views, months)`, is what each view and then their consensus make of the first of them.
    It is empty where the booking days are the only view. `Projection` describes the rest.
    """

    market: str
    currency: str | None
    as_of: np.datetime64
    dates: Dates
    expected: Floats
    spread: Spread
    booked: Floats
    tail: Floats
    months: Dates
    to_book: Floats
    came_last_year: Floats
    errors: PastErrors
    to_add: Floats
    to_cancel: Floats
    recognised: Floats
    curves: Curves | None
    record: Floats
    views: Floats
    is_planned: bool = False

    def projection(self, day: np.datetime64 | None = None, months: Dates | None = None) -> Projection:
        """As seen from `day`, which is the as-of date or later."""
        expected = by_month(self.to_add, self.as_of, self.months) - by_month(self.to_cancel, self.as_of, self.months)
        own = Projection(
            self.as_of,
            self.dates[-1] + self.spread.edges[0],
            self.recognised,
            self.booked,
            self.to_add,
            self.to_cancel,
            self.months,
            self.to_book - expected,
            self.curves,
            record_table(self.record),
        )
        return own if day is None else own.seen_from(day, self.months if months is None else months)

    def seen_from(self, day: np.datetime64, months: Dates) -> Months:
        """The figures for what is recognised after `day`, which is the as-of date or later."""
        return months_of(self.projection(day, months), *self.beside(day, months))

    def beside(self, day: np.datetime64, months: Dates) -> tuple[Floats, Floats]:
        """For the days after `day`: what was still to come last year, and the future fees beyond the last edge."""
        whole, rest = (by_month(self.to_add, self.as_of, months, after) for after in (self.as_of, day))
        left = np.divide(rest, whole, out=np.ones(len(months)), where=whole > 0)
        columns = np.where(np.isin(months, self.months), np.searchsorted(self.months, months), -1)
        return left * np.r_[self.came_last_year, np.nan][columns], by_month(self.tail, self.as_of, months, day)

    def expected_bookings(self, until: np.datetime64, after: np.datetime64, months: Dates) -> Floats:
        """What the booking days up to `until` were expected to add to each month's days beyond `after`."""
        early = self.dates <= until
        daily = self.spread.recognised(self.dates[early], self.expected[early], self.as_of)
        return by_month(daily, self.as_of, months, after)

    def table(self) -> pd.DataFrame:
        """The recognition table."""
        table = self.seen_from(self.as_of, self.months).table().drop(columns=["pickup", "beyond_last_edge"])
        table.insert(0, "market", self.market)
        return table


def months_of(projection: Projection, came_last_year: Floats, beyond_last_edge: Floats) -> Months:
    months = projection.months
    own = projection.between(months, month_after(months) - 1)
    pickup = own.booked + came_last_year
    return Months(
        projection.as_of, months, own.complete, own.booked, own.to_book, own.to_cancel, pickup, beyond_last_edge
    )


def make_outlook(
    market: str,
    currency: str | None,
    books: Standing,
    errors: PastErrors,
    dates: Dates,
    amounts: Floats,
    rng: np.random.Generator,
) -> Outlook:
    """From joint paths of the `amounts` still to book, `(paths, days, buckets)` on `dates`, none of which cancel."""
    as_of, spread, booked, expected = books.as_of, books.spread, books.booked, amounts.mean(axis=0)
    reached = months_between(as_of + 1, dates[-1] + spread.edges[-1] - 1)
    before = spread.before(dates, np.r_[reached, month_after(reached[-1:])])
    to_book = np.tensordot(amounts, np.diff(before))
    # Lumps that fall just either side of a month's end move fees between two months, and add none.
    variance = np.tensordot(expected * spread.lumps, before * (1 - before))[1:-1]
    room = np.minimum(to_book[:, :-1], to_book[:, 1:]) / 2
    moved = (np.sqrt(variance) * rng.standard_normal(room.shape)).clip(-room, room)
    to_book += np.diff(np.pad(moved, ((0, 0), (1, 1))))

    months = np.union1d(reached, month_of(as_of + 1 + np.flatnonzero(booked)))
    return Outlook(
        market=market,
        currency=currency,
        as_of=as_of,
        dates=dates,
        expected=expected,
        spread=spread,
        booked=booked,
        tail=books.tail(dates, expected.sum(axis=1)),
        months=months,
        to_book=np.pad(to_book, ((0, 0), (0, len(months) - len(reached)))),
        came_last_year=fit_to(books.came_last_year, len(months), np.nan),
        errors=errors,
        to_add=spread.recognised(dates, expected, as_of),
        to_cancel=np.zeros(0),
        recognised=books.recognised,
        curves=books.curves,
        record=np.zeros((0, 6)),
        views=np.zeros((0, 0)),
    )
