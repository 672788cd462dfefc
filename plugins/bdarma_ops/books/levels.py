"""Read the books that are kept from snapshots: which of their differences are bookings, and which are faults.

Levels are a frame, `(snapshots, dates)`, of what stood on each snapshot's day for each date.
"""

import numpy as np
import pandas as pd

from bdarma_ops.books.export import FEW, NEVER, Days, as_date
from bdarma_ops.books.log import NO_SUMS, Log, Sums
from bdarma_ops.books.runs import MAX_SUMS, NOTHING
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.changes import ChangeKind
from bdarma_ops.errors import InputError

# A dropout takes at least this part of the books, and most of that returns in one step within so many days.
_DROP, _RETURN, RETURN_DAYS = 0.04, 0.6, 31
# A fall of this part that has yet to return is doubted for so many days.
_COLLAPSE, _DOUBT_DAYS = 0.5, 14


def snapshot_changes(books: Log, stored: Sums, as_of: int) -> tuple[Sums, int | None, list[Note]]:
    """The `stored` changes up to `as_of`, by kind and without dropouts, and how many days ahead the snapshots reach.

    No later snapshot plays a part, so a backtest sees only the repairs that could be made then.
    """
    horizons = {day: last for day, last in books.horizons.items() if day <= as_of}
    if not horizons:
        return NO_SUMS, None, []
    days, last = (np.array([*values], np.int32) for values in (horizons, horizons.values()))
    given = levels_of(stored, days, last, "The lake")
    levels, dropouts, doubted = without_dropouts(given, last_confirmed(books, as_of))
    steps, has_window = steps_of(levels), _has_window(days, last)
    seen_to = np.r_[-NEVER, np.maximum.accumulate(last)[:-1]][np.searchsorted(days, steps.on)]
    is_opening = (steps.on == days[0]) | (has_window & (steps.on + steps.lead > seen_to))
    kinds = np.select(
        [is_opening, steps.lead < 0, steps.amount < 0],
        [ChangeKind.OPENING, ChangeKind.CHANGED, ChangeKind.CANCELLED],
        ChangeKind.NEW,
    )
    notes = [Note("opening_balance", 1, f"The first snapshot, of {as_date(days[0])}, is an opening balance.")]
    reach = int(np.median(last - days)) if has_window else None
    if reach is not None:
        notes.append(Note("snapshot_window", reach, f"Each snapshot reaches {reach} days ahead."))
    if dropouts:
        spans = ", ".join(f"{as_date(start)} to {as_date(end)}" for start, end in dropouts[-5:])
        times = f"{len(dropouts)} times" if dropouts[1:] else "once"
        message = f"The books fell and came back {times}, which counts as a fault of the feed: {spans}."
        notes += [Note("dropouts", len(dropouts), message), *_repaired_months(given, levels, as_of)]
    if doubted is not None:
        message = (
            f"Most of the books went in the snapshot of {as_date(doubted)}. That is taken for a fault of the feed, so "
            "it still counts as booked. If it has really gone, say so with --confirm-export REASON."
        )
        notes.append(Note("open_dropout", 1, message, warning=True))
    return steps.with_(kind=kinds.astype(np.int8)), reach, notes


def levels_of(sums: Sums, days: Days, dates: Days, label: str) -> pd.DataFrame:
    """On `days`, for the dates of `sums` and for `dates`."""
    days, dates = days.astype(np.int32), np.union1d(sums.booked + sums.lead, dates).astype(np.int32)
    if len(days) * len(dates) > MAX_SUMS:
        raise InputError(
            f"{label}: {len(days):,} snapshots of {len(dates):,} dates are over the limit of {MAX_SUMS:,} cells. "
            "Leave out the oldest snapshots, or the furthest dates."
        )
    steps = np.zeros((len(days), len(dates)))
    steps[np.searchsorted(days, sums.on), np.searchsorted(dates, sums.booked + sums.lead)] = sums.amount
    return pd.DataFrame(steps.cumsum(axis=0), days, dates, copy=False)


def axes(levels: pd.DataFrame) -> tuple[Days, Days]:
    """The snapshots' days, and the dates."""
    return levels.index.to_numpy(), levels.columns.to_numpy()


def steps_of(levels: pd.DataFrame) -> Sums:
    """Each date's differences from one snapshot to the next."""
    (days, dates), steps = axes(levels), np.diff(levels.to_numpy(), axis=0, prepend=0)
    row, column = np.nonzero(np.abs(steps) > NOTHING)
    day, zero = days[row], np.zeros(len(row), np.int32)
    return Sums(
        day, day, dates[column] - day, zero.astype(np.int8), steps[row, column], zero, np.ones(len(day), np.int16)
    )


def last_confirmed(books: Log, until: int) -> int:
    """The last day on which a person said that the snapshots were right."""
    return max((each.taken for each in books.decisions if each.confirmed and each.taken <= until), default=-NEVER)


def without_dropouts(given: pd.DataFrame, confirmed: int) -> tuple[pd.DataFrame, list[tuple[int, int]], int | None]:
    """Also each dropout's first day and day of return, and the first day of one that has not returned yet."""
    (days, dates), levels = axes(given), given.to_numpy(copy=True)
    found, doubted = [], None
    for start in range(1, len(days)):
        ahead = (dates >= days[start]) & (levels[start - 1] > 0)
        loss, whole = (levels[start - 1] - levels[start]) * ahead, levels[start - 1, ahead].sum()
        # One date that empties is a cancellation. A feed takes something off many.
        if loss.sum() <= _DROP * whole or np.count_nonzero(loss > NOTHING) <= max(FEW, ahead.sum() / 4):
            continue
        loss = loss.clip(0)
        for end in range(start + 1, np.searchsorted(days, days[start] + RETURN_DAYS, side="right")):
            # The return from a later and deeper dropout is not this one's.
            rise, due = (levels[end] - np.maximum(levels[end - 1], levels[start])).clip(0), dates >= days[end]
            if np.minimum(rise, loss)[due].sum() > _RETURN * max(loss[due].sum(), loss.sum() / 3):
                levels[start:end] += loss
                levels[end:] += (loss - rise).clip(0) * ~due
                found.append((int(days[start]), int(days[end])))
                break
        else:
            if loss.sum() > _COLLAPSE * whole and days[start] > max(days[-1] - _DOUBT_DAYS, confirmed):
                levels[start:] += loss
                doubted = int(days[start])
    return pd.DataFrame(levels, days, dates, copy=False), found, doubted


def _repaired_months(given: pd.DataFrame, repaired: pd.DataFrame, as_of: int) -> list[Note]:
    """The months that have ended with more than their snapshots showed."""
    months = as_date(axes(given)[1]).astype("datetime64[M]")
    shown, counted = (each.iloc[-1].groupby(months).sum() for each in (given, repaired))
    raised = (counted - shown)[shown.index < as_date(as_of + 1).astype("datetime64[M]")]
    parts = [
        f"{month:%b %Y} by {amount:,.0f}" + (f" ({amount / shown[month]:.1%})" if shown[month] > 0 else "")
        for month, amount in raised[raised >= 0.5].items()
    ]
    message = f"Filling gaps in the feed raised {', '.join(parts[-3:])}."
    return [Note("repaired_months", len(parts), message)] if parts else []


def _has_window(days: Days, last: Days) -> bool:
    """Whether the last date moves with the snapshot's day, or from one month's end to the next."""
    is_month_end = as_date(last + 1) == as_date(last + 1).astype("datetime64[M]")
    return len(days) < 2 or bool(max(np.mean(np.diff(last) == np.diff(days)), is_month_end.mean()) > 0.7)
