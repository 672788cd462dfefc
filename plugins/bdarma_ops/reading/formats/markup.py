"""HTML tables and SpreadsheetML 2003, which web applications serve under the name .xls."""

import io
import re
from contextlib import suppress
from dataclasses import replace
from html.parser import HTMLParser
from typing import Any
from xml.etree import ElementTree

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells import limits
from bdarma_ops.reading.cells.numbers import NOT_CALCULATED, is_number
from bdarma_ops.reading.cells.table import Table
from bdarma_ops.reading.formats.decoding import to_utf8
from bdarma_ops.reading.formats.sheets import Grid, Sheet, load_sheets

_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"
_HTML = re.compile(rb"<(!doctype\s+html|html|head|body|table|meta|style|div)\b", re.IGNORECASE)
_CHARSET = re.compile(rb"""(?:charset|encoding)=["']?([\w-]+)""", re.IGNORECASE)


def is_spreadsheet_xml(data: bytes) -> bool:
    return bool(re.search(rb"<(\w+:)?Workbook\b", _opening(data)))


def is_html(data: bytes) -> bool:
    return bool(_HTML.search(_opening(data)))


def load_html(label: str, data: bytes, source: Source) -> list[Table]:
    text, notes = _decoded(label, data, source)
    page = _Page(label)
    page.feed(text)
    if page.open_tables:
        raise InputError(f"{label} ends inside a table, so it is cut short. Export it again.")
    if not any(len(cells.rows) > 1 for cells in page.tables):
        raise InputError(
            f"{label} holds HTML with no table, perhaps a failed download. Export it again or, if it opens in a "
            "spreadsheet, save it as xlsx."
        )
    sheets = [Sheet(str(number), cells.grid, cells.grid) for number, cells in enumerate(page.tables, start=1)]
    return [replace(table, notes=notes + table.notes) for table in load_sheets(label, sheets, source)]


def load_spreadsheet_xml(label: str, data: bytes, source: Source) -> list[Table]:
    text, notes = _decoded(label, data, source)
    sheets, cells, is_visible = [], _Cells(label), True
    try:
        if "<!ENTITY" in text:
            raise ValueError("it defines entities")
        for _, element in ElementTree.iterparse(io.StringIO(text.lstrip())):
            if element.tag == f"{_SS}Row":
                _read_row(element, cells)
                element.clear()
            elif element.tag.endswith("}Visible"):
                is_visible = "Hidden" not in (element.text or "")
            elif element.tag == f"{_SS}Worksheet":
                sheets.append(Sheet(element.get(f"{_SS}Name", ""), cells.grid, cells.grid, is_visible))
                cells, is_visible = _Cells(label), True
        if not sheets:
            raise ValueError("it has no sheet")
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{label} is cut short or damaged ({error}). Export it again, or save it as xlsx.") from None
    return [replace(table, notes=notes + table.notes) for table in load_sheets(label, sheets, source)]


def _opening(data: bytes) -> bytes:
    """The first bytes of a file that starts with a tag, in any of the Unicode encodings."""
    start = data[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return start if start.startswith(b"<") else b""


def _decoded(label: str, data: bytes, source: Source) -> tuple[str, tuple[Note, ...]]:
    encoding = source.encoding
    if encoding is None and (declared := _CHARSET.search(data[:4096])):
        with suppress(LookupError, UnicodeError):
            # A declaration that could be read as ASCII rules out UTF-16, whatever it says.
            encoding = declared[1].decode() if "<".encode(declared[1].decode()) == b"<" else None
    data, notes = to_utf8(label, data, encoding)
    return data.decode(), notes


class _Cells:
    """A sheet that is filled a cell at a time, within the limit on its size."""

    def __init__(self, label: str) -> None:
        self._label = label
        self.rows: Grid = []
        self.row = self.column = -1
        self._width = 1

    def start_row(self, row: int | None = None) -> None:
        self.row, self.column = max(self.row + 1, row or 0), 0

    def add(self, value: Any, across: int = 1, down: int = 1) -> None:
        """As in a workbook, a label counts for each row that it spans, and a number only for the first."""
        taken = self.rows[self.row] if self.row < len(self.rows) else []
        while self.column < len(taken) and taken[self.column] is not None:
            self.column += 1
        end = self.column + across
        self._width = max(self._width, end)
        limits.check_cells(self._label, max(len(self.rows), self.row + down) * self._width)
        self.rows += [[] for _ in range(self.row + down - len(self.rows))]
        is_label = down > 1 and isinstance(value, str) and not is_number(value)
        for offset, cells in enumerate(self.rows[self.row : self.row + down]):
            cells += [None] * (end - len(cells))
            cells[self.column : end] = [value if is_label or not offset else "", *[""] * (across - 1)]
        self.column = end

    def grid(self) -> Grid:
        for cells in self.rows:
            cells += [None] * (self._width - len(cells))
        return self.rows


def _read_row(row: ElementTree.Element, cells: _Cells) -> None:
    cells.start_row(int(row.get(f"{_SS}Index", 0)) - 1)
    for cell in row.iterfind(f"{_SS}Cell"):
        cells.column = max(cells.column, int(cell.get(f"{_SS}Index", 0)) - 1)
        data = cell.find(f"{_SS}Data")
        value: str | float = NOT_CALCULATED if cell.get(f"{_SS}Formula") else ""
        if data is not None:
            value = text = "".join(data.itertext())
            if data.get(f"{_SS}Type") == "Number":
                with suppress(ValueError):
                    value = float(text)
            elif data.get(f"{_SS}Type") == "DateTime":
                value = re.sub(r"T00:00:00(\.0+)?$", "", text)
        cells.add(value, *(max(int(cell.get(f"{_SS}Merge{way}", 0)), 0) + 1 for way in ("Across", "Down")))


class _Page(HTMLParser):
    """Gathers each table's cells. HTML may leave out the end tags of cells and rows."""

    def __init__(self, label: str) -> None:
        super().__init__()
        self._label = label
        self.tables: list[_Cells] = []
        self.open_tables: list[_Cells] = []
        self._spans: list[int] = []
        self._text: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._end_cell()
        if tag == "table":
            self.tables.append(_Cells(self._label))
            self.open_tables.append(self.tables[-1])
        elif tag == "br":
            self.handle_data(" ")
        elif self.open_tables:
            if tag == "tr" or (tag in ("td", "th") and self.open_tables[-1].row < 0):
                self.open_tables[-1].start_row()
            if tag in ("td", "th"):
                spans = (re.match(r"\d{0,9}", dict(attrs).get(name) or "") for name in ("colspan", "rowspan"))
                self._spans = [max(int(span[0] or 1), 1) for span in spans if span]

    def handle_endtag(self, tag: str) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._end_cell()
        if tag == "table" and self.open_tables:
            self.open_tables.pop()

    def handle_data(self, data: str) -> None:
        if self._spans:
            self._text.append(data)

    def _end_cell(self) -> None:
        if self._spans:
            self.open_tables[-1].add(" ".join("".join(self._text).split()), *self._spans)
        self._spans, self._text = [], []
