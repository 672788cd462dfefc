"""A market's books in the lake: two Parquet files for each merge, which are never changed once they count."""

import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from bdarma_ops.books.log import ENTRY_TYPES, NO_ENTRIES, SUM_TYPES, Entries, Log, Merged, Segment, Sums
from bdarma_ops.books.merging import Merge
from bdarma_ops.errors import DamagedFileError
from bdarma_ops.store.files import Files
from bdarma_ops.store.formats import arrow_bytes, fingerprint, parse_columns, parse_table
from bdarma_ops.support.naming import safe_name

_READERS = 8
# After the first, the sums of so many merges are also stored as one file, so that a run reads few.
_BLOCK = 32


class Extent(NamedTuple):
    """The first `merges` of a log. Starting the history again begins another, so that earlier runs keep theirs."""

    log: str
    merges: int


class BookFiles:
    def __init__(self, files: Files, market: str) -> None:
        self._files, self._folder = files, f"books/{safe_name(market)}"

    def read(self, extent: Extent | None) -> Log:
        if extent is None:
            return Log()
        blocked = (extent.merges - 1) // _BLOCK * _BLOCK
        names = [self._name(extent.log, 0, "sums")]
        names += [self._name(extent.log, last, "block") for last in range(_BLOCK, blocked + 1, _BLOCK)]
        names += [self._name(extent.log, number, "sums") for number in range(blocked + 1, extent.merges)]
        with ThreadPoolExecutor(_READERS) as pool:
            segments = tuple(pool.map(self._segment, names))
        return Log(segments, partial(self._entries, extent.log, [size for each in segments for size in each.sizes]))

    def append(self, extent: Extent | None, merge: Merge) -> Extent:
        """The files count once the caller has stored the new extent. Until then a retry overwrites them."""
        log, number = extent or (uuid.uuid4().hex[:12], 0)
        segment = merge.books.segments[-1]
        if any(segment.sizes):
            parts = [pa.table({name: part.arrays[name] for name in ENTRY_TYPES}) for part in merge.entries]
            self._files.write(self._name(log, number, "entries"), arrow_bytes(pa.concat_tables(parts)))
        self._files.write(self._name(log, number, "sums"), _sums_bytes(Log((segment,))))
        if number and not number % _BLOCK:
            self._files.write(self._name(log, number, "block"), _sums_bytes(Log(merge.books.segments[-_BLOCK:])))
        return Extent(log, number + 1)

    def logs(self) -> list[str]:
        return self._files.names(self._folder)

    def remove(self, log: str) -> None:
        self._files.remove(f"{self._folder}/{log}")

    def _name(self, log: str, number: int, part: str) -> str:
        return f"{self._folder}/{log}/{number:06d}.{part}.parquet"

    def _content(self, name: str) -> tuple[bytes, str]:
        if (content := self._files.read(name)) is None:
            raise DamagedFileError(f"{self._files.uri(name)} is missing.")
        return content, self._files.uri(name)

    def _segment(self, name: str) -> Segment:
        content, where = self._content(name)
        table, about = parse_table(content, where)
        # Parquet's checksums cover the pages, but not the metadata.
        if about.pop("check", None) != fingerprint(about) or list(table) != list(SUM_TYPES):
            raise DamagedFileError(f"{where} is damaged (its description has changed).")
        return Segment(
            Sums(**{name: table[name].to_numpy() for name in SUM_TYPES}),
            [Merged(**export) for export in about["exports"]],
            {int(day): origin for day, origin in about["origins"].items()},
            tuple(about["sizes"]),
            {int(day): last for day, last in about["horizons"].items()},
        )

    def _entries(self, log: str, sizes: list[int]) -> Entries:
        ends = np.cumsum(sizes)
        columns = {name: np.empty(ends[-1], kind) for name, kind in ENTRY_TYPES.items()}

        def fill(number: int) -> None:
            if size := sizes[number]:
                own = {name: values[ends[number] - size : ends[number]] for name, values in columns.items()}
                parse_columns(*self._content(self._name(log, number, "entries")), own)

        with ThreadPoolExecutor(_READERS) as pool:
            list(pool.map(fill, range(len(sizes))))
        return NO_ENTRIES.with_(**columns)


def _sums_bytes(books: Log) -> bytes:
    about = {
        "exports": [asdict(export) for export in books.exports],
        "origins": {str(day): origin for day, origin in books.origins.items()},
        "sizes": [size for segment in books.segments for size in segment.sizes],
        "horizons": {str(day): last for day, last in books.horizons.items()},
    }
    sums = Sums.join([segment.sums for segment in books.segments])
    return arrow_bytes(pa.table(sums.arrays), **about, check=fingerprint(about))
