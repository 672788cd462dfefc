"""A day (in long input, a day and bucket) that one file has more than once."""

from dataclasses import replace

import numpy as np

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.reading.rows import Gathered, Rows
from bdarma_ops.data.reading.table import Mask
from bdarma_ops.data.reading.wording import counted, quoted
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError


def merge_duplicates(gathered: Gathered, rows: Rows, source: Source, notes: list[Note]) -> Rows:
    """One row for each day and key, in the order of the days."""
    rows = rows.take(np.lexsort((rows.key, rows.day)))
    if source.duplicates == "reject":
        rows = _drop_copies(gathered, rows, notes)
    repeats = _repeats(rows)
    if not repeats.any():
        return rows
    count, first = int(repeats.sum()), gathered.where(rows, repeats.argmax())
    message = f"Added {counted(count, 'repeated row')} to the same day's amounts, from {first}."
    notes.append(Note("summed_duplicates", count, message))
    amounts = np.nan_to_num(rows.amounts) if source.empty_cells == "zero" else rows.amounts
    return replace(rows.take(~repeats), amounts=np.add.reduceat(amounts, np.flatnonzero(~repeats)))


def _repeats(rows: Rows) -> Mask:
    return np.r_[False, (rows.day[1:] == rows.day[:-1]) & (rows.key[1:] == rows.key[:-1])]


def _drop_copies(gathered: Gathered, rows: Rows, notes: list[Note]) -> Rows:
    repeats = _repeats(rows) & np.r_[False, rows.file[1:] == rows.file[:-1]]
    if not repeats.any():
        return rows
    same = np.isclose(rows.amounts[1:], rows.amounts[:-1], rtol=1e-12, atol=0, equal_nan=True).all(axis=1)
    conflicts = repeats & ~np.r_[True, same]
    if conflicts.any():
        index = int(conflicts.argmax())
        bucket = f", bucket {quoted(gathered.buckets[rows.key[index]])}," if gathered.shape == "long" else ""
        raise InputError(
            f"{gathered.where(rows, index)}: {rows.day[index]}{bucket} appears twice with different amounts "
            f"(also in row {rows.number[index - 1]}). Remove one, or set duplicates to sum "
            "(--duplicates). If a column tells the rows apart, name it as the market or the bucket "
            "(--column market=NAME)."
        )
    message = (
        f"Left out {counted(int(repeats.sum()), 'row')} that repeated a day with the same amounts, "
        f"from {gathered.where(rows, int(repeats.argmax()))}."
    )
    notes.append(Note("repeated_rows", int(repeats.sum()), message))
    return rows.take(~repeats)
