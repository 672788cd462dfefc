"""Files, queries and frames to each market's amounts by day and bucket.

The stages run in the order `files`, `formats`, `shapes`, `rows`, `markets`. Each imports only those before it,
and `cells`.
"""

import datetime
import os
from typing import Protocol, TypeAlias

import pandas as pd

from bdarma_ops.data.allocations import Reading
from bdarma_ops.data.reading.cells.table import Table
from bdarma_ops.data.reading.files import fetch
from bdarma_ops.data.reading.formats import load_files, load_given
from bdarma_ops.data.reading.formats.database import load_query
from bdarma_ops.data.reading.markets import read_markets
from bdarma_ops.data.reading.rows import gather
from bdarma_ops.data.reading.shapes import shape_tables
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.support.connections import find_database

__all__ = ["Given", "read_frame", "read_source"]


class ArrowStream(Protocol):
    """An Arrow table, a polars DataFrame, or any other table that Arrow can read."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...


Given: TypeAlias = str | os.PathLike[str] | pd.DataFrame | ArrowStream


def read_source(source: Source, as_of: datetime.date | None = None) -> Reading:
    """Read a file, a folder, a glob or a query, leaving out the rows that are dated (booked) after `as_of`.

    Raises `InputError` for a fault of the whole source, or when no market can be read.
    """
    return read_markets(gather(shape_tables(_load(source), source), source, as_of), source)


def read_frame(frame: Given, source: Source | None = None, as_of: datetime.date | None = None) -> Reading:
    """Read a path, a pandas or polars DataFrame, or an Arrow table, with the options of `source`."""
    source = source or Source()
    return read_markets(gather(shape_tables(load_given(frame, source), source), source, as_of), source)


def _load(source: Source) -> list[Table]:
    if source.path is not None:
        return load_files(fetch(source.path), source)
    if source.query is None:
        raise InputError("There is nothing to read. Set source.path to a file, or source.query to a query.")
    return [load_query(source.query, find_database(source.connection, source.url, "url to a SQLAlchemy URL (--url)"))]
