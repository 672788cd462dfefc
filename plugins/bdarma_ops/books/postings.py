"""The books as finance reports them: each amount on the day on which it is posted.

That is its own day, unless its period had closed when it came. It is then a correction, posted on the day that it came.
The books date most changes themselves. A backdated row, a corrected day of wide input, a repaired snapshot and an undo
leave no such date, so a run also holds the closed days at what the run before posted, and posts any difference today.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bdarma_ops.books.books import Books
from bdarma_ops.books.closing import LONG_AGO, NO_CLOSING, Closing
from bdarma_ops.data.changes import NO_CHANGES, ChangeKind, Changes
from bdarma_ops.data.months import month_of
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats

FLOWS = ["new", "cancelled", "changed"]
# The fourth flow is the fees that are known only by booking day and bucket, whose days of recognition are estimates.
NEW, CANCELLED, CHANGED, ESTIMATED = range(4)
KEYS = ["flow", "booked_month", "day", "posted_on"]
# What is left when a fee and its reversal are added is rounding error.
NOTHING = 1e-5
_CHUNK_ROWS = 500_000


@dataclass(frozen=True, eq=False)
class Postings:
    """Both tables have `KEYS` and `amount`. In a correction, `posted_on` is after `day`.

    `added` is what came into deferred revenue, and `released` what leaves it by being recognised. Days after `as_of`
    are summed by month. The days from `closed_from` to `closed_through` are closed.
    """

    as_of: np.datetime64
    added: pd.DataFrame
    released: pd.DataFrame
    closed_from: np.datetime64 = LONG_AGO
    closed_through: np.datetime64 = LONG_AGO

    @property
    def recognised(self) -> pd.DataFrame:
        return self.released[self.released["posted_on"] <= self.as_of]

    @property
    def booked(self) -> pd.DataFrame:
        return self.released[self.released["posted_on"] > self.as_of]

    @property
    def corrections(self) -> pd.DataFrame:
        """A part of `recognised`."""
        return self.released[self.released["posted_on"] > self.released["day"]]


def post(books: Books, closing: Closing = NO_CLOSING, earlier: Postings | None = None) -> Postings:
    """`earlier` is the last that was published, on the same as-of date or before it."""
    held = _still_closed(earlier, closing, books.as_of)
    changes, estimated = books.changes, _estimated_changes(books)
    first = np.r_[books.as_of, changes.recognised_on, estimated.recognised_on].min()
    closed_from = held.closed_from if held else closing.start_of(first)

    # A chunk at a time, which keeps memory low where long contracts have millions of days.
    chunks = (changes.take(slice(at, at + _CHUNK_ROWS)) for at in range(0, len(changes), _CHUNK_ROWS))
    sides = [_posted(chunk, closing, closed_from, books.as_of) for chunk in chunks]
    totals, days = np.nansum(books.amounts, axis=1), _by_month_after(books.as_of, estimated.recognised_on)
    sides.append(
        (
            _rows(ESTIMATED, books.dates, books.dates, books.dates, totals),
            _rows(ESTIMATED, estimated.booked_on, days, days, estimated.amounts),
        )
    )
    added, released = (_summed(*parts) for parts in zip(*sides, strict=True))
    closed_through = closing.closed_through(books.as_of)
    if held:
        added = _held(added, held.added, held, books.as_of)
        released = _held(released, held.released, held, books.as_of)
        closed_through = max(closed_through, held.closed_through)
    return Postings(books.as_of, added, released, closed_from, closed_through)


def by_posted_month(rows: pd.DataFrame, *keys: str) -> pd.Series:
    """The amounts, by `month` and any further `keys`."""
    months = pd.Series(month_of(rows["posted_on"].to_numpy()), rows.index, name="month")
    return rows.groupby([months, *keys])["amount"].sum()


def posted_between(rows: pd.DataFrame, starts: Dates, ends: Dates) -> Floats:
    """The ends are inclusive. A closed period's sum is the same to the last bit, whatever is posted later."""
    daily = rows.groupby("posted_on")["amount"].sum()
    days, amounts = daily.index.to_numpy("datetime64[D]"), daily.to_numpy()
    lows, highs = np.searchsorted(days, starts), np.searchsorted(days, ends, "right")
    return np.array([amounts[low:high].sum() for low, high in zip(lows, highs, strict=True)]).round(8) + 0.0


def _posted(
    changes: Changes, closing: Closing, closed_from: np.datetime64, as_of: np.datetime64
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What the changes add and release, going by their own dates."""
    kinds, due, amounts = changes.kinds, changes.recognised_on, np.nan_to_num(changes.amounts)
    flows = np.select([kinds == ChangeKind.CANCELLED, kinds == ChangeKind.CHANGED], [CANCELLED, CHANGED], NEW)
    is_late = (changes.on > closing.day_of(due)) & (due >= closed_from) & (kinds != ChangeKind.OPENING)
    # A change to a past day that is still open counts in that day's period, on both sides.
    added_on = np.where(is_late, changes.on, np.minimum(changes.on, due))
    days = _by_month_after(as_of, due)
    added = _rows(flows, changes.booked_on, added_on, added_on, amounts)
    return added, _rows(flows, changes.booked_on, days, np.where(is_late, changes.on, days), amounts)


def _still_closed(earlier: Postings | None, closing: Closing, as_of: np.datetime64) -> Postings | None:
    """A second run of the closing day itself may still change the period."""
    if earlier is None or closing is NO_CLOSING or earlier.closed_through < earlier.closed_from:
        return None
    if earlier.as_of == as_of == earlier.closed_through + closing.after_days:
        return replace(earlier, closed_through=closing.closed_through(as_of - 1))
    return earlier


def _held(rows: pd.DataFrame, before: pd.DataFrame, earlier: Postings, as_of: np.datetime64) -> pd.DataFrame:
    """`rows`, with the closed days as they were posted `before`, and what now differs from that posted on `as_of`."""
    is_closed, was_closed = (
        own["day"].between(earlier.closed_from, earlier.closed_through) & (own["posted_on"] <= earlier.as_of)
        for own in (rows, before)
    )
    kept = before[was_closed]
    difference = _summed(rows[is_closed].assign(posted_on=as_of), kept.assign(posted_on=as_of, amount=-kept["amount"]))
    return _summed(kept, rows[~is_closed], difference)


def _estimated_changes(books: Books) -> Changes:
    """The fees that are known only by day and bucket, by month of booking and estimated day of recognition."""
    parts, months = [NO_CHANGES], month_of(books.dates)
    for month in np.unique(months):
        own = months == month
        daily = books.spread.recognised(books.dates[own], np.nan_to_num(books.amounts[own]), month - 1)
        booked_on, kinds = np.full(len(daily), month), np.zeros(len(daily), np.int8)
        parts.append(Changes(booked_on, booked_on, month + np.arange(len(daily)), daily, kinds))
    return Changes.join(parts)


def _by_month_after(as_of: np.datetime64, days: Dates) -> Dates:
    """Each day after `as_of` becomes the first such day of its month."""
    return np.where(days > as_of, np.maximum(month_of(days), as_of + 1), days)


def _rows(flows: np.ndarray | int, booked_on: Dates, days: Dates, posted_on: Dates, amounts: Floats) -> pd.DataFrame:
    """Neighbours with the same keys, as the days of one contract have, are one row."""
    keys = [np.broadcast_to(flows, len(amounts)).astype(np.int8), booked_on, days, posted_on]
    firsts = np.flatnonzero(np.r_[True, np.any([key[1:] != key[:-1] for key in keys], axis=0)][: len(amounts)])
    dates = (own.astype("datetime64[s]") for own in (month_of(booked_on[firsts]), days[firsts], posted_on[firsts]))
    columns = (keys[0][firsts], *dates, np.add.reduceat(amounts, firsts, dtype=float))
    return _summed(pd.DataFrame(dict(zip([*KEYS, "amount"], columns, strict=True)), copy=False))


def _summed(*parts: pd.DataFrame) -> pd.DataFrame:
    rows = pd.concat(parts, ignore_index=True).groupby(KEYS, as_index=False)["amount"].sum()
    return rows[rows["amount"].abs() > NOTHING].reset_index(drop=True)
