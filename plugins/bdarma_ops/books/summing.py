"""Sum entries by day of change, booking day, lead and kind, with each spread over the days of its service."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from bdarma_ops.books.log import NO_SUMS, SUM_TYPES, Effect, Entries, Sums
from bdarma_ops.errors import InputError

MAX_SUMS = 50_000_000
# What is left when a fee and its reversal are added is rounding error.
NOTHING = 1e-6
_KEYS = ["on", "booked", "lead", "kind"]
_CHUNK_ROWS, _MOST_PARTS = 500_000, 4


def sum_entries(parts: Sequence[Entries], label: str) -> Sums:
    """A chunk at a time, which keeps memory low. Days of service before the booking count on the booking day."""
    found: list[Sums] = []
    for entries in parts:
        for start in range(0, len(entries), _CHUNK_ROWS):
            found.append(add_up(_spread(entries.take(slice(start, start + _CHUNK_ROWS)), label)))
            if len(found) > _MOST_PARTS and 2 * len(found[0]) < sum(map(len, found)):
                found = [add_up(*found)]
                _check_size(len(found[0]), label)
    return add_up(*found)


def add_up(*parts: Sums) -> Sums:
    """In the order of the keys, and without the sums that come to nothing."""
    table = pa.table(Sums.join([NO_SUMS, *parts]).arrays)
    table = table.group_by(_KEYS, use_threads=False).aggregate([("amount", "sum"), ("empty", "sum")])
    table = table.sort_by([(key, "ascending") for key in _KEYS])
    names = {name: name if name in _KEYS else f"{name}_sum" for name in SUM_TYPES}
    sums = Sums(**{name: table[names[name]].to_numpy().astype(kind, copy=False) for name, kind in SUM_TYPES.items()})
    return sums.take((np.abs(sums.amount) > NOTHING) | (sums.empty != 0))


def _spread(entries: Entries, label: str) -> Sums:
    sign = np.where(entries.role < Effect.GONE, 1, -1).astype(np.int32)
    is_empty, is_credit = np.isnan(entries.amount), entries.amount < 0
    rates = sign * np.nan_to_num(entries.amount) / entries.length
    first_days = Sums(entries.on, entries.booked, entries.lead, entries.kind, rates, sign * is_empty)
    # A credit can fall on a day that is past, but nothing else can.
    parts = []
    for own, floor in ((is_credit, -(2**30)), (~is_credit, 0)):
        longer = own & (entries.length > 1)
        sums = Sums.join([first_days.take(own), _later_days(first_days.take(longer), entries.length[longer], label)])
        parts.append(sums.with_(lead=sums.lead.clip(floor)))
    return Sums.join(parts)


def _later_days(first_days: Sums, lengths: np.ndarray, label: str) -> Sums:
    """A running sum of the daily rates that start and stop, so that the work does not grow with the nights."""
    if not len(first_days):
        return NO_SUMS
    stops = first_days.with_(lead=first_days.lead + lengths, amount=-first_days.amount)
    steps = Sums.join([first_days.with_(lead=first_days.lead + 1), stops])
    order = np.lexsort((steps.lead, steps.kind, steps.booked, steps.on))
    running = np.where(order < len(first_days), 1, -1).cumsum()
    steps = steps.take(order)
    days = np.where(running > 0, np.diff(steps.lead, append=0), 0)
    _check_size(int(days.sum()), label)
    rates = steps.amount.astype(np.longdouble).cumsum().astype(float)
    spread = steps.with_(amount=rates, empty=np.zeros_like(steps.empty)).take(np.repeat(np.arange(len(days)), days))
    offsets = np.arange(len(spread)) - np.repeat(days.cumsum() - days, days)
    return spread.with_(lead=spread.lead + offsets.astype(np.int32))


def _check_size(count: int, label: str) -> None:
    if count > MAX_SUMS:
        raise InputError(
            f"{label}, once spread, takes the input over the limit of {MAX_SUMS:,} rows. Sum it by day "
            "and bucket first."
        )
