"""Stage 2, a `File`, a query or a frame to `Table`s of cells. A new file format is a line of `FORMATS`."""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import replace

import pyarrow as pa

from bdarma_ops.data.source import Source
from bdarma_ops.reading.cells import limits
from bdarma_ops.reading.cells.names import positions
from bdarma_ops.reading.cells.table import Column, Table, row_numbers
from bdarma_ops.reading.files import File, fetch
from bdarma_ops.reading.files.partitions import Place
from bdarma_ops.reading.formats.delimited import load_delimited
from bdarma_ops.reading.formats.frames import load_frame, load_parquet
from bdarma_ops.reading.formats.markup import is_html, is_spreadsheet_xml, load_html, load_spreadsheet_xml
from bdarma_ops.reading.formats.workbook import load_workbook

# Whether a file's bytes are in the format, and its loader. The first that fits is used.
FORMATS: tuple[tuple[Callable[[bytes], object], Callable[[str, bytes, Source], list[Table]]], ...] = (
    (re.compile(rb"PAR1").match, load_parquet),
    (re.compile(rb"PK\x03\x04|\xd0\xcf\x11\xe0").match, load_workbook),
    (is_spreadsheet_xml, load_spreadsheet_xml),
    (is_html, load_html),
    (lambda _: True, load_delimited),
)


def load_given(given: object, source: Source) -> list[Table]:
    """What a caller in Python hands over: a path or a frame."""
    if isinstance(given, str | os.PathLike):
        return load_files(fetch(os.fspath(given)), source)
    return [load_frame(given, source)]


def load_files(files: Iterable[File], source: Source) -> list[Table]:
    tables, rows = [], 0
    for file in files:
        # A job writes a part for each of its tasks, even one that had no rows.
        if file.place.job and not file.data:
            tables.append(Table(file.label, [], row_numbers(1, 0)))
            continue
        load = next(load for fits, load in FORMATS if fits(file.data))
        for table in load(file.label, file.data, source):
            tables.append(_in_place(table, file.place))
            rows += len(table.rows)
            limits.check_rows(file.label, rows)
    return tables


def _in_place(table: Table, place: Place) -> Table:
    keys = [
        Column(name, pa.chunked_array([pa.repeat(value, len(table.rows))]), in_path=True)
        for name, value in place.keys.items()
        if not positions(name, table.names)
    ]
    return replace(table, columns=table.columns + keys, drop=place.drop, job=place.job)
