"""Snapshots: a row for what stood on the books on one day, for one recognition day."""

import numpy as np

from bdarma_ops.books.export import Export
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells.wording import quoted
from bdarma_ops.reading.markets.bookings import as_lines, places
from bdarma_ops.reading.markets.repeats import merge_duplicates
from bdarma_ops.reading.rows.gathered import OPEN, Gathered, Rows

_ENOUGH_PAIRS, _MOST_ROWS = 50, 200_000


def read_snapshots(gathered: Gathered, rows: Rows, source: Source, notes: list[Note]) -> list[Export]:
    """All drops are one export, since each snapshot says when it was taken. Rows with ids are the parts of a sum."""
    rows = rows.take(rows.key != OPEN)
    if np.isnan(rows.amounts).all():
        raise InputError(
            f"{gathered.files[0]}: no row has a recognition date and an amount. Check the export that wrote it."
        )
    if rows.id.any():
        source = source.model_copy(update={"duplicates": "sum"})
    rows = merge_duplicates(gathered, rows, source, notes)
    if source.empty_cells == "zero" and (count := int(np.isnan(rows.amounts).sum())):
        notes.append(Note("empty_cells", count, f"Took {count:,} empty amounts for zero."))
        rows = rows.with_(amounts=np.nan_to_num(rows.amounts))
    lines = as_lines(rows)
    return [Export(gathered.files[rows.file[-1]], lines, int(lines.booked.max()), True, places(gathered, rows))]


def refuse_other_shape(gathered: Gathered, rows: Rows) -> None:
    """What stands for a date changes little from one snapshot to the next. What is booked for it starts afresh."""
    if rows.id.any() or len(rows) < _ENOUGH_PAIRS:
        return
    rows = rows.take(slice(-_MOST_ROWS, None))
    days, amounts = rows.day.astype(np.int64), rows.amounts[:, 0]
    dates, turns = days + rows.key, np.unique(days, return_inverse=True)[1]
    by_turn, by_date = _ratios(dates, turns, amounts), _ratios(turns, dates, amounts)
    if len(by_turn) < max(_ENOUGH_PAIRS, len(rows) / 2 if gathered.shape == "bookings" else 0) or not len(by_date):
        return
    subject = f"{gathered.files[0]}: the amount for a recognition date"
    column = quoted(gathered.columns["booked_on"])
    kept, alike = (np.mean(np.abs(ratios - 1) < 0.03) for ratios in (by_turn, by_date))
    only_fills = np.mean(by_turn < 1) < 0.15 and np.mean(by_date < 0.9) > 0.15 and kept > 0.2
    if gathered.shape == "bookings" and (kept > max(0.6, 2 * alike) or only_fills):
        raise InputError(
            f"{subject} hardly ever falls from one {column} to the next, as in snapshots of what is on "
            "the books. Read as "
            "bookings, it would count once for every snapshot. Set shape to snapshots, or else to bookings (--shape)."
        )
    if gathered.shape == "snapshots" and kept < 0.15 and np.mean(by_turn < 0.9) > 0.3:
        raise InputError(
            f"{subject} starts afresh on each {column}, as a day's new bookings do, and snapshots of the books do not. "
            "Set shape to bookings, or else to snapshots (--shape)."
        )


def _ratios(lines: np.ndarray, steps: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """Of each positive amount to the one a step before it on the same line."""
    order = np.lexsort((steps, lines))
    before, after = amounts[order[:-1]], amounts[order[1:]]
    are_next = (np.diff(lines[order]) == 0) & (np.diff(steps[order]) == 1) & (before > 0) & (after > 0)
    return after[are_next] / before[are_next]
