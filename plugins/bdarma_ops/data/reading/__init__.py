"""Files, queries and frames to each market's amounts by day and bucket.

The stages run in the order `files`, `formats`, `shapes`, `rows`, `markets`. Each imports only those before it,
and `cells`.
"""

import datetime

import pandas as pd

from bdarma_ops.data.allocations import Reading
from bdarma_ops.data.reading.cells.table import Table
from bdarma_ops.data.reading.files import fetch
from bdarma_ops.data.reading.formats import load_files
from bdarma_ops.data.reading.formats.database import load_query
from bdarma_ops.data.reading.formats.frames import load_frame
from bdarma_ops.data.reading.markets import read_markets
from bdarma_ops.data.reading.rows import gather
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError

__all__ = ["read_frame", "read_source"]


def read_source(source: Source, as_of: datetime.date | None = None) -> Reading:
    """Read a file, a glob or a query, leaving out the rows that are dated (booked) after `as_of`.

    Raises `InputError` for a fault of the whole source, or when no market can be read.
    """
    return read_markets(gather(_load(source), source, as_of), source)


def read_frame(frame: pd.DataFrame, source: Source | None = None, as_of: datetime.date | None = None) -> Reading:
    """Read a DataFrame whose dates are a column or its index, with the options of `source`."""
    source = source or Source()
    return read_markets(gather([load_frame(frame, source)], source, as_of), source)


def _load(source: Source) -> list[Table]:
    if source.path is not None:
        return load_files(fetch(source.path), source)
    if source.query is None:
        raise InputError("There is nothing to read. Set source.path to a file, or source.query to a query.")
    if source.url is None:
        raise InputError(
            f"The Airflow connection {source.connection!r} is known only inside Airflow. "
            "Set url to a SQLAlchemy URL (--url)."
        )
    return [load_query(source.query, source.url)]
