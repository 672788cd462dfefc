"""Forecast again from four days of each past month, to learn how far the consensus misses in this market.

The model of booking days would need a fit on each of those days, so it is not replayed.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bdarma_ops.books.books import Books
from bdarma_ops.data.months import month_after, month_of, months_between, months_from
from bdarma_ops.model.definition.series import Floats, Mask
from bdarma_ops.monthly.scores import record_table, what_followed
from bdarma_ops.monthly.views.consensus import consensus
from bdarma_ops.monthly.views.methods import VIEWS, Window, month_bounds, views_on
from bdarma_ops.monthly.views.triangle import Triangle

REPLAYED_DAYS, WARM_UP_DAYS, MONTHS = 3 * 366, 28, 7
DAYS_OF_MONTH = (7, 14, 21)


@dataclass(frozen=True, eq=False)
class Replay:
    """A row for each of `origins`, and a column for each month that follows it, the first of which may be a rest.

    `gains` is `(origins, views, months)`. `came` is the true gain, NaN where the month has not ended.
    """

    origins: np.ndarray
    is_seasonal: Mask
    days_ahead: np.ndarray
    gains: Floats
    gain: Floats
    guess: Floats
    came: Floats

    @property
    def misses(self) -> Floats:
        """In units of their guess."""
        return np.divide(self.came - self.gain, self.guess, out=np.full(self.came.shape, np.nan), where=self.guess > 0)


def replay(books: Triangle) -> Replay:
    as_of = books.start + books.today
    months = months_between(as_of - REPLAYED_DAYS, as_of)
    origins = np.sort((months[:, None] - 1 + np.array([0, *DAYS_OF_MONTH])).ravel())
    origins = origins[(books.day(origins) >= WARM_UP_DAYS) & (month_after(month_of(origins + 1)) - 1 <= as_of)]
    gains = np.empty((len(origins), len(VIEWS), MONTHS))
    gain, guess, came, ahead = np.empty((4, len(origins), MONTHS))
    for row, origin in enumerate(origins):
        views, day = views_on(books, origin), int(books.day(origin))
        window = Window(books, month_bounds(origin, MONTHS))
        ends, unseen = books.day(window.bounds[1:]) - 1, window.sums(books.unseen(day, window.days))
        agreed, guess[row] = (each[:MONTHS] for each in consensus(views))
        gains[row], gain[row], ahead[row] = views.gains[:, :MONTHS] + unseen, agreed + unseen, ends - day
        came[row] = np.where(ends <= books.today, window.sums(books.came(day, window.days)) + unseen, np.nan)
    return Replay(origins, ~np.isnan(gains[:, 0, 0]), ahead, gains, gain, guess, came)


def track_record(past: Replay, books: Books) -> pd.DataFrame:
    """The `record` of a projection: from each month's end, each of the next six months that has ended."""
    tables = []
    for row in np.flatnonzero(past.origins + 1 == month_of(past.origins + 1)):
        months = months_from(past.origins[row] + 1, MONTHS - 1)
        months = months[month_after(months) - 1 <= books.as_of]
        known = what_followed(books, past.origins[row], months)
        booked, count = known.pop("booked"), len(months)
        methods = dict(zip(VIEWS, booked + past.gains[row, :, :count], strict=True))
        keys = {"as_of_date": past.origins[row].repeat(count), "month": months, "ahead": np.arange(count) + 1}
        tables.append(keys | {"mean": booked + past.gain[row, :count]} | known | methods)
    return record_table({name: np.concatenate([each[name] for each in tables]) for name in tables[0]} if tables else {})
