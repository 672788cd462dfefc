"""Forecast again from four days of each past month, to learn how far the consensus misses in this market.

The model of booking days would need a fit on each of those days, so it is not replayed.
"""

from dataclasses import dataclass, replace

import numpy as np

from bdarma_ops.books.books import Books
from bdarma_ops.data.months import a_year_before, month_after, month_of, months_between, months_from
from bdarma_ops.model.definition.series import Floats, Mask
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


def track_record(past: Replay, ledger: Books) -> Floats:
    """From each month's end, for each of the next six months that has ended, on the books as they were.

    Like the forecast, pickup and the actual month count a fee beyond the last edge only if it was booked by then.

    The columns are the origin and the month as days from 1970, the months ahead, the consensus, pickup, the
    actual month, and each view.
    """
    rows = np.flatnonzero(past.origins + 1 == month_of(past.origins + 1))
    origins, records = past.origins[rows], [np.zeros((0, 6 + len(VIEWS)))]
    changes = ledger.changes
    within = replace(ledger, changes=changes.take(changes.recognised_on - changes.on < ledger.last_lead))
    before = np.array([a_year_before(origin) for origin in origins], "datetime64[D]")
    for month in months_from(origins[0] + 1, len(origins)) if len(rows) else ():
        ahead = (month.astype("datetime64[M]") - origins.astype("datetime64[M]")).astype(int)
        own = np.flatnonzero((ahead >= 1) & (ahead < MONTHS))
        booked, last_year = ledger.stood(month, origins[own]), a_year_before(month - 1) + 1
        came = within.stood(last_year, origins[own]) - within.stood(last_year, before[own])
        since = within.stood(month, np.full(len(own), ledger.as_of)) - within.stood(month, origins[own])
        cells = rows[own], ahead[own] - 1
        records.append(
            np.c_[
                origins[own].astype(int),
                np.full(len(own), month.astype(int)),
                ahead[own],
                booked + past.gain[cells],
                np.where(past.is_seasonal[rows[own]], booked + came, np.nan),
                booked + since,
                booked[:, None] + past.gains[cells[0], :, cells[1]],
            ]
        )
    return np.concatenate(records)
