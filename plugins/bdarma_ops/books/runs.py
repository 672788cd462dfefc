"""Sums that last: a run is one amount on each of several days in a row, so its size does not grow with them."""

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.books.log import NO_SUMS, SUM_TYPES, Sums
from bdarma_ops.data.parallel import constant
from bdarma_ops.errors import InputError

MAX_SUMS = 50_000_000
# What is left when a fee and its reversal are added is rounding error.
NOTHING = 1e-6


def add_up(*parts: Sums) -> Sums:
    """In the order of the keys, and without the sums that come to nothing."""
    joined = Sums.join([NO_SUMS, *parts])
    if not len(joined):
        return NO_SUMS
    keys, group = np.unique(_sort_keys(joined), return_inverse=True)
    amount, empty = np.bincount(group, joined.amount), np.bincount(group, joined.empty).astype(np.int32)
    example = np.empty(len(keys), np.intp)
    example[group] = np.arange(len(group))
    kept = (np.abs(amount) > NOTHING) | (empty != 0)
    rows = joined.take(example[kept]).with_(amount=amount[kept], empty=empty[kept])
    return Sums(**{name: rows.arrays[name].astype(kind, copy=False) for name, kind in SUM_TYPES.items()})


def _sort_keys(sums: Sums) -> NDArray[np.int64]:
    """One number for each row, whose digits are its keys."""
    keys = np.zeros(len(sums), np.int64)
    for column in (sums.on, sums.booked, sums.lead, sums.kind, sums.length):
        low, span = int(column.min()), int(column.max()) - int(column.min()) + 1
        if (int(keys.max()) + 1) * span >= 2**62:
            keys = np.unique(keys, return_inverse=True)[1]
        keys *= span
        keys += column
        keys -= low
    return keys


def without_overlaps(sums: Sums) -> Sums:
    """The same amounts, with the runs of each day of change, booking day and kind cut so that none overlaps another.

    They are then no more than their days, and at most twice as many as before. Each run adds its amount on its first
    day and takes it off after its last, and the running sum of those steps is the amount in between.
    """
    is_run = sums.length > 1
    if not is_run.any():
        return sums
    runs = sums.take(is_run)
    steps = Sums.join([runs, runs.with_(lead=runs.lead + runs.length, amount=-runs.amount)])
    order = np.lexsort((steps.lead, steps.kind, steps.booked, steps.on))
    steps, under_way = steps.take(order), np.where(order < len(runs), 1, -1).cumsum()
    running = steps.amount.astype(np.longdouble).cumsum()
    # Where no run is under way the sum is rounding error, which must not reach the next runs.
    last_rest = np.maximum.accumulate(np.where(under_way == 0, np.arange(len(steps)) + 1, 0))
    amounts = (running - np.r_[0, running][last_rest]).astype(float)
    lengths = np.where(under_way > 0, np.diff(steps.lead, append=0), 0).astype(sums.length.dtype)
    runs = steps.with_(amount=amounts, length=lengths).take((lengths > 0) & (np.abs(amounts) > NOTHING))
    return Sums.join([sums.take(~is_run), runs])


def by_day(sums: Sums, label: str) -> Sums:
    """Added up, with a row for each day of each run."""
    if (sums.length == 1).all():
        return add_up(sums)
    sums = without_overlaps(sums)
    rows, offsets = each_of(sums.length, label)
    days = sums.with_(length=constant(1, sums.length.dtype, len(sums))).take(rows)
    return add_up(days.with_(lead=days.lead + offsets))


def by_month(runs: Sums, label: str) -> Sums:
    """The same runs, cut at the start of each calendar month."""
    first = runs.booked + runs.lead
    end = first + runs.length
    rows, offsets = each_of(month_number(end - 1) - month_number(first) + 1, label)
    months = month_number(first)[rows] + offsets
    first, end = np.maximum(first[rows], month_start(months)), np.minimum(end[rows], month_start(months + 1))
    pieces = runs.take(rows)
    return pieces.with_(lead=first - pieces.booked, length=(end - first).astype(runs.length.dtype))


def month_number(days: NDArray[np.int32]) -> NDArray[np.int32]:
    """Months since January 1970, as the days are days since its first."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int32)


def month_start(months: NDArray[np.int32]) -> NDArray[np.int32]:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int32)


def each_of(counts: NDArray[np.integer], label: str) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """For the counts 2 and 3: the rows 0, 0, 1, 1, 1, and their offsets 0, 1, 0, 1, 2."""
    check_size(int(counts.sum(dtype=np.int64)), label)
    rows = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    return rows, np.arange(len(rows), dtype=np.int32) - (counts.cumsum(dtype=np.int32) - counts)[rows]


def check_size(count: int, label: str) -> None:
    if count > MAX_SUMS:
        raise InputError(
            f"{label}: once spread, it comes to {count:,} sums by booking day and day of recognition, and the limit is "
            f"{MAX_SUMS:,}. Check that its end dates are real, split it into markets, or export fewer years."
        )
