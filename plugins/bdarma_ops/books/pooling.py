"""Keep the books by day small where many long contracts have changed.

A contract that ends early changes each of its remaining days, so 30,000 of them make 20 million rows. But no figure
needs the booking day and the day of recognition both exactly. Pooling keeps each day's changes exact by day of
recognition, and exact by booking day and month of recognition. It gives up only which booking day's part falls on
which day within a month, and so needs as many rows as there are booking days plus days, not times.
"""

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.books.log import Sums
from bdarma_ops.books.runs import add_up, by_day, by_month, month_number, without_overlaps
from bdarma_ops.data.parallel import constant
from bdarma_ops.model.definition.series import Floats

# Changes to contracts are pooled only where they would take more rows than this.
POOL_ABOVE = 3_000_000


def in_days(sums: Sums, today: int, label: str) -> Sums:
    """As `by_day`, but pooled if need be. The days up to `today` are never pooled with those after it."""
    if (sums.length == 1).all():
        return sums
    sums = without_overlaps(sums)
    may_pool = (sums.length > 1) & (sums.on > sums.booked)
    if sums.length[may_pool].sum(dtype=np.int64) <= POOL_ABOVE:
        return by_day(sums, label)
    runs = by_month(_cut_after(sums.take(may_pool), today), label)
    pooled = [_pooled(runs.take(own), today, label) for own in (runs.amount < 0, runs.amount > 0) if own.any()]
    return add_up(by_day(sums.take(~may_pool), label), *pooled)


def _cut_after(runs: Sums, day: int) -> Sums:
    until = (day + 1 - runs.booked - runs.lead).clip(0, runs.length).astype(runs.length.dtype)
    both = Sums.join([runs.with_(length=until), runs.with_(lead=runs.lead + until, length=runs.length - until)])
    return both.take(both.length > 0)


def _pooled(runs: Sums, today: int, label: str) -> Sums:
    """`runs` have one sign, and each lies within a month. A pool is one day's changes of one kind to one month.

    A pool's total is laid along a line twice: once divided by booking day, and once by day of recognition. Each
    stretch between two marks of either is a row (the north-west corner rule).
    """
    first = runs.booked + runs.lead
    # With the booking day at 0, a lead is the day of recognition itself.
    days = by_day(runs.with_(booked=constant(0, np.int32, len(runs)), lead=first), label)
    run_pools, day_pools = _pools(runs, first, today), _pools(days, days.lead, today)
    pools, day_pool = np.unique(day_pools, return_inverse=True)
    totals = np.bincount(day_pool, days.amount)
    by_day_order, day_marks = _marks(day_pool, days.amount)
    by_run_order, run_marks = _marks(np.searchsorted(pools, run_pools), runs.amount * runs.length)
    marks = np.union1d(day_marks, run_marks)
    day, run = by_day_order[np.searchsorted(day_marks, marks)], by_run_order[np.searchsorted(run_marks, marks)]
    rows, booked = days.take(day), runs.booked[run]
    return rows.with_(booked=booked, lead=rows.lead - booked, amount=np.diff(marks, prepend=0) * totals[day_pool[day]])


def _pools(sums: Sums, due: NDArray[np.int32], today: int) -> NDArray[np.int64]:
    """One number for the day of the change, the month that is `due`, which side of `today` it is on, and the kind."""
    month = 2 * month_number(due).astype(np.int64) + (due > today)
    return np.asarray((sums.on.astype(np.int64) << 32) + (month << 8) + sums.kind, np.int64)


def _marks(pool: NDArray[np.intp], amounts: Floats) -> tuple[NDArray[np.intp], Floats]:
    """The rows in order of their pools, and where each ends on the line. Pool `i` runs from `i` to `i + 1`."""
    order = pool.argsort(kind="stable")
    pool, parts = pool[order], (amounts / np.bincount(pool, amounts)[pool])[order]
    ends = parts.astype(np.longdouble).cumsum()
    is_last = np.diff(pool, append=-1) != 0
    within = (ends - np.r_[0, ends[is_last]][pool]).astype(float)
    return order, pool.astype(float) + np.where(is_last, 1.0, within.clip(max=1))
