"""Stage 4, `Shaped` to `Gathered`: typed rows. Wide and long input stops at the as-of date."""

import datetime
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import ColumnRole, Source
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.reading.cells.bucket_names import check_buckets, natural_key
from bdarma_ops.reading.cells.contents import holds_dates
from bdarma_ops.reading.cells.date_spellings import Order
from bdarma_ops.reading.cells.meanings import is_currency, is_ending_flag, names_a_status
from bdarma_ops.reading.cells.names import is_total, named_for, positions
from bdarma_ops.reading.cells.table import Column, Mask, Table
from bdarma_ops.reading.cells.wording import counted, listed, quoted
from bdarma_ops.reading.rows.date_order import settle_order
from bdarma_ops.reading.rows.dated import Dated
from bdarma_ops.reading.rows.dates import WrittenDates, business_days, instants, written_dates
from bdarma_ops.reading.rows.decimal_mark import assumed_mark, shown_mark
from bdarma_ops.reading.rows.gathered import Gathered, Rows
from bdarma_ops.reading.rows.periods import in_days
from bdarma_ops.reading.rows.reader import RowReader
from bdarma_ops.reading.rows.skipping import dated_total_rows, rows_to_skip
from bdarma_ops.reading.shapes import Shaped
from bdarma_ops.reading.shapes.bucket_columns import bucket_columns
from bdarma_ops.reading.shapes.roles import DATE_ROLES, Layout

_DATED_ROLES: tuple[ColumnRole, ...] = (*DATE_ROLES, "updated_at", "cancelled_on", "snapshot_on", "stopped_on")


def gather(shaped: Shaped, source: Source, as_of: datetime.date | None) -> Gathered:
    """Empties `shaped`, so that the cells of a large file can be freed once they are read."""
    notes = list(shaped.notes)
    parts, final_day = _dated_parts(shaped, source, as_of, notes)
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
        symbols=reader.units.symbols.texts,
        faults=reader.faults,
        notes=_one_of_each_kind(notes + reader.notes),
        final_day=final_day,
        lines=[part.table.line for part in parts],
        drops=_ranks([part.table.label if source.overlaps == "replace" else part.table.drop for part in parts]),
        jobs=_ranks([part.table.job or part.table.label for part in parts]),
        dividers=[each.name for each in first.unused if each.name and _divides(each)],
        currency_column=reader.units.column,
        columns={role: part.column(role).name for part in parts for role in part.layout.roles},
        has_stays=any(named_for(role, first.table.names, source) for role in ("ends_on", "nights")),
        header=tuple(parts[-1].table.names),
        last_columns=_columns_by_meaning(parts[-1], reader.units.column),
    )


def _columns_by_meaning(part: Dated, currency_column: str | None) -> dict[str, str]:
    found: dict[str, str] = {role: part.column(role).name for role in part.layout.roles}
    status = next((each.name for each in part.unused if is_ending_flag(each.name) or names_a_status(each.name)), None)
    return found | {meaning: name for meaning, name in (("status", status), ("currency", currency_column)) if name}


def _dated_parts(
    shaped: Shaped, source: Source, as_of: datetime.date | None, notes: list[Note]
) -> tuple[list[Dated], np.datetime64]:
    """The tables that have rows to use, cut down to those rows, and the last day of any row."""
    written = [_written(table, layout) for table, layout in shaped.tables]
    order = settle_order([column for columns in written for column in columns.values()], source)

    parts, spans = [], []
    while shaped.tables:
        table, layout = shaped.tables.pop(0)
        own = written.pop(0)
        timed = [
            role for role in own if role == "updated_at" or (role == "booked_on" and own[role].seconds is not None)
        ]
        times: dict[ColumnRole, NDArray[np.int64]] = {
            role: instants(own[role], order) for role in timed if layout.shape == "bookings"
        }
        dates, undated, found = _dates_by_role(table, layout, own, order, source)
        days = dates["booked_on" if layout.has_leads else "date"]
        skip, skipped = rows_to_skip(table, layout.day, undated)
        totals, dated_totals = dated_total_rows(table, layout, ~undated)
        skip, skipped = skip | totals, skipped + dated_totals
        if totals.any():
            layout = replace(layout, others=[index for index in layout.others if index])
        if not np.isnat(days).all() and not layout.is_hidden:
            spans.append((np.nanmin(days), np.nanmax(days)))
        # Later bookings are kept, since an export that lacked them would say that they have gone.
        keep = ~skip if as_of is None or layout.has_leads else ~skip & ~(days > np.datetime64(as_of, "D"))
        if keep.any():
            notes += [*table.notes, *layout.notes, *skipped, *found]
            dates = dates if keep.all() else {role: column[keep] for role, column in dates.items()}
            times = times if keep.all() else {role: column[keep] for role, column in times.items()}
            amounts, unused = _amount_columns(table := table.select(keep), layout, source, notes)
            parts.append(Dated(table, layout, dates, times, amounts, unused))
    if as_of and spans and min(spans)[0] > np.datetime64(as_of, "D"):
        raise InputError(
            f"{shaped.subject} starts after the as-of date {as_of}: the first day is {min(spans)[0]}. "
            "Choose a later date (--as-of)."
        )
    if not parts:
        raise InputError(f"{shaped.subject} has a header but no rows of data. Check the export that wrote it.")
    return parts, max((last for _, last in spans), default=np.datetime64("NaT", "D"))


def _written(table: Table, layout: Layout) -> dict[ColumnRole, WrittenDates]:
    """`updated_at` may be a version's number."""
    columns = {role: table.columns[layout.roles[role]] for role in _DATED_ROLES if role in layout.roles}
    return {
        role: written_dates(table, column)
        for role, column in columns.items()
        if role != "updated_at" or holds_dates(column, serials=True)
    }


def _dates_by_role(
    table: Table, layout: Layout, written: dict[ColumnRole, WrittenDates], order: Order, source: Source
) -> tuple[dict[ColumnRole, Dates], Mask, list[Note]]:
    """Also the rows with no date in the layout's `day`. A lead gives whichever date of a booking is not there."""
    dates: dict[ColumnRole, Dates] = {}
    notes: list[Note] = []
    for role, column in written.items():
        dates[role], found = business_days(column, order, source.timezone, role in ("date", "booked_on"))
        notes += found if role in DATE_ROLES else ()
    undated = np.isnat(next(iter(dates.values())))
    if "lead_days" in layout.roles:
        lead = in_days(table.columns[layout.roles["lead_days"]])
        if "booked_on" in dates:
            dates["recognized_on"] = dates["booked_on"] + lead
        else:
            dates["booked_on"] = dates["recognized_on"] - lead
    return dates, undated, notes


def _amount_columns(
    table: Table, layout: Layout, source: Source, notes: list[Note]
) -> tuple[list[Column], list[Column]]:
    """And the columns that play no part."""
    if layout.shape == "wide":
        amounts, doubts = bucket_columns(table, layout, source)
        notes += doubts
    else:
        amounts = {layout.roles["amount"]: table.columns[layout.roles["amount"]]}
    unused = [table.columns[index] for index in layout.others if index not in amounts]
    settled = [*source.ignore_columns, *source.where, *source.where_not, *source.credits]
    settled += [each.name for each in unused if layout.shape != "wide" and is_currency(each.name, each.sample())]
    if layout.shape == "bookings":
        settled += [each.name for each in unused if is_ending_flag(each.name) or names_a_status(each.name)]
    if not layout.is_hidden and (
        names := [name for name in (*(each.name for each in unused), *table.unread) if name and name not in settled]
    ):
        reason = "not the amounts of a bucket" if layout.shape == "wide" else f"no part of {layout.shape} input"
        notes.append(Note("unused_columns", len(names), f"{table.label}: left out {listed(names, 30)}, as {reason}."))
    return list(amounts.values()), unused


def _ranks(names: list[str]) -> NDArray[np.int16]:
    rank = {name: index for index, name in enumerate(sorted(set(names), key=natural_key))}
    return np.array([rank[name] for name in names], np.int16)


def _divides(column: Column) -> bool:
    """Whether it has a few values that recur, as a scenario or a region does."""
    return column.in_path or 1 < len(column.sample()) <= max(2, min(len(column.cells) // 2, 100))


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
    unused = [column.name for column in first.unused if column.name]
    check_buckets(first.table.label, [name for name in names if not is_total(name)], source, unused, final=False)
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
