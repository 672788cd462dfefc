"""Typed columns: DataFrames and Parquet files."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from bdarma_ops.data.reading.cells import limits
from bdarma_ops.data.reading.cells.names import columns_to_load
from bdarma_ops.data.reading.cells.table import Column, Table, cell_text, row_numbers
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError

_FRAME = "DataFrame"
_CHUNK_ROWS = 500_000


def load_frame(frame: pd.DataFrame, source: Source) -> Table:
    """Rows are numbered from 1. An index counts as columns, unless it only numbers the rows."""
    limits.check_rows(_FRAME, len(frame))
    limits.check_columns(_FRAME, frame.shape[1])
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    series = [
        (level.name, pd.Series(level))
        for level in levels
        if (level.name is None or level.name not in frame.columns)
        and (not pd.api.types.is_integer_dtype(level) or level.name is not None)
    ]
    series += [(name[-1] if isinstance(name, tuple) else name, cells) for name, cells in frame.items()]
    names = [cell_text(name).strip() for name, _ in series]
    columns = [_from_series(names[index], series[index][1]) for index in columns_to_load(names, source)]
    return Table(_FRAME, columns, row_numbers(1, len(frame)))


def load_parquet(label: str, data: bytes, source: Source) -> Table:
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        limits.check_rows(label, file.metadata.num_rows)
        names = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        limits.check_columns(label, len(names))
        table = file.read([names[index] for index in columns_to_load(names, source)])
        table.validate(full=True)
        columns = [
            _from_arrow(name.strip(), cells) for name, cells in zip(table.column_names, table.columns, strict=True)
        ]
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(f"{label} is cut short or damaged ({error}). Export or copy it again.") from None
    return Table(label, columns, row_numbers(1, table.num_rows))


def _from_series(name: str, cells: pd.Series) -> Column:
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.to_timestamp()
    try:
        array = pa.array(cells, from_pandas=True)
        return _from_arrow(name, array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array]))
    except (pa.ArrowException, OverflowError, TypeError):
        return Column.from_values(name, cells.tolist())


def _from_arrow(name: str, cells: pa.ChunkedArray) -> Column:
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    kind = cells.type
    if pa.types.is_decimal(kind) or pa.types.is_float32(kind):
        # By way of text, 0.1 stays 0.1.
        cells = cells.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_binary(kind) or pa.types.is_fixed_size_binary(kind):
        return Column.from_values(name, [cell and cell.decode(errors="replace") for cell in cells.to_pylist()])
    elif not any(
        test(kind) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_date, pa.types.is_timestamp)
    ):
        cells = pc.fill_null(cells.cast(pa.string()), "")
    # Text is parsed a chunk at a time, so short chunks keep memory low.
    batches = pa.table({"cells": cells}).to_batches(_CHUNK_ROWS)
    return Column(name, pa.chunked_array([batch[0] for batch in batches], cells.type))
