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

    NaN where that lies after the as-of date or before the history.
    """

    months: Dates
    this_year: Floats
    last_year: Floats

    @property
    def days_left(self) -> np.ndarray:
        return DAYS_LEFT

    def on(self, months: Dates) -> "Curves":
        rows = np.where(np.isin(months, self.months), np.searchsorted(self.months, months), -1)
        unknown = np.full(len(DAYS_LEFT), np.nan)
        return Curves(months, *(np.vstack([each, unknown])[rows] for each in (self.this_year, self.last_year)))


def booking_curves(ledger: Books) -> Curves:
    months = months_from(ledger.as_of + 1, MONTHS)
    earlier = month_of(months.astype("datetime64[M]") - 12)
    return Curves(months, *(np.array([_curve(ledger, month) for month in each]) for each in (months, earlier)))


def _curve(ledger: Books, month: np.datetime64) -> Floats:
    days = month_after(month_of(month)) - 1 - DAYS_LEFT
    is_known = (days >= ledger.start) & (days <= ledger.as_of) & (month >= ledger.known_from)
    return np.where(is_known, ledger.stood(month, days), np.nan)
