"""Snapshots of what is on the books. The log keeps each date's difference from the snapshot before.

What a difference means can depend on later snapshots, so `snapshot_changes` settles that when the books are read.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bdarma_ops.books import guards
from bdarma_ops.books.export import NEVER, Days, Export, as_date
from bdarma_ops.books.log import NO_SUMS, Log, Merged, Segment, Sums
from bdarma_ops.books.matching import FEW
from bdarma_ops.books.summing import MAX_SUMS, NOTHING, add_up
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.changes import ChangeKind
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.series import Floats

# A dropout takes at least this part of the books, and most of that returns in one step within so many days.
_DROP, _RETURN, _RETURN_DAYS = 0.04, 0.6, 31
# A fall of this part that has yet to return is doubted for so many days.
_COLLAPSE, _DOUBT_DAYS = 0.5, 14
_OTHER_UNIT, _LONGEST_STAY = 30, 7


@dataclass(frozen=True, eq=False)
class Grid:
    """`levels` is `(snapshots, dates)`: what stood on each of `days` for each of `dates`."""

    days: Days
    dates: Days
    levels: Floats

    def steps(self) -> Sums:
        steps = np.diff(self.levels, axis=0, prepend=0)
        row, column = np.nonzero(np.abs(steps) > NOTHING)
        day, zero = self.days[row], np.zeros(len(row), np.int32)
        return Sums(day, day, self.dates[column] - day, zero.astype(np.int8), steps[row, column], zero)


def merge_snapshots(books: Log, export: Export, source: Source) -> tuple[Segment | None, tuple[Note, ...]]:
    """A snapshot replaces the stored one of its day, and leaves the others as they were."
    " If those have gone, say so with --confirm-export REASON."""
    if export.digest in {each.digest for each in books.exports} and not source.confirm_export:
        message = (
            f"{export.label} was merged before, so it changes nothing. If it corrects a later one, run once with "
            "--confirm-export REASON."
        )
        return None, (Note("older_export", 1, message, warning=True),) * (export.digest != books.exports[-1].digest)
    lines, stored = export.lines, add_up(*(each.sums for each in books.segments))
    horizons = {int(day): int(last) for day, last in pd.Series(lines.due).groupby(lines.booked).max().items()}
    old = _grid(stored, np.union1d(list(books.horizons), list(horizons)), lines.due, export.label)
    grid, notes = _laid_over(old, export, np.isin(old.days, list(books.horizons)), bool(source.confirm_export))
    added = add_up(grid.steps(), stored.with_(amount=-stored.amount))
    if books.segments and not source.confirm_export and (doubt := _doubt(books, old, grid, horizons)):
        raise guards.refusal(export.label, doubt)
    first, last = min(horizons), max(horizons)
    is_newest = last >= max(books.horizons, default=last)
    record = Merged(export.digest, last, last, "window", first, last, NEVER, is_newest, True, source.confirm_export)
    known, rows = books.horizons, np.flatnonzero(~pd.Index(lines.booked).duplicated())
    horizons = {day: last for day, last in horizons.items() if known.get(day) != last or day in added.on}
    origins = {int(lines.booked[row]): export.place(row) for row in rows if lines.booked[row] in horizons}
    return Segment(added, [record], origins, (0,), horizons), notes


def snapshot_changes(books: Log, as_of: int) -> tuple[Sums, int | None, list[Note]]:
    """The changes up to `as_of`, by kind and without dropouts, and how many days ahead the snapshots reach."""
    horizons = {day: last for day, last in books.horizons.items() if day <= as_of}
    if not horizons:
        return NO_SUMS, None, []
    stored = add_up(*(each.sums for each in books.segments))
    days, last = (np.array([*values], np.int32) for values in (horizons, horizons.values()))
    grid, dropouts, doubted = _without_dropouts(_grid(stored.take(stored.on <= as_of), days, last, "The lake"), books)
    steps = grid.steps()
    has_window = _has_window(days, last)
    seen_to = np.r_[-NEVER, np.maximum.accumulate(last)[:-1]][np.searchsorted(days, steps.on)]
    is_opening = (steps.on == days[0]) | (has_window & (steps.on + steps.lead > seen_to))
    kinds = np.select(
        [is_opening, steps.lead < 0, steps.amount < 0],
        [ChangeKind.OPENING, ChangeKind.CHANGED, ChangeKind.CANCELLED],
        ChangeKind.NEW,
    )
    notes = [Note("opening_balance", 1, f"The first snapshot, of {as_date(days[0])}, is an opening balance.")]
    if dropouts:
        spans = ", ".join(f"{as_date(start)} to {as_date(end)}" for start, end in dropouts[-5:])
        times = f"{len(dropouts)} times" if dropouts[1:] else "once"
        message = f"The books fell and came back {times}, which counts as a fault of the feed: {spans}."
        notes.append(Note("dropouts", len(dropouts), message))
    if doubted is not None:
        message = (
            f"Most of the books went in the snapshot of {as_date(doubted)}. That is taken for a fault of "
            "the feed, so it "
            "still counts as booked. If it has really gone, say so with --confirm-export REASON."
        )
        notes.append(Note("open_dropout", 1, message, warning=True))
    return steps.with_(kind=kinds.astype(np.int8)), int(np.median(last - days)) if has_window else None, notes


def _grid(sums: Sums, days: Days, dates: Days, label: str) -> Grid:
    days, dates = days.astype(np.int32), np.union1d(sums.booked + sums.lead, dates).astype(np.int32)
    if len(days) * len(dates) > MAX_SUMS:
        raise InputError(
            f"{label}: {len(days):,} snapshots of {len(dates):,} dates are over the limit of {MAX_SUMS:,} cells."
        )
    steps = np.zeros((len(days), len(dates)))
    steps[np.searchsorted(days, sums.on), np.searchsorted(dates, sums.booked + sums.lead)] = sums.amount
    return Grid(days, dates, steps.cumsum(axis=0))


def _laid_over(old: Grid, export: Export, is_stored: np.ndarray, is_confirmed: bool) -> tuple[Grid, tuple[Note, ...]]:
    """A date that a snapshot says nothing of stays as it was. One that lists no zeros says zero by leaving it out."""
    lines, levels = export.lines, old.levels.copy()
    order = lines.booked.argsort(kind="stable")
    given = {
        int(lines.booked[rows[0]]): rows for rows in np.split(order, np.flatnonzero(np.diff(lines.booked[order])) + 1)
    }
    columns, short = np.searchsorted(old.dates, lines.due), []
    for index, day in enumerate(old.days):
        if (rows := given.get(int(day))) is None:
            assert is_stored[index], "each day of the grid is stored or given"
            continue
        level = levels[index - 1].copy() if index else np.zeros(len(old.dates))
        lacked = (old.dates > day) & (np.abs(level) > NOTHING)
        lacked[columns[rows]] = False
        beyond = lacked & (old.dates > old.dates[columns[rows].max()])
        # One stay at the far end may have been cancelled.
        if beyond.sum() > max(FEW, min(_LONGEST_STAY, len(rows) / 4)) and not is_confirmed:
            lacked &= ~beyond
            short.append(day)
        unlisted = np.ptp(old.dates[columns[rows]]) + 1 - len(rows)
        level[lacked & (np.count_nonzero(lines.amount[rows] == 0) <= unlisted)] = 0
        filled = rows[~np.isnan(lines.amount[rows])]
        level[columns[filled]] = lines.amount[filled]
        levels[index] = level
    notes = []
    if (empty := np.isnan(lines.amount)).any():
        message = (
            f"Kept the amount of the snapshot before for {empty.sum():,} empty cells, from "
            f"{export.place(empty.argmax())}."
        )
        notes.append(
            Note("empty_cells", int(empty.sum()), message, warning=bool((empty & (lines.booked == old.days[-1])).any()))
        )
    if short:
        message = (
            f"{len(short):,} snapshots stop short, the last on {as_date(short[-1])}. Their later dates "
            "stay as they were."
            " If those have gone, say so with --confirm-export REASON."
        )
        notes.append(Note("short_snapshots", len(short), message, warning=bool(short[-1] == old.days[-1])))
    return Grid(old.days, old.dates, levels), tuple(notes)


def _doubt(books: Log, old: Grid, new: Grid, given: dict[int, int]) -> str | None:
    day, horizon = [*books.horizons.items()][-1]
    shared = (new.dates >= new.days[-1]) & (new.dates <= horizon)
    was, now = old.levels[-1, shared].sum(), new.levels[-1, shared].sum()
    if was > 0 and now > _OTHER_UNIT * was and np.count_nonzero(old.levels[-1, shared] > NOTHING) > FEW:
        return f"would take the books of {as_date(day)} from {was:,.2f} to {now:,.2f}. {guards.UNITS}"
    if (doubted := _without_dropouts(new, books)[2]) is not None and doubted >= min(given):
        return f"would remove most of the books, in the snapshot of {as_date(doubted)}. Its feed may have dropped out."
    again = np.isin(new.days, list(books.horizons.keys() & given.keys()))[:, None] & (new.dates >= new.days[:, None])
    was, moved = np.abs(old.levels[again]).sum(), np.abs(new.levels - old.levels)[again].sum()
    if again.any(axis=1).sum() > FEW and moved > was / 10:
        return f"would change the stored snapshots that it repeats by {moved / max(was, NOTHING):.0%}. {guards.UNITS}"
    return None


def _without_dropouts(grid: Grid, books: Log) -> tuple[Grid, list[tuple[int, int]], int | None]:
    """Also each dropout's first day and day of return, and the first day of one that has not returned yet."""
    days, dates, levels = grid.days, grid.dates, grid.levels.copy()
    confirmed = max((each.taken for each in books.exports if each.confirmed), default=-NEVER)
    found, doubted = [], None
    for start in range(1, len(days)):
        ahead = (dates >= days[start]) & (levels[start - 1] > 0)
        loss, whole = (levels[start - 1] - levels[start]) * ahead, levels[start - 1, ahead].sum()
        # One date that empties is a cancellation. A feed takes something off many.
        if loss.sum() <= _DROP * whole or np.count_nonzero(loss > NOTHING) <= max(FEW, ahead.sum() / 4):
            continue
        loss = loss.clip(0)
        for end in range(start + 1, np.searchsorted(days, days[start] + _RETURN_DAYS, side="right")):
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
    return Grid(days, dates, levels), found, doubted


def _has_window(days: Days, last: Days) -> bool:
    """Whether the last date moves with the snapshot's day, or from one month's end to the next."""
    is_month_end = as_date(last + 1) == as_date(last + 1).astype("datetime64[M]")
    return len(days) < 2 or bool(max(np.mean(np.diff(last) == np.diff(days)), is_month_end.mean()) > 0.7)
