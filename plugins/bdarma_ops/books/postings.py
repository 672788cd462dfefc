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
    dated, estimated = books.changes.take(~np.isnan(books.changes.amounts)), _estimated_changes(books)
    first = np.r_[books.as_of, dated.recognised_on, estimated.recognised_on].min()
    closed_from = held.closed_from if held else closing.start_of(first)

    flows = np.select(
        [dated.kinds == ChangeKind.CANCELLED, dated.kinds == ChangeKind.CHANGED], [CANCELLED, CHANGED], NEW
    )
    due = dated.recognised_on
    is_late = (dated.on > closing.day_of(due)) & (due >= closed_from) & (dated.kinds != ChangeKind.OPENING)
    posted_on = np.where(is_late, dated.on, due)
    # A change to a past day that is still open counts in that day's period, on both sides.
    added_on = np.minimum(dated.on, posted_on)
    added = _summed(
        _rows(flows, dated.booked_on, added_on, added_on, dated.amounts),
        _rows(ESTIMATED, books.dates, books.dates, books.dates, np.nansum(books.amounts, axis=1)),
    )
    days, posted_on, estimated_days = (
        _by_month_after(books.as_of, own) for own in (due, posted_on, estimated.recognised_on)
    )
    released = _summed(
        _rows(flows, dated.booked_on, days, posted_on, dated.amounts),
        _rows(ESTIMATED, estimated.booked_on, estimated_days, estimated_days, estimated.amounts),
    )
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
    dates = (own.astype("datetime64[s]") for own in (month_of(booked_on), days, posted_on))
    columns = (np.broadcast_to(flows, len(amounts)).astype(np.int8), *dates, amounts)
    return pd.DataFrame(dict(zip([*KEYS, "amount"], columns, strict=True)), copy=False)


def _summed(*parts: pd.DataFrame) -> pd.DataFrame:
    rows = pd.concat(parts, ignore_index=True).groupby(KEYS, as_index=False)["amount"].sum()
    return rows[rows["amount"].abs() > NOTHING].reset_index(drop=True)
