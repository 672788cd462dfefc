"""Tell the rows that are not data (blanks, totals, footers) from those that are faulty."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bdarma_ops.data.allocations import Note
from bdarma_ops.reading.cells.names import is_total, mentions_summary, mentions_total
from bdarma_ops.reading.cells.numbers import is_empty, is_error, is_number, parse_numbers
from bdarma_ops.reading.cells.table import Mask, Table
from bdarma_ops.reading.cells.wording import counted, quoted
from bdarma_ops.reading.shapes.roles import Layout

_MOST_INSPECTED = 100_000


def rows_to_skip(table: Table, date_column: int, undated: Mask) -> tuple[Mask, list[Note]]:
    skip = np.zeros(len(undated), bool)
    if not undated.any():
        return skip, []
    texts = [pc.utf8_trim_whitespace(column.select(undated).as_text()) for column in table.columns]
    indexes = np.flatnonzero(undated)
    blank = np.logical_and.reduce([np.array(pc.equal(cells, "")) for cells in texts])
    skip[indexes[blank]] = True
    last_dated = len(undated) - 1 - int(np.argmin(undated[::-1])) if not undated.all() else len(undated)
    first_below = next(iter(indexes[~blank & (indexes > last_dated)]), None)

    found: dict[str, list[tuple[int, str]]] = {}
    rows = zip(*(cells.filter(~blank)[:_MOST_INSPECTED].to_pylist() for cells in texts), strict=True)
    for index, row in zip(indexes[~blank], rows, strict=False):
        kind = _kind(table, list(row), date_column, is_below=index > last_dated)
        if not kind and index == first_below and _is_column_sum(table, list(row), index, ~undated):
            kind = "total"
        if kind:
            skip[index] = True
            found.setdefault(kind, []).append((index, next(filter(None, row))))
    notes = [
        Note(
            f"{kind.replace(' ', '_')}_rows",
            len(places),
            f"Left out {counted(len(places), kind + ' row')}, from {table.where(places[0][0])}: "
            f"{quoted(places[0][1])}.",
            # The stump of a last row that was cut short looks like a footer.
            warning=kind == "text" and table.unterminated and places[-1][0] == len(undated) - 1,
        )
        for kind, places in found.items()
    ]
    return skip, notes


def _kind(table: Table, row: list[str], date_column: int, is_below: bool) -> str | None:
    date = row[date_column]
    filled = [cell for cell in row if cell]
    names = [column.name.casefold() for column in table.columns]
    if [cell.lstrip("\ufeff").casefold() for cell in row] == names:
        return "repeated header"
    if mentions_summary(date) or (is_empty(date) and any(map(mentions_total, filled))):
        return "total"
    if all(is_empty(cell) or re.fullmatch(r"0([.,]0+)?|[-=_]+", cell) for cell in filled):
        return "filler"
    if row[0].startswith("#") and not is_error(row[0]) and len(filled) == 1:
        return "text"
    is_label = bool(row[0]) and not re.fullmatch(r"[\d\-/.: TZ+]+", row[0]) and not is_error(row[0])
    is_pair = len(filled) == 2 and bool(row[1]) and date_column < 2 and (date_column == 0 or is_number(date))
    return "text" if is_below and is_label and (len(filled) == 1 or is_pair) else None


def _is_column_sum(table: Table, row: list[str], index: int, dated: Mask) -> bool:
    """Whether the row holds only numbers, of which the last is the sum of those above it."""
    filled = [column for column, cell in enumerate(row) if cell]
    if not all(is_number(row[column]) for column in filled):
        return False
    readings = (parse_numbers(table.columns[filled[-1]], mark).values for mark in ".,")
    return any(np.isclose(np.nansum(values[dated]), values[index], rtol=1e-4) for values in readings)


def dated_total_rows(table: Table, layout: Layout, dated: Mask) -> tuple[Mask, list[Note]]:
    """Rows that have a date, but are labelled as a total in a first column that has no role."""
    first = table.columns[0]
    if 0 not in (*layout.others, layout.roles.get("id")) or not first.is_text:
        return np.zeros(len(dated), bool), []
    likely = first.cells.filter(pc.match_substring_regex(first.cells, r"(?i)tota|sum|som|gesamt")).unique()
    labels = pa.array([label for label in likely[:1000].to_pylist() if is_total(label)], pa.string())
    totals = dated & np.array(pc.is_in(first.cells, labels))
    # A label that every row carries tells none of them apart.
    if not totals.any() or (totals == dated).all():
        return np.zeros(len(dated), bool), []
    message = f"Left out {counted(int(totals.sum()), 'total row')}, from {table.where(int(totals.argmax()))}."
    return totals, [Note("total_rows", int(totals.sum()), message)]
