"""What each of a market's published runs posted. The next run holds its closed periods at that."""

import datetime as dt
import logging

import numpy as np
import pandas as pd

from bdarma_ops.books.postings import Postings
from bdarma_ops.errors import DamagedFileError
from bdarma_ops.store.files import Files
from bdarma_ops.store.formats import parse_table, table_bytes
from bdarma_ops.support.naming import safe_name

log = logging.getLogger(__name__)

_DAYS = ("as_of", "closed_from", "closed_through")


def postings_bytes(postings: Postings) -> bytes:
    rows = pd.concat([postings.added.assign(is_added=True), postings.released.assign(is_added=False)])
    return table_bytes(rows, **{name: str(getattr(postings, name)) for name in _DAYS})


def parse_postings(content: bytes, where: str) -> Postings:
    rows, record = parse_table(content, where)
    rows = rows.astype(dict.fromkeys(rows.select_dtypes("datetime"), "datetime64[s]"))
    is_added = rows.pop("is_added")
    as_of, closed_from, closed_through = (np.datetime64(record[name]) for name in _DAYS)
    added, released = (rows[own].reset_index(drop=True) for own in (is_added, ~is_added))
    return Postings(as_of, added, released, closed_from, closed_through)


class PublishedPostings:
    """Writers hold the market's publishing lock."""

    def __init__(self, files: Files, market: str) -> None:
        self._files, self._folder = files, f"postings/{safe_name(market)}"

    def _name(self, as_of: dt.date) -> str:
        return f"{self._folder}/{as_of}.parquet"

    def dates(self) -> list[dt.date]:
        names = [name for name in self._files.names(self._folder) if name.endswith(".parquet")]
        return sorted(dt.date.fromisoformat(name.removesuffix(".parquet")) for name in names)

    def read(self, as_of: dt.date) -> Postings | None:
        """None if that run kept none, or if they are damaged."""
        content = self._files.read(self._name(as_of))
        try:
            return None if content is None else parse_postings(content, self._files.uri(self._name(as_of)))
        except DamagedFileError as error:
            log.warning("%s The run does without it, so check any period that closed on %s.", error, as_of)
            return None

    def last(self, as_of: dt.date) -> Postings | None:
        """The newest that can be read, up to that date."""
        return next(filter(None, (self.read(day) for day in reversed(self.dates()) if day <= as_of)), None)

    def replace(self, as_of: dt.date, content: bytes | None) -> None:
        if content is None:
            self._files.remove(self._name(as_of))
        else:
            self._files.write(self._name(as_of), content)

    def clear(self) -> None:
        for day in self.dates():
            self.replace(day, None)
