"""One market's forecast of the fees to be recognised in each calendar month."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats, Mask
from bdarma_ops.model.forecasting.summary import quantile_columns
from bdarma_ops.money.booked.ledger import Ledger
from bdarma_ops.money.booked.spread import Spread
from bdarma_ops.money.months import by_month, month_after, month_of, months_between
from bdarma_ops.money.past_errors import PastErrors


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
                "mean": self.booked + to_book,
                **quantile_columns(self.booked + self.to_book),
                "pickup": self.pickup,
                "beyond_last_edge": self.beyond_last_edge,
            }
        )


@dataclass(frozen=True, eq=False)
class Outlook:
    """A forecast, in enough detail to be rolled up or compared on a later day.

    `expected` is the amounts still to book, `(days, buckets)` on `dates`. `booked` and `tail` are by day of
    recognition, from the day after `as_of`. `to_book`, `(paths, months)`, and `came_last_year` are on `months`.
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

    def seen_from(self, day: np.datetime64, months: Dates) -> Months:
        """The figures for what is recognised after `day`, which is the as-of date or later."""
        whole, rest = (self.expected_bookings(self.dates[-1], after, months) for after in (self.as_of, day))
        left = np.divide(rest, whole, out=np.ones(len(months)), where=whole > 0)
        columns = np.where(np.isin(months, self.months), np.searchsorted(self.months, months), -1)
        booked = by_month(self.booked, self.as_of, months, day)
        return Months(
            as_of=day,
            months=months,
            complete=month_after(months) - 1 <= self.dates[-1] + self.spread.edges[0],
            booked=booked,
            to_book=left * np.pad(self.to_book, ((0, 0), (0, 1)))[:, columns],
            pickup=booked + left * np.r_[self.came_last_year, np.nan][columns],
            beyond_last_edge=by_month(self.tail, self.as_of, months, day),
        )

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


def make_outlook(
    market: str,
    currency: str | None,
    ledger: Ledger,
    errors: PastErrors,
    dates: Dates,
    amounts: Floats,
    rng: np.random.Generator,
) -> Outlook:
    """From joint paths of the `amounts` still to book, `(paths, days, buckets)` on `dates`."""
    as_of, spread, booked, expected = ledger.as_of, ledger.spread, ledger.booked(), amounts.mean(axis=0)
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
        tail=ledger.tail(dates, expected.sum(axis=1)),
        months=months,
        to_book=np.pad(to_book, ((0, 0), (0, len(months) - len(reached)))),
        came_last_year=ledger.came_last_year(months),
        errors=errors,
    )
