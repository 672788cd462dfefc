"""One table as a sheet. Cells hold full precision, and text is written as text, so no name becomes a formula."""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_range

TEXT, DATE, MONTH, PERCENT, GENERAL = "@", "yyyy-mm-dd", "mmm yyyy", "0%", "General"
MONEY, SIGNED, CENTS = "#,##0", "+#,##0;-#,##0;0", "#,##0.00"
YES_OR_NO = '"Yes";;"No"'
WIDEST = 60
# By column of the table: its heading, and its format.
Columns = Mapping[Any, tuple[str, str]]


@dataclass(frozen=True)
class Sum:
    """A formula that adds up the cells just `above` it, or else those just `before` it in its row.

    The `value` is stored too, for programs that read a workbook without calculating it.
    """

    value: float
    above: int = 0
    before: int = 0

    def formula(self, row: int, place: int) -> str:
        last = (row - 1, place) if self.above else (row, place - 1)
        return f"=SUM({xl_range(row - self.above, place - self.before, *last)})"


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows whose numbers are in `totals` stand out. The first `frozen` columns stay in view."""

    name: str
    table: pd.DataFrame
    columns: Columns
    totals: Collection[int] = ()
    frozen: int = 1

    def write(self, book: xlsxwriter.Workbook) -> None:
        """A column with nothing in it is left out."""
        sheet, table, totals = book.add_worksheet(self.name), self.table, set(self.totals)
        cells = {key: table[key].astype(object).where(table[key].notna(), "").tolist() for key in self.columns}
        shown = [key for key in self.columns if table.empty or any(cell != "" for cell in cells[key])]
        for place, key in enumerate(shown):
            title, form = self.columns[key]
            plain = {"num_format": form, "align": "left" if form == TEXT else "right", "indent": int(form == TEXT)}
            heading = {"num_format": TEXT, "bold": True, "text_wrap": True, "valign": "top", "bg_color": "#E4EEFA"}
            styles = book.add_format(plain), book.add_format(plain | {"bold": True, "top": 1, "bg_color": "#F3F6FA"})
            sheet.set_column(place, place, _width(cells[key], form))
            sheet.write_string(0, place, title, book.add_format(plain | heading))
            for row, cell in enumerate(cells[key], start=1):
                style = styles[is_total := row - 1 in totals]
                if isinstance(cell, Sum):
                    sheet.write_formula(row, place, cell.formula(row, place), style, cell.value)
                elif isinstance(cell, dt.date):
                    sheet.write_datetime(row, place, cell, style)
                elif cell != "":
                    (sheet.write_string if isinstance(cell, str) else sheet.write)(row, place, cell, style)
                elif is_total:
                    sheet.write_blank(row, place, None, style)
        sheet.set_row(0, 48)
        sheet.freeze_panes(1, self.frozen)
        sheet.autofilter(0, 0, len(table), len(shown) - 1)
        sheet.print_area(0, 0, len(table), len(shown) - 1)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)


def _width(cells: list[Any], form: str) -> int:
    """In characters. A spreadsheet shows #### for a number that does not fit."""
    if form == TEXT:
        return min(max(12, 4 + max(map(len, cells), default=0)), WIDEST)
    numbers = (cell.value if isinstance(cell, Sum) else cell for cell in cells if isinstance(cell, float | Sum))
    return max(14, len(f"{max(map(abs, numbers), default=0):+,.2f}") + 2)
