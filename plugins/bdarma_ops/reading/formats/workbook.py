"""Spreadsheets: xlsx, and whatever else calamine reads (xls, xlsb, ods)."""

import io
from functools import cache

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells import limits
from bdarma_ops.reading.cells.table import Table
from bdarma_ops.reading.formats.header import HEAD_ROWS
from bdarma_ops.reading.formats.sheets import Grid, Sheet, load_sheets
from bdarma_ops.reading.formats.xlsx_errors import error_cells


def load_workbook(label: str, data: bytes, source: Source) -> list[Table]:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        cells = cache(book.get_sheet_by_name)

        def sheet(name: str, is_visible: bool) -> Sheet:
            return Sheet(
                name,
                lambda: cells(name).to_python(nrows=HEAD_ROWS),
                lambda: _grid(_checked(label, cells(name)), error_cells(data, name)),
                is_visible,
            )

        sheets = [
            sheet(about.name, about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible)
            for about in book.sheets_metadata
        ]
        return load_sheets(label, sheets, source)
    except CalamineError as error:
        raise InputError(
            f"{label} cannot be opened as a workbook ({error}). Save it again, without a password."
        ) from None


def _checked(label: str, sheet: CalamineSheet) -> CalamineSheet:
    limits.check_cells(label, (sheet.end[0] + 1) * (sheet.end[1] + 1) if sheet.end else 0)
    return sheet


def _grid(sheet: CalamineSheet, errors: dict[tuple[int, int], str]) -> Grid:
    """Every cell from A1 on, with errors restored and a label repeated down the rows that it spans."""
    grid: Grid = sheet.to_python(skip_empty_area=False)
    width = len(grid[0]) if grid else 0
    for (row, column), text in errors.items():
        if row < len(grid) and column < width:
            grid[row][column] = text
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(grid) and left < width and not isinstance(grid[top][left], int | float):
            for cells in grid[top + 1 : bottom + 1]:
                cells[left] = grid[top][left]
    return grid
