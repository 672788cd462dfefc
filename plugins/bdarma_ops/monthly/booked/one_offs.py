"""Find the rare, huge changes of the books. They count as booked, but say nothing of what else will come."""

from dataclasses import dataclass, replace

import numpy as np

from bdarma_ops.books.books import Books
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.changes import ChangeKind
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats, Mask

# A huge amount is over this many days' usual takings, and this many times the 95th percentile of its kind.
USUAL_DAYS, TIMES_LARGE = 3, 10
MOST_A_YEAR, ANNIVERSARY_DAYS, NAMED = 3, 14, 3


@dataclass(frozen=True, eq=False)
class Ordinary:
    """`books` lacks the one-offs, which were booked on `days`. Bucket totals cannot lose one, so they keep it."""

    books: Books
    days: Dates
    notes: tuple[Note, ...]


def without_one_offs(books: Books) -> Ordinary:
    changes, leads = books.changes, books.leads
    sizes = np.nan_to_num(changes.amounts) * ((changes.kinds != ChangeKind.OPENING) & (changes.on >= books.start))
    cells = np.nan_to_num(books.amounts) * (books.dates >= books.start)[:, None]
    days = max(int((books.as_of - books.start).astype(int)) + 1, 1)
    usual = (sizes.clip(0).sum() + cells.sum()) / days
    huge = _one_offs(changes.on, sizes, usual, days)
    in_totals = _one_offs(books.dates.repeat(cells.shape[1]), cells.ravel(), usual, days).reshape(cells.shape)
    found = changes.take(huge & (sizes > 0))
    names = [
        (day, f"{amount:,.0f} booked on {day} for {due}")
        for day, due, amount in zip(found.on, found.recognised_on, found.amounts, strict=True)
    ]
    names += [
        (books.dates[row], f"{cells[row, bucket]:,.0f} booked on {books.dates[row]}")
        for row, bucket in np.argwhere(in_totals)
    ]
    if not names and not huge.any():
        return Ordinary(books, books.dates[:0], ())
    is_found = np.isin(_pairs(leads.booked_on, leads.recognised_on), _pairs(found.booked_on, found.recognised_on))
    message = (
        f"Far larger than this market's other bookings: {'; '.join(name for _, name in sorted(names)[::-1][:NAMED])}"
        f"{f' and {len(names) - NAMED} more' if len(names) > NAMED else ''}. Each counts as booked while it stands, "
        "and is not expected to recur."
    )
    is_due = bool((found.recognised_on > books.as_of).any())
    return Ordinary(
        replace(books, changes=changes.take(~huge), leads=leads.take(~is_found)),
        np.union1d(found.on, books.dates[in_totals.any(axis=1)]),
        (Note("one_offs", len(names), message, warning=is_due),) if names else (),
    )


def _one_offs(on: Dates, amounts: Floats, usual: float, span_days: int) -> Mask:
    """Huge amounts that come often, or at the same time in another year, are the business itself."""
    if not (amounts > 0).any():
        return amounts > 0
    huge = np.abs(amounts) > max(USUAL_DAYS * usual, TIMES_LARGE * np.quantile(amounts[amounts > 0], 0.95))
    rises = np.unique(on[huge & (amounts > 0)])
    if len(rises) > MOST_A_YEAR * max(span_days / 365, 1):
        return np.zeros_like(huge)
    days = np.unique(on[huge])
    recurs = (np.abs(np.abs((days[:, None] - days).astype(int)) - 365) <= ANNIVERSARY_DAYS).any(axis=1)
    return huge & np.isin(on, days[~recurs])


def _pairs(booked_on: Dates, recognised_on: Dates) -> np.ndarray:
    return booked_on.astype(np.int64) * 2**24 + recognised_on.astype(np.int64)
