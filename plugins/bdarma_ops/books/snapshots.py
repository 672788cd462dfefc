"""Merge snapshots of what is on the books. The log keeps each date's difference from the snapshot before.

What a difference means can depend on later snapshots, so `levels` settles that when the books are read.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from bdarma_ops.books.deciding.habits import OTHER_UNIT, UNITS, Measure, first_break
from bdarma_ops.books.decision import Decision, refusal
from bdarma_ops.books.export import FEW, NEVER, Export, as_date
from bdarma_ops.books.levels import RETURN_DAYS, axes, last_confirmed, levels_of, steps_of, without_dropouts
from bdarma_ops.books.log import Log, Segment
from bdarma_ops.books.runs import NOTHING, add_up
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import Source

_LONGEST_STAY = 7
# Within a week, no business adds nearly as much again to nearly all of so many dates.
_WEEK, _DOUBLED, _NEARLY_ALL, _MANY_DATES = 7, 1.8, 0.8, 10


def merge_snapshots(books: Log, export: Export, source: Source) -> tuple[Segment | None, tuple[Note, ...]]:
    """A snapshot replaces the stored one of its day, and leaves the others as they were."""
    past, is_confirmed = books.decisions, bool(source.confirm_export)
    if export.digest in {each.digest for each in past} and not is_confirmed:
        message = (
            f"{export.label} was merged before, so it changes nothing. If it corrects a later one, run once with "
            "--confirm-export REASON."
        )
        return None, (Note("older_export", 1, message, warning=True),) * (export.digest != past[-1].digest)
    lines, stored, known = export.lines, add_up(*(each.sums for each in books.segments)), books.horizons
    given = {int(day): int(last) for day, last in pd.Series(lines.due).groupby(lines.booked).max().items()}
    old = levels_of(stored, np.union1d(list(known), list(given)), lines.due, export.label)
    new, notes = _laid_over(old, export, is_confirmed)
    broken = first_break(list(_measures(books, old, new, given)), past) if past else None
    if broken and not is_confirmed:
        raise refusal(export.label, f"{broken.finding} {broken.remedy}")

    added = add_up(steps_of(new), stored.with_(amount=-stored.amount))
    changed = {day: last for day, last in given.items() if known.get(day) != last or day in added.on}
    first_rows = np.flatnonzero(~pd.Index(lines.booked).duplicated())
    origins = {int(lines.booked[row]): export.place(row) for row in first_rows if lines.booked[row] in changed}
    first, last = min(given), max(given)
    decision = replace(
        Decision(export.digest, last, last, "window", first, last, NEVER),
        is_newest=last >= max(known, default=last),
        has_falls=True,
        confirmed=source.confirm_export,
        label=export.label,
        doubt=broken.finding if broken else None,
        counts={"new": len(given.keys() - known.keys()), "changed": len(changed.keys() & known.keys())},
    )
    return Segment(added, (decision,), origins, horizons=changed), notes


def _laid_over(old: pd.DataFrame, export: Export, is_confirmed: bool) -> tuple[pd.DataFrame, tuple[Note, ...]]:
    """A date that a snapshot says nothing of stays as it was. One that lists no zeros says zero by leaving it out."""
    lines, (days, dates), levels = export.lines, axes(old), old.to_numpy(copy=True)
    columns, short = np.searchsorted(dates, lines.due), []
    for day, rows in sorted(pd.Series(lines.booked).groupby(lines.booked).indices.items()):
        index = np.searchsorted(days, day)
        level = levels[index - 1].copy() if index else np.zeros(len(dates))
        lacked = (dates > day) & (np.abs(level) > NOTHING)
        lacked[columns[rows]] = False
        beyond = lacked & (dates > dates[columns[rows].max()])
        # One stay at the far end may have been cancelled.
        if beyond.sum() > max(FEW, min(_LONGEST_STAY, len(rows) / 4)) and not is_confirmed:
            lacked &= ~beyond
            short.append(day)
        unlisted = np.ptp(dates[columns[rows]]) + 1 - len(rows)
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
        is_newest = bool((empty & (lines.booked == days[-1])).any())
        notes.append(Note("empty_cells", int(empty.sum()), message, warning=is_newest))
    if short:
        message = (
            f"{len(short):,} snapshots stop short, the last on {as_date(short[-1])}. Their later dates stay as they "
            "were. If those have gone, say so with --confirm-export REASON."
        )
        notes.append(Note("short_snapshots", len(short), message, warning=bool(short[-1] == days[-1])))
    return pd.DataFrame(levels, days, dates), tuple(notes)


def _measures(books: Log, old: pd.DataFrame, new: pd.DataFrame, given: dict[int, int]) -> Iterator[Measure]:
    """Whether the books rise or fall across their dates, or the snapshots that it repeats have changed."""
    (days, dates), before, after = axes(new), old.to_numpy(), new.to_numpy()
    day, horizon = [*books.horizons.items()][-1]
    # The highest of the last weeks, so that a return from a dropout is no rise.
    was = before[(days <= day) & (days > day - RETURN_DAYS)].max(axis=0)
    shared = (dates >= days[-1]) & (dates <= horizon) & (was > NOTHING)
    was, now = was[shared], after[-1, shared]
    risen = np.count_nonzero(now > _DOUBLED * was)
    is_doubled = days[-1] - day <= _WEEK and risen > max(_NEARLY_ALL * len(was), _MANY_DATES)
    finding = f"would take the books of {as_date(day)} from {was.sum():,.2f} to {now.sum():,.2f}."
    remedy = f"If it has rows twice, export it again. {UNITS}"
    yield Measure("dates", len(was), is_doubled or now.sum() > OTHER_UNIT * was.sum(), finding, remedy, FEW, True)

    if (fell := without_dropouts(new, last_confirmed(books, NEVER))[2]) is not None and fell >= min(given):
        finding = f"would remove most of the books, in the snapshot of {as_date(fell)}."
        yield Measure("collapses", 1, True, finding, "Its feed may have dropped out. Export it again.", 0, True)

    again = np.isin(days, list(books.horizons.keys() & given.keys()))[:, None] & (dates >= days[:, None])
    moved = np.abs(after - before)[again].sum() / max(np.abs(before[again]).sum(), NOTHING)
    finding = f"would change the stored snapshots that it repeats by {moved:.0%}."
    yield Measure("repeated", int(again.any(axis=1).sum()), moved > 0.1, finding, UNITS, FEW, True)
