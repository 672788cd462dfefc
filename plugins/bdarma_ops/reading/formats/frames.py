"""Typed columns: pandas frames, Arrow tables and whatever converts to them, and Parquet files."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells import limits
from bdarma_ops.reading.cells.table import EXACT_BELOW, Column, Table, cell_text, row_numbers
from bdarma_ops.reading.cells.wording import listed
from bdarma_ops.reading.formats.header import HEAD_ROWS
from bdarma_ops.reading.formats.selection import columns_to_load

_FRAME = "DataFrame"
_CHUNK_ROWS = 500_000


def load_frame(frame: object, source: Source) -> Table:
    """Rows are numbered from 1."""
    if isinstance(frame, pd.DataFrame):
        return _from_pandas(frame, source)
    kind = f"{type(frame).__module__.partition('.')[0]}.{type(frame).__name__}".removeprefix("builtins.")
    remedy = "Call its collect() first" if hasattr(frame, "collect") else "Convert it, as with pandas.DataFrame(...)"
    try:
        # One column can be an Arrow stream too, but not one of a table.
        table = pa.RecordBatchReader.from_stream(frame).read_all()
    except (TypeError, pa.ArrowException):
        raise InputError(
            f"Cannot read a {kind}. Give a path, a pandas or polars DataFrame, or an Arrow table. {remedy}."
        ) from None
    return _from_table(_FRAME, table, len(table), table.select, source)


def _from_pandas(frame: pd.DataFrame, source: Source) -> Table:
    """An index counts as columns, unless it only numbers the rows. Two levels of names are a two-row header."""
    limits.check_rows(_FRAME, len(frame))
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    series = [
        (level.name, pd.Series(level))
        for level in levels
        if (level.name is None or level.name not in frame.columns)
        and (not pd.api.types.is_integer_dtype(level) or level.name is not None)
    ]
    series += frame.items()
    labels = [
        ["", "", *filter(None, (cell_text(part).strip() for part in (name if isinstance(name, tuple) else [name])))]
        for name, _ in series
    ]
    names = [label[-1] for label in labels]
    limits.check_columns(_FRAME, names)
    wanted, unread = columns_to_load(
        names, len(frame), source, lambda index: map(cell_text, series[index][1].iloc[:HEAD_ROWS])
    )
    columns = [replace(_from_series(names[index], series[index][1]), group=labels[index][-2]) for index in wanted]
    return Table(_FRAME, columns, row_numbers(1, len(frame)), unread=unread)


def load_parquet(label: str, data: bytes, source: Source) -> list[Table]:
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        top = pa.Table.from_batches(islice(file.iter_batches(HEAD_ROWS), 1), file.schema_arrow)
        return [_from_table(label, top, file.metadata.num_rows, file.read, source)]
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(f"{label} is cut short or damaged ({error}). Export or copy it again.") from None


def _from_table(label: str, top: pa.Table, rows: int, read: Callable[[list[str]], pa.Table], source: Source) -> Table:
    """`top` has at least the first rows, and `read` gives whole columns by name."""
    limits.check_rows(label, rows)
    names = [field.name for field in top.schema if not pa.types.is_nested(field.type)]
    limits.check_columns(label, names)
    if repeated := [name for name, count in Counter(top.column_names).items() if count > 1]:
        raise InputError(f"{label} has more than one column named {listed(repeated)}. Rename or remove one.")
    wanted, unread = columns_to_load(names, rows, source, lambda index: _peek(top[names[index]]))
    table = read([names[index] for index in wanted])
    table.validate(full=True)
    columns = [_from_arrow(name.strip(), table[name]) for name in table.column_names]
    return Table(label, columns, row_numbers(1, rows), unread=unread)


def _peek(cells: pa.ChunkedArray) -> list[str]:
    """A column of a type that has no text is of no interest, and must not stop the others from being read."""
    try:
        return _from_arrow("", cells[:HEAD_ROWS]).sample()
    except (pa.ArrowException, ValueError, OverflowError):
        return []


def _from_series(name: str, cells: pd.Series) -> Column:
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.astype(str) if cells.dtype == "period[M]" else cells.dt.to_timestamp()
    try:
        array = pa.array(cells, from_pandas=True)
        return _from_arrow(name, array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array]))
    except (pa.ArrowException, OverflowError, TypeError):
        return Column.from_values(name, cells.tolist())


def _from_arrow(name: str, cells: pa.ChunkedArray) -> Column:
    if pa.types.is_dictionary(cells.type):
        values = pa.string() if pa.types.is_string_view(cells.type.value_type) else cells.type.value_type
        cells = pa.chunked_array([chunk.dictionary.cast(values).take(chunk.indices) for chunk in cells.chunks], values)
    if isinstance(cells.type, pa.BaseExtensionType):
        cells = pa.chunked_array([chunk.storage for chunk in cells.chunks], cells.type.storage_type)
    kind, stored = cells.type, None
    if pa.types.is_decimal(kind) or pa.types.is_float32(kind):
        # By way of text, 0.1 stays 0.1.
        texts = cells.cast(pa.string())
        cells = texts.cast(pa.float64())
        if pa.types.is_decimal(kind) and (pc.max(pc.abs(cells)).as_py() or 0) >= EXACT_BELOW:
            # Only text keeps every digit of a long id.
            texts = pc.replace_substring_regex(texts, r"\.0+$", "")
            cells, stored = pc.fill_null(texts, ""), np.ones(len(cells), bool)
    elif pa.types.is_duration(kind):
        cells = pc.divide(cells.cast(pa.duration("s"), safe=False).cast(pa.int64()), 86_400.0)
    elif "binary" in str(kind):
        return Column.from_values(name, cells.to_pylist())
    elif not any(
        test(kind) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_date, pa.types.is_timestamp)
    ):
        cells = pc.fill_null(cells.cast(pa.string()), "")
    # Text is parsed a chunk at a time, so short chunks keep memory low.
    batches = pa.table({"cells": cells}).to_batches(_CHUNK_ROWS)
    cells = pa.chunked_array([batch[0] for batch in batches], cells.type)
    return Column(name, cells, stored, exact_below=2**24 if pa.types.is_float32(kind) else EXACT_BELOW)
