"""Stage 4, tables and their layouts to `Gathered`: typed rows, up to the as-of date. No other stage sees that date."""

import datetime
from dataclasses import replace

import numpy as np

from bdarma_ops.cadence import Dates
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.reading.cells.limits import check_bucket_count
from bdarma_ops.data.reading.cells.names import is_total, positions
from bdarma_ops.data.reading.cells.table import Table
from bdarma_ops.data.reading.cells.wording import counted, listed, quoted
from bdarma_ops.data.reading.rows.date_order import settle_order
from bdarma_ops.data.reading.rows.dates import business_days, written_dates
from bdarma_ops.data.reading.rows.decimal_mark import assumed_mark, shown_mark
from bdarma_ops.data.reading.rows.gathered import Gathered, Rows
from bdarma_ops.data.reading.rows.reader import Dated, RowReader
from bdarma_ops.data.reading.rows.skipping import dated_total_rows, rows_to_skip
from bdarma_ops.data.reading.shapes.bucket_columns import bucket_columns
from bdarma_ops.data.reading.shapes.roles import Layout, find_layout
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError


def gather(tables: list[Table], source: Source, as_of: datetime.date | None) -> Gathered:
    """Empties `tables`, so that the cells of a large file can be freed once they are read."""
    notes: list[Note] = []
    parts, final_day = _dated_parts(tables, source, as_of, notes)
    first = parts[0]
    for part in parts:
        if (part.layout.shape, "market" in part.layout.roles) != (first.layout.shape, "market" in first.layout.roles):
            raise InputError(
                f"{first.table.label} is {_describe(first.layout)}, but {part.table.label} is "
                f"{_describe(part.layout)}. Give all drops the same columns, or narrow the glob."
            )
    reader = RowReader(source, _wide_buckets(parts, source) if first.layout.shape == "wide" else [])
    marks = _decimal_marks(parts, source, notes)
    rows = Rows.join([reader.read(file, part, marks[file]) for file, part in enumerate(parts)])
    return Gathered(
        shape=first.layout.shape,
        rows=rows,
        files=[part.table.label for part in parts],
        markets=reader.markets.texts,
        buckets=reader.buckets.texts,
        symbols=reader.symbols.texts,
        faults=reader.faults,
        notes=_one_of_each_kind(notes + reader.notes),
        final_day=final_day,
    )


def _dated_parts(
    tables: list[Table], source: Source, as_of: datetime.date | None, notes: list[Note]
) -> tuple[list[Dated], np.datetime64]:
    """The tables that have rows to use, cut down to those rows, and the last day of any row."""
    subject = tables[0].label if len(tables) == 1 else f"Each of the {len(tables):,} files"
    notes += [Note("empty_files", 1, f"{table.label} has no rows.") for table in tables if not len(table.rows)]
    tables[:] = [table for table in tables if len(table.rows)]
    layouts = [find_layout(table, source) for table in tables]
    written = [
        [
            written_dates(table, table.columns[layout.roles[role]])
            for role in ("date", "booked_on", "recognized_on")
            if role in layout.roles
        ]
        for table, layout in zip(tables, layouts, strict=True)
    ]
    order = settle_order([column for columns in written for column in columns], source)

    parts, spans = [], []
    for layout in layouts:
        table = tables.pop(0)
        readings = [business_days(column, order, source.timezone) for column in written.pop(0)]
        days = readings[0][0]
        undated = np.isnat(days)
        skip, skipped = rows_to_skip(table, layout.day, undated)
        totals, dated_totals = dated_total_rows(table, layout, ~undated)
        skip, skipped = skip | totals, skipped + dated_totals
        if totals.any():
            layout = replace(layout, others=layout.others[1:])
        if not undated.all():
            spans.append((np.nanmin(days), np.nanmax(days)))
        keep = ~skip if as_of is None else ~skip & ~(days > np.datetime64(as_of, "D"))
        if keep.any():
            notes += [*table.notes, *layout.notes, *skipped, *(note for _, found in readings for note in found)]
            table = table.select(keep)
            dates = [column if keep.all() else column[keep] for column, _ in readings]
            parts.append(_with_amounts(table, layout, dates, source, notes))
    if not parts and spans:
        raise InputError(
            f"{subject} starts after the as-of date {as_of}: the first day is {min(spans)[0]}. "
            "Choose a later date (--as-of)."
        )
    if not parts:
        raise InputError(f"{subject} has a header but no rows of data. Check the export that wrote it.")
    return parts, max((last for _, last in spans), default=np.datetime64("NaT", "D"))


def _with_amounts(table: Table, layout: Layout, dates: list[Dates], source: Source, notes: list[Note]) -> Dated:
    if layout.shape != "wide":
        return Dated(table, layout, dates, [table.columns[layout.roles["amount"]]])
    columns, unused = bucket_columns(table, layout, dates[0], source)
    notes += unused
    return Dated(table, layout, dates, columns)


def _describe(layout: Layout) -> str:
    return f"{layout.shape} input {'with' if 'market' in layout.roles else 'without'} a market column"


def _wide_buckets(parts: list[Dated], source: Source) -> list[str]:
    """The bucket columns of all drops, in the order of the first."""
    first = parts[0]
    names = [column.name for column in first.amounts]
    if source.buckets:
        present = {column.name for part in parts for column in part.amounts}
        if missing := [name for name in source.buckets if name not in present]:
            raise InputError(
                f"{first.table.label} has no column {listed(missing)}; its columns are "
                f"{listed((column.name for column in first.table.columns), 20)}. Correct buckets (--buckets)."
            )
        return list(source.buckets)
    check_bucket_count(first.table.label, [name for name in names if not is_total(name)], before_totals=True)
    for part in parts[1:]:
        own = [column.name for column in part.amounts]
        changes = [f"adds {quoted(name)}" for name in own if not positions(name, names) and not is_total(name)]
        changes += [f"lacks {quoted(name)}" for name in names if not positions(name, own) and not is_total(name)]
        if changes:
            raise InputError(
                f"{part.table.label} {' and '.join(changes[:6])}, compared with {first.table.label}. "
                "Give all drops the same buckets, or list those to use in buckets (--buckets); a drop that "
                "lacks one then has empty cells."
            )
    return names


def _decimal_marks(parts: list[Dated], source: Source, notes: list[Note]) -> list[str]:
    """Each table's decimal mark. One that cannot tell follows the others, where those agree."""
    if source.decimal != "auto":
        return [source.decimal] * len(parts)
    shown = [shown_mark(part.amounts) for part in parts]
    known = set(filter(None, shown))
    marks = []
    for part, mark in zip(parts, shown, strict=True):
        if mark is None and len(known) == 1:
            (mark,) = known
        if mark is None:
            mark, assumed = assumed_mark(part.table, part.amounts)
            notes += assumed
        marks.append(mark)
    return marks


def _one_of_each_kind(notes: list[Note]) -> list[Note]:
    """Keep a thousand drops from giving a thousand notes."""
    alike: dict[tuple[str, bool], list[Note]] = {}
    for note in notes:
        alike.setdefault((note.kind, note.warning), []).append(note)
    return [
        first
        if not rest
        else replace(
            first,
            count=first.count + sum(note.count for note in rest),
            message=f"{first.message} ({counted(len(rest), 'more note')} like this.)",
        )
        for first, *rest in alike.values()
    ]
