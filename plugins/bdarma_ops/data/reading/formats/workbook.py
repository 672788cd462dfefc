"""Spreadsheets: xlsx, and whatever else calamine reads (xls, xlsb, ods)."""

import io
from typing import Any

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from bdarma_ops.data.reading.cells import limits
from bdarma_ops.data.reading.cells.names import columns_to_load, positions
from bdarma_ops.data.reading.cells.table import Column, Table, cell_text, row_numbers
from bdarma_ops.data.reading.cells.wording import listed, quoted
from bdarma_ops.data.reading.formats.header import HEAD_ROWS, find_header, table_likeness
from bdarma_ops.data.reading.formats.xlsx_errors import error_cells
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError


def load_workbook(label: str, data: bytes, source: Source) -> Table:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheet = _choose_sheet(label, book, source)
        grid = _grid(label, sheet, error_cells(data, sheet.name))
    except CalamineError as error:
        raise InputError(
            f"{label} cannot be opened as a workbook ({error}). Save it again, without a password."
        ) from None
    if len(book.sheet_names) > 1:
        label = f"{label}, sheet {sheet.name}"
    header = find_header(label, _head(grid), source)
    limits.check_columns(label, len(header.names))
    body = grid[header.body :]
    columns = [
        Column.from_values(header.names[index], [row[index] for row in body])
        for index in columns_to_load(header.names, source)
    ]
    return Table(label, columns, row_numbers(header.body + 1, len(body)))


def _choose_sheet(label: str, book: CalamineWorkbook, source: Source) -> CalamineSheet:
    if source.sheet is not None:
        if not (found := positions(source.sheet, book.sheet_names)):
            raise InputError(
                f"{label} has no sheet {quoted(source.sheet)}. "
                f"Set sheet (--sheet) to one of {listed(book.sheet_names)}."
            )
        return book.get_sheet_by_index(found[0])
    sheets = [
        book.get_sheet_by_name(sheet.name)
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ] or [book.get_sheet_by_index(0)]
    scores = [table_likeness(_head(sheet.to_python(nrows=HEAD_ROWS)), source) for sheet in sheets]
    tables = [
        sheet for sheet, (dated_rows, named, _) in zip(sheets, scores, strict=True) if dated_rows >= (1 if named else 3)
    ]
    if len(tables) > 1:
        raise InputError(
            f"{label} has dated rows on several sheets. "
            f"Set sheet (--sheet) to one of {listed(sheet.name for sheet in tables)}."
        )
    return tables[0] if tables else sheets[scores.index(max(scores))]


def _grid(label: str, sheet: CalamineSheet, errors: dict[tuple[int, int], str]) -> list[list[Any]]:
    """Every cell from A1 on, with errors restored and a label repeated down the rows that it spans."""
    if sheet.end is not None and (sheet.end[0] + 1) * (sheet.end[1] + 1) > limits.MAX_SHEET_CELLS:
        raise InputError(f"{label} has over {limits.MAX_SHEET_CELLS:,} cells on one sheet. Save it as CSV or Parquet.")
    grid: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    width = len(grid[0]) if grid else 0
    for (row, column), text in errors.items():
        if row < len(grid) and column < width:
            grid[row][column] = text
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(grid) and left < width and not isinstance(grid[top][left], int | float):
            for cells in grid[top + 1 : bottom + 1]:
                cells[left] = grid[top][left]
    return grid


def _head(grid: list[list[Any]]) -> list[list[str]]:
    return [[cell_text(value).strip() for value in row] for row in grid[:HEAD_ROWS]]
