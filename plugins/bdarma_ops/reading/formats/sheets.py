"""From the sheets of a workbook, or the tables of a page, to those that hold the fees."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells import limits
from bdarma_ops.reading.cells.date_spellings import is_date
from bdarma_ops.reading.cells.names import positions
from bdarma_ops.reading.cells.table import Column, Table, cell_text, row_numbers
from bdarma_ops.reading.cells.wording import listed, quoted
from bdarma_ops.reading.formats.header import HEAD_ROWS, find_header, table_likeness
from bdarma_ops.reading.formats.selection import cells_of, columns_to_load

Grid = list[list[Any]]

_ALL = "*"
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)|(?<=FY)\d\d\b")


@dataclass(frozen=True)
class Sheet:
    """`grid` gives every cell from A1 on, in rows of one length. `top` gives at least the first rows."""

    name: str
    top: Callable[[], Grid]
    grid: Callable[[], Grid]
    is_visible: bool = True


def load_sheets(label: str, sheets: list[Sheet], source: Source) -> list[Table]:
    chosen = _choose(label, sheets, source)
    tables = [
        _table(f"{label}, sheet {each.name}" if len(sheets) > 1 else label, each.grid(), source) for each in chosen
    ]
    if len(chosen) == 1:
        return tables
    note = Note("sheets", len(chosen), f"{label}: read the sheets {listed(each.name for each in chosen)} as one table.")
    return [tables[0].noting(note), *tables[1:]]


def _choose(label: str, sheets: list[Sheet], source: Source) -> list[Sheet]:
    names = [sheet.name for sheet in sheets]
    if source.sheet not in (None, _ALL):
        if not (found := positions(str(source.sheet), names)):
            raise InputError(
                f"{label} has no sheet {quoted(str(source.sheet))}. Set sheet (--sheet) to one of {listed(names)}."
            )
        return [sheets[found[0]]]
    sheets = [sheet for sheet in sheets if sheet.is_visible] or sheets[:1]
    scores = [table_likeness(_head(sheet.top()), source) for sheet in sheets]
    dated = [sheet for sheet, (rows, named, _) in zip(sheets, scores, strict=True) if rows >= (1 if named else 3)]
    dated = dated or [sheet for sheet in sheets if any(sum(map(is_date, row)) > 2 for row in _head(sheet.top()))]
    differ_in_year_only = len({_YEAR.sub("", sheet.name) for sheet in dated}) == 1
    if len(dated) > 1 and source.sheet is None and not differ_in_year_only:
        raise InputError(
            f"{label} has dated rows on several sheets. Set sheet (--sheet) to one of "
            f"{listed(sheet.name for sheet in dated)} or, if they are pieces of one table, to '*'."
        )
    return dated or [sheets[scores.index(max(scores))]]


def _table(label: str, grid: Grid, source: Source) -> Table:
    head = _head(grid)
    limits.check_columns(label, max(head, key=lambda row: sum(map(bool, row)), default=[]))
    header = find_header(label, head, source)
    body = grid[header.body :]
    wanted, unread = columns_to_load(header.names, len(body), source, cells_of(head[header.body :]))
    columns = [
        replace(
            Column.from_values(header.names[index], [row[index] for row in body]), group=header.groups.get(index, "")
        )
        for index in wanted
    ]
    return Table(label, columns, row_numbers(header.body + 1, len(body)), unread=unread, titles=header.titles(head))


def _head(grid: Grid) -> list[list[str]]:
    return [[cell_text(value).strip() for value in row] for row in grid[:HEAD_ROWS]]
