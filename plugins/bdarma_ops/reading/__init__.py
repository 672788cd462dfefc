"""Files, queries and frames to each market's amounts by day and bucket.

The stages run in the order `files`, `formats`, `shapes`, `rows`, `markets`. Each imports only those before it,
and `cells`.
"""

import datetime
import logging
import os
from dataclasses import replace
from functools import partial
from typing import Protocol, TypeAlias

import pandas as pd

from bdarma_ops.books.log import Log
from bdarma_ops.books.merging import merge
from bdarma_ops.books.renamed import renamed_notes
from bdarma_ops.books.view import as_delivered, view
from bdarma_ops.data.allocations import Allocations, Reading
from bdarma_ops.data.source import MAX_BUCKETS, Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells.table import Table
from bdarma_ops.reading.cells.wording import listed, quoted
from bdarma_ops.reading.files import fetch
from bdarma_ops.reading.formats import load_files, load_given
from bdarma_ops.reading.markets import Delivered, read_markets
from bdarma_ops.reading.rows import gather
from bdarma_ops.reading.shapes import Shaped, shape_tables
from bdarma_ops.support.connections import find_database

__all__ = ["Delivered", "Given", "deliveries", "read_frame", "read_source"]

log = logging.getLogger(__name__)


class ArrowStream(Protocol):
    """An Arrow table, a polars DataFrame, or any other table that Arrow can read."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...


Given: TypeAlias = str | os.PathLike[str] | pd.DataFrame | ArrowStream


def read_source(source: Source, as_of: datetime.date | None = None, keeps_pasts: bool = False) -> Reading:
    """Read a file, a folder, a glob or a query, as it stood on `as_of`.

    Raises `InputError` for a fault of the whole source, or when no market can be read.
    """
    return _on_their_own(deliveries(source, as_of), source, as_of, keeps_pasts)


def read_frame(
    frame: Given, source: Source | None = None, as_of: datetime.date | None = None, keeps_pasts: bool = False
) -> Reading:
    """Read a path, a pandas or polars DataFrame, or an Arrow table, with the options of `source`."""
    source = source or Source()
    delivered = _delivered(shape_tables(load_given(frame, source), source), source, as_of)
    return _on_their_own(delivered, source, as_of, keeps_pasts)


def deliveries(source: Source, as_of: datetime.date | None, may_be_empty: bool = False) -> Delivered:
    """As `read_source`, but with bookings and snapshots still to be merged into their books."""
    shaped = shape_tables(_load(source), source)
    return Delivered({}, {}) if may_be_empty and not shaped.tables else _delivered(shaped, source, as_of)


def _delivered(shaped: Shaped, source: Source, as_of: datetime.date | None) -> Delivered:
    delivered = read_markets(gather(shaped, source, as_of), source, as_of)
    if delivered.failures and not delivered.markets:
        raise _all_failed(delivered.failures)
    return delivered


def _on_their_own(delivered: Delivered, source: Source, as_of: datetime.date | None, keeps_pasts: bool) -> Reading:
    """Merge each market's exports into empty books."""
    reading, behind = Reading({}, delivered.failures), delivered.behind
    for name in list(delivered.markets):
        market = delivered.markets.pop(name)
        try:
            if isinstance(market, Allocations):
                reading.markets[name] = market
            elif not market.is_left_out:
                merged = merge(Log(), market, source, as_of)
                reading.markets[name] = as_delivered(
                    view(merged.books, name, source.edges, as_of), market, merged, source
                )
                if keeps_pasts:
                    reading.pasts[name] = partial(view, merged.books, name, source.edges)
        except InputError as error:
            reading.failures[name] = str(error)
    if not reading.markets:
        raise _all_failed(reading.failures)
    for old in (reading.markets[name] for name in behind if name in reading.markets):
        for name, new in reading.markets.items():
            if name not in behind and (notes := renamed_notes(old, new)):
                reading.markets[name] = replace(new, notes=(*new.notes, *notes))
    by_buckets: dict[tuple[str, ...], list[str]] = {}
    for name, allocations in reading.markets.items():
        by_buckets.setdefault(allocations.buckets, []).append(name)
    for buckets, owners in by_buckets.items():
        whose = f" of {listed(owners)}" if len(by_buckets) > 1 else ""
        log.info("The buckets%s are %s.", whose, listed(buckets, MAX_BUCKETS))
    return reading


def _all_failed(failures: dict[str, str]) -> InputError:
    lines = [f"Market {quoted(name)}: {text}" if len(failures) > 1 else text for name, text in failures.items()]
    return InputError("\n".join(lines[:5]) or "Every row is left out. Check the filter (--where), and the leads.")


def _load(source: Source) -> list[Table]:
    if source.path is not None:
        return load_files(fetch(source.path), source)
    if source.query is None:
        raise InputError("There is nothing to read. Set source.path to a file, or source.query to a query.")
    from bdarma_ops.reading.formats.database import load_query  # SQLAlchemy is slow to import

    return [load_query(source.query, find_database(source.connection, source.url, "url to a SQLAlchemy URL (--url)"))]
