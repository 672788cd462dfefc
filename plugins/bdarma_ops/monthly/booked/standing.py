"""What a forecast keeps of the books: a few sums by day, in place of the whole log."""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.books.books import Books
from bdarma_ops.books.spread import Spread, learn_spread
from bdarma_ops.data.months import fit_to
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.booked.curves import Curves, booking_curves
from bdarma_ops.monthly.pickup import came_last_year

KEPT_DAYS = 3 * 366


@dataclass(frozen=True, eq=False)
class Standing:
    """`recognised` is by day up to `as_of`. `booked`, and what `came_last_year`, are by day after it.

    `mix` is each bucket's part of the last year's fees.
    `beyond` is, for each lead from the last edge on, the last year's fees as a part of those within the edges.
    """

    as_of: np.datetime64
    spread: Spread
    mix: Floats
    booked: Floats
    beyond: Floats
    came_last_year: Floats
    recognised: Floats
    curves: Curves | None

    def tail(self, dates: Dates, totals: Floats) -> Floats:
        """If `totals` are booked within the edges, what the last year suggests beyond them, by day after `as_of`."""
        if not len(self.beyond):
            return np.zeros(0)
        by_day = np.bincount((dates - self.as_of).astype(int) - 1, totals)
        return np.r_[np.zeros(self.spread.edges[-1]), np.convolve(by_day, self.beyond)]


def standing(books: Books, has_past: bool = True) -> Standing:
    """Without `has_past`, the books holds only the fees that are still outstanding."""
    as_of = books.as_of
    days = min(int((as_of - books.known_from).astype(int)) + 1, KEPT_DAYS) if has_past else 0
    return Standing(
        as_of=as_of,
        spread=books.spread,
        mix=books.mix,
        booked=books.booked(),
        beyond=_beyond(books),
        came_last_year=came_last_year(books, as_of),
        recognised=fit_to(books.by_day(as_of - days), days),
        curves=booking_curves(books) if has_past else None,
    )


def _beyond(books: Books) -> Floats:
    recent, edge = books.recent, books.edges[-1]
    within = np.nansum(recent.amounts[recent.days < edge])
    beyond = recent.take((recent.days >= edge) & (recent.amounts > 0))
    if not len(beyond) or within <= 0:
        return np.zeros(0)
    ratio = max(np.nansum(recent.amounts[recent.days >= edge]), 0) / within
    return ratio * learn_spread(beyond, (edge, int(beyond.days.max()) + 1)).weights[edge:]
