"""A day that is in more than one drop, or more than once in one."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells.table import Mask
from bdarma_ops.reading.cells.wording import counted, listed, option, quoted
from bdarma_ops.reading.rows.gathered import Gathered, Rows

_MANY_DAYS = 7


def latest_drops(gathered: Gathered, rows: Rows, source: Source, notes: list[Note]) -> Rows:
    """Keep, for each day, the rows of the last drop that has it, unless the drops add up."""
    if rows.file[0] == rows.file[-1] or source.overlaps == "add":
        return rows
    drop = gathered.drops[rows.file]
    day = (rows.day - rows.day.min()).astype(np.int32)
    latest = np.zeros(day.max() + 1, rows.file.dtype)
    np.maximum.at(latest, day, drop)
    current = drop == latest[day]
    if current.all():
        return rows
    old = rows.take(~current)
    new = rows.take(current & np.isin(day, day[~current]))
    days = np.unique(old.day)

    def describe(date: np.datetime64) -> str:
        earlier = gathered.where(old, int(np.argmax(old.day == date)))
        return f"{date} is in {earlier} and again in {gathered.where(new, int(np.argmax(new.day == date)))}"

    message = f"Later files replaced {counted(len(days), 'day')}: {describe(days[0])}."
    changed = ~np.isin(np.nansum(old.amounts, axis=1), np.nansum(new.amounts, axis=1))
    is_wholesale = len(days) >= _MANY_DAYS and 2 * len(days) > len(np.unique(day)) and changed.mean() > 0.5
    if is_wholesale:
        message += " That is most of the data. If the files are different markets, give them a market column."
    notes.append(Note("replaced_days", len(days), message, warning=bool(is_wholesale)))
    if source.overlaps == "auto" and gathered.shape == "long":
        lost = ~np.isin(_cells(old), _cells(new)) & (old.amounts[:, 0] != 0)
        if lost.any():
            message = (
                f"{describe(old.day[lost][0])}, without the bucket {gathered.buckets[old.key[lost][0]]!r}, "
                "which is now zero. A correction must hold every bucket of its day."
            )
            notes.append(Note("partial_correction", int(lost.sum()), message, warning=True))
    return rows.take(current)


def _cells(rows: Rows) -> NDArray[np.int64]:
    return (rows.day.astype(np.int64) << 32) + rows.key


def merge_duplicates(gathered: Gathered, rows: Rows, source: Source, notes: list[Note]) -> Rows:
    """One row for each day and key, in the order of the days."""
    rows = rows.take(np.lexsort((rows.key, rows.day)))
    if source.duplicates == "reject":
        rows = _drop_copies(gathered, rows, source, notes)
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


def _drop_copies(gathered: Gathered, rows: Rows, source: Source, notes: list[Note]) -> Rows:
    """The parts of one job add up. The sheets or partitions of one drop are held to the rules of one file."""
    job, is_one_file = gathered.jobs[rows.file], rows.file[1:] == rows.file[:-1]
    repeats = _repeats(rows) & np.r_[False, is_one_file | ((job[1:] != job[:-1]) & (source.overlaps != "add"))]
    if not repeats.any():
        return rows
    same = np.isclose(rows.amounts[1:], rows.amounts[:-1], rtol=1e-12, atol=0, equal_nan=True).all(axis=1)
    conflicts = repeats & ~np.r_[True, same]
    if conflicts.any():
        index = int(conflicts.argmax())
        bucket = f", bucket {quoted(gathered.buckets[rows.key[index]])}," if gathered.shape == "long" else ""
        if gathered.shape == "snapshots":
            bucket = f", for {rows.day[index] + rows.key[index]},"
        earlier = gathered.where(rows, index - 1).removeprefix(f"{gathered.files[rows.file[index]]}, ")
        remedy = "Remove one."
        if names := gathered.dividers:
            remedy = (
                f"If {listed(names)} tells the rows apart, keep one kind ({option('where', 'VALUE', names[0] + '=')}), "
                f"or name it as the market ({option('column', names[0], 'market=')})."
            )
        raise InputError(
            f"{gathered.where(rows, index)}: {rows.day[index]}{bucket} appears twice with different amounts "
            f"(also in {earlier}). {remedy} Only if each row is a further part of one market's fees for that day, "
            "set duplicates to sum (--duplicates sum)."
        )
    message = (
        f"Left out {counted(int(repeats.sum()), 'row')} that repeated a day with the same amounts, "
        f"from {gathered.where(rows, int(repeats.argmax()))}."
    )
    notes.append(Note("repeated_rows", int(repeats.sum()), message))
    return rows.take(~repeats)
