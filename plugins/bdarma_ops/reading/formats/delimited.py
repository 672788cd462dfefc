"""CSV, TSV and their relatives. Python reads the top of the file to find the table; Arrow reads the rest."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells import limits
from bdarma_ops.reading.cells.table import Column, Table, row_numbers
from bdarma_ops.reading.formats.decoding import to_utf8
from bdarma_ops.reading.formats.header import HEAD_ROWS, find_header, table_likeness
from bdarma_ops.reading.formats.selection import cells_of, columns_to_load
from bdarma_ops.support.csv_text import unescape

_SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(rb'"?sep=([\t #-~])"?[,;\t]*(\r\n?|\n)', re.IGNORECASE)
_MARKUP = re.compile(rb'\s*(<\?xml|(\[\s*)?\{\s*")', re.IGNORECASE)
_HEAD_BYTES = 2**20
_BLOCK = 16 * 2**20


def load_delimited(label: str, data: bytes, source: Source) -> list[Table]:
    data, notes = to_utf8(label, data, source.encoding)
    if _MARKUP.match(data):
        raise InputError(f"{label} holds XML or JSON, perhaps a failed download. Export CSV, Parquet or xlsx.")
    declared = _SEPARATOR_LINE.match(data)
    start = declared.end() if declared else 0
    lines = data[start : start + _HEAD_BYTES].splitlines(keepends=True)[: 10 * HEAD_ROWS]
    candidates = declared[1].decode() if declared else _SEPARATORS
    present = [separator for separator in candidates if any(separator.encode() in line for line in lines)]
    heads = {separator: _split_head(lines, separator) for separator in present or candidates[0]}
    limits.check_columns(label, max((row for rows, _ in heads.values() for row in rows), key=len, default=[]))
    separator = max(heads, key=lambda separator: table_likeness(heads[separator][0], source))
    head, lines_read = heads[separator]
    header = find_header(label, head, source)
    start += sum(map(len, lines[: lines_read[header.body - 1]]))
    first_row = header.body + 1 + bool(declared)

    width = _usual_width(head[header.body :], header.names)
    line_count = _count_lines(data, start)
    limits.check_rows(label, line_count)
    names = (header.names + [""] * width)[:width]
    wanted, unread = columns_to_load(names, line_count, source, cells_of(head[header.body :]))
    body, ragged = _split_body(label, pa.py_buffer(data)[start:], separator, width, wanted)
    count = body.num_rows + len(ragged)
    unterminated = count > 0 and not data.endswith((b"\n", b"\r"))
    if count != line_count:
        _check_quotes(label, data[start:], separator, first_row)
    faults = {}
    if unterminated and count == line_count and _has_open_quote(data, separator):
        faults[first_row + count - 1] = "the file ends inside a quoted cell, so it is cut short. Export it again."
    if ragged:
        body = _with_ragged_rows(body, ragged, wanted)
        faults |= {first_row + index: fault for index, cells in ragged.items() if (fault := _width_fault(cells, names))}
    inner_quotes = any(f'{separator} "'.encode() in line or b'="' in line for line in lines)
    columns = [
        Column(unescape(names[index]), _unquote(cells) if inner_quotes else cells, group=header.groups.get(index, ""))
        for index, cells in zip(wanted, body.columns, strict=True)
    ]
    rows = row_numbers(first_row, count)
    return [Table(label, columns, rows, faults, notes, separator, unterminated, unread, titles=header.titles(head))]


def _split(lines: Iterable[str], separator: str, strict: bool = False) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _split_head(lines: list[bytes], separator: str) -> tuple[list[list[str]], list[int]]:
    """The first rows, and how many lines have been read by the end of each."""
    reader = _split((line.decode(errors="ignore") for line in lines), separator)
    rows, lines_read = [], []
    with suppress(csv.Error):
        for row in islice(reader, HEAD_ROWS):
            rows.append([cell.strip() for cell in row])
            lines_read.append(reader.line_num)
    return rows, lines_read


def _usual_width(rows: list[list[str]], names: list[str]) -> int:
    """The width of most rows, which differs from the header's where only one has a trailing separator."""
    widths = Counter(len(row) for row in rows if any(row) and not _width_fault(row, names))
    return widths.most_common(1)[0][0] if widths else len(names)


def _width_fault(cells: list[str], names: list[str]) -> str | None:
    named = max((index + 1 for index, name in enumerate(names) if name), default=0)
    if len(cells) < named:
        return (
            f"the row has {len(cells)} of the header's {named} cells. "
            "If the file is cut short, export it again; otherwise add the missing cells."
        )
    if any(cell.strip() for cell in cells[len(names) :]):
        return (
            f"the row has {len(cells)} cells, but the header has {len(names)}. "
            'Put quotes around any cell that holds the separator, such as "1,234.50".'
        )
    return None


def _count_lines(data: bytes, start: int) -> int:
    ends = data.count(b"\n", start)
    if b"\r" in data:
        ends += data.count(b"\r", start) - data.count(b"\r\n", start)
    return ends + (start < len(data) and not data.endswith((b"\n", b"\r")))


def _split_body(
    label: str, text: pa.Buffer, separator: str, width: int, wanted: list[int]
) -> tuple[pa.Table, dict[int, list[str]]]:
    """The rows of the usual width, and the cells of the others by their position among all rows."""
    types = {str(index): pa.string() for index in wanted}
    ragged: dict[int, list[str]] = {}
    if not text.size:
        return pa.schema(types).empty_table(), ragged

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        try:
            ragged[row.number - 1] = next(_split([row.text], separator), [])
        except csv.Error:
            ragged[row.number - 1] = [row.text]
        return "skip"

    try:
        body = pyarrow.csv.read_csv(
            pa.BufferReader(text),
            # Arrow numbers the rows that it sets aside only when it uses one thread.
            pyarrow.csv.ReadOptions(
                column_names=[str(index) for index in range(width)], use_threads=False, block_size=_BLOCK
            ),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
            ),
            pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types)),
        )
    except pa.ArrowInvalid as error:
        raise InputError(f"{label} cannot be split into rows ({error}). Look for an unclosed quote.") from None
    return body, ragged


def _with_ragged_rows(body: pa.Table, ragged: dict[int, list[str]], wanted: list[int]) -> pa.Table:
    padded = [[cells[index] if index < len(cells) else "" for cells in ragged.values()] for index in wanted]
    extra = pa.table(padded, schema=body.schema)
    if min(ragged) >= body.num_rows:
        return pa.concat_tables([body, extra])
    pieces, taken = [], 0
    for count, position in enumerate(ragged):
        pieces += [body.slice(taken, position - count - taken), extra.slice(count, 1)]
        taken = position - count
    merged = pa.concat_tables([*pieces, body.slice(taken)])
    return merged.combine_chunks() if len(ragged) > 100 else merged


def _check_quotes(label: str, text: bytes, separator: str, first_row: int) -> None:
    """Cells may span lines, but a stray quote must not swallow the rows after it."""
    row = first_row
    try:
        for _ in _split(io.TextIOWrapper(io.BytesIO(text), "utf-8", newline=""), separator, strict=True):
            row += 1
    except csv.Error:
        raise InputError(
            f"{label}, row {row}: a quote opens and is not closed. Remove it, or export the file again."
        ) from None


def _has_open_quote(data: bytes, separator: str) -> bool:
    last_line = data[-_HEAD_BYTES:].splitlines()[-1].decode(errors="ignore")
    return last_line.count('"') % 2 == 1 and f'{separator}"' in last_line


def _unquote(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Arrow keeps quotes that follow a space, and those of `="007"`, which is text to Excel."""
    return pc.replace_substring_regex(cells, r'^(?: +|=)"(.*)" *$', r"\1")
