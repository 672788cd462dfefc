"""A market's books in the lake: two Parquet files for each merge, which are never changed once they count."""

import uuid
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pydantic import TypeAdapter

from bdarma_ops.books.decision import Decision
from bdarma_ops.books.log import ENTRY_TYPES, NO_ENTRIES, SUM_TYPES, Entries, Log, Occasion, Segment, Sums
from bdarma_ops.errors import DamagedFileError
from bdarma_ops.store.files import Files
from bdarma_ops.store.formats import arrow_bytes, fingerprint, parse_columns, parse_table
from bdarma_ops.store.legacy.books import ADDED_TO_ENTRIES, ADDED_TO_SUMS, described_merges
from bdarma_ops.support.naming import safe_name

_READERS = 8
# After the first, the sums of so many merges are also stored as one file, so that a run reads few.
_BLOCK = 32
_DECISIONS, _OCCASION = TypeAdapter(tuple[Decision, ...]), TypeAdapter(Occasion)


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
        blocks = [range(last + 1 - _BLOCK, last + 1) for last in range(_BLOCK, blocked + 1, _BLOCK)]
        singles = [range(number, number + 1) for number in (0, *range(blocked + 1, extent.merges))]
        with ThreadPoolExecutor(_READERS) as pool:
            parts = pool.map(partial(self._segments, extent.log), [singles[0], *blocks, *singles[1:]])
            books = Log(tuple(segment for part in parts for segment in part))
        sizes = {number: books.record[number].size for number in books.standing}
        return Log(books.record, partial(self._entries, extent.log, sizes))

    def append(self, extent: Extent | None, record: Sequence[Segment], entries: Sequence[Entries] = ()) -> Extent:
        """Store the last segment of `record`. It counts once the caller has stored the new extent.

        Until then a retry overwrites its files.
        """
        log, number = extent or (uuid.uuid4().hex[:12], 0)
        if record[-1].size:
            parts = [pa.table({name: part.arrays[name] for name in ENTRY_TYPES}) for part in entries]
            self._files.write(self._name(log, number, "entries"), arrow_bytes(pa.concat_tables(parts)))
        self._files.write(self._name(log, number, "sums"), _sums_bytes(record[-1:]))
        if number and not number % _BLOCK:
            self._files.write(self._name(log, number, "block"), _sums_bytes(record[-_BLOCK:]))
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

    def _segments(self, log: str, numbers: range) -> list[Segment]:
        content, where = self._content(self._name(log, numbers[-1], "block" if len(numbers) > 1 else "sums"))
        table, about = parse_table(content, where)
        table = table.assign(
            **{name: np.array(value, SUM_TYPES[name]) for name, value in ADDED_TO_SUMS.items() if name not in table}
        )
        # Parquet's checksums cover the pages, but not the metadata.
        if about.pop("check", None) != fingerprint(about) or list(table) != list(SUM_TYPES):
            raise DamagedFileError(f"{where} is damaged (its description has changed).")
        if not (described := described_merges(about, len(table))):
            return [each for number in numbers for each in self._segments(log, range(number, number + 1))]
        sums = Sums(**{name: table[name].to_numpy() for name in SUM_TYPES})
        ends = np.cumsum([each["rows"] for each in described])
        return [
            _segment(each, sums.take(slice(end - each["rows"], end))) for each, end in zip(described, ends, strict=True)
        ]

    def _entries(self, log: str, sizes: dict[int, int]) -> Entries:
        """`sizes` goes by the number of the merge."""
        columns = {name: np.empty(sum(sizes.values()), kind) for name, kind in ENTRY_TYPES.items()}

        def fill(number: int, end: int) -> None:
            if size := sizes[number]:
                own = {name: values[end - size : end] for name, values in columns.items()}
                parse_columns(*self._content(self._name(log, number, "entries")), own, ADDED_TO_ENTRIES)

        with ThreadPoolExecutor(_READERS) as pool:
            list(pool.map(fill, sizes, np.cumsum(list(sizes.values()))))
        return NO_ENTRIES.with_(**columns)


def _segment(about: dict[str, Any], sums: Sums) -> Segment:
    return Segment(
        sums,
        _DECISIONS.validate_python(about["decisions"]),
        {int(day): origin for day, origin in about["origins"].items()},
        about["size"],
        {int(day): last for day, last in about["horizons"].items()},
        _OCCASION.validate_python(about["occasion"]),
    )


def _sums_bytes(segments: Sequence[Segment]) -> bytes:
    merges = [
        {
            "rows": len(segment.sums),
            "decisions": [asdict(decision) for decision in segment.decisions],
            "origins": {str(day): origin for day, origin in segment.origins.items()},
            "size": segment.size,
            "horizons": {str(day): last for day, last in segment.horizons.items()},
            "occasion": asdict(segment.occasion),
        }
        for segment in segments
    ]
    sums = Sums.join([segment.sums for segment in segments])
    return arrow_bytes(pa.table(sums.arrays), merges=merges, check=fingerprint({"merges": merges}))
