"""What a forecast keeps of the books: a few sums by day, in place of the whole log."""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.books.books import Books
from bdarma_ops.books.spread import Spread, learn_spread
from bdarma_ops.data.months import fit_to, months_from
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.booked.curves import Curves, booking_curves

KEPT_DAYS = 3 * 366


@dataclass(frozen=True, eq=False)
class Standing:
    """`recognised` is by day up to `as_of`, and `booked` by day after it. `came_last_year` starts with that month.

    `beyond` is, for each lead from the last edge on, the last year's fees as a part of those within the edges.
    """

    as_of: np.datetime64
    spread: Spread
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


def standing(ledger: Books, has_past: bool = True) -> Standing:
    """Without `has_past`, the ledger holds only the fees that are still outstanding."""
    as_of = ledger.as_of
    days = min(int((as_of - ledger.known_from).astype(int)) + 1, KEPT_DAYS) if has_past else 0
    return Standing(
        as_of=as_of,
        spread=ledger.spread,
        booked=ledger.booked(),
        beyond=_beyond(ledger),
        came_last_year=ledger.came_last_year(months_from(as_of + 1, 12)),
        recognised=fit_to(ledger.by_day(as_of - days), days),
        curves=booking_curves(ledger) if has_past else None,
    )


def _beyond(ledger: Books) -> Floats:
    recent, edge = ledger.recent, ledger.edges[-1]
    within = np.nansum(recent.amounts[recent.days < edge])
    beyond = recent.take((recent.days >= edge) & (recent.amounts > 0))
    if not len(beyond) or within <= 0:
        return np.zeros(0)
    ratio = max(np.nansum(recent.amounts[recent.days >= edge]), 0) / within
    return ratio * learn_spread(beyond, (edge, int(beyond.days.max()) + 1)).weights[edge:]
