"""How the coming months have filled so far, beside the same months a year before."""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.books.books import Books
from bdarma_ops.data.months import month_after, month_of, months_from
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats

MONTHS = 12
DAYS_LEFT = np.arange(364, -1, -7)


@dataclass(frozen=True, eq=False)
class Curves:
    """What stood for each whole month, `(months, points)`, when its last day was `days_left` away.

    `a_year_ago`, `(months,)`, is what stood for last year's month with as many days left as there are today.
    Each is NaN where its day lies after the as-of date or before the history.
    """

    months: Dates
    this_year: Floats
    last_year: Floats
    a_year_ago: Floats

    @property
    def days_left(self) -> np.ndarray:
        return DAYS_LEFT

    def on(self, months: Dates) -> "Curves":
        rows = np.where(np.isin(months, self.months), np.searchsorted(self.months, months), -1)
        return Curves(months, *(np.r_[each, np.nan * each[:1]][rows] for each in self.amounts))

    @property
    def amounts(self) -> tuple[Floats, Floats, Floats]:
        return self.this_year, self.last_year, self.a_year_ago


def booking_curves(books: Books) -> Curves:
    months = months_from(books.as_of + 1, MONTHS)
    earlier, left = month_of(months.astype("datetime64[M]") - 12), (month_after(months) - 1 - books.as_of).astype(int)
    this_year = np.array([_curve(books, month, DAYS_LEFT) for month in months])
    last_year = np.array(
        [_curve(books, month, np.r_[DAYS_LEFT, days]) for month, days in zip(earlier, left, strict=True)]
    )
    return Curves(months, this_year, last_year[:, :-1], last_year[:, -1])


def _curve(books: Books, month: np.datetime64, days_left: np.ndarray) -> Floats:
    days = month_after(month_of(month)) - 1 - days_left
    is_known = (days >= books.start) & (days <= books.as_of) & (month >= books.known_from)
    return np.where(is_known, books.stood(month, days), np.nan)
