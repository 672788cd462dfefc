"""The typed rows of a whole source, whatever its format and shape."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.parallel import Parallel
from bdarma_ops.data.source import ColumnRole, Shape
from bdarma_ops.model.definition.cadence import Dates

NO_FAULT = -1
# The lead of a booking that has no recognition date yet.
OPEN = np.iinfo(np.int32).max


@dataclass(frozen=True, eq=False)
class Rows(Parallel):
    """Parallel arrays, in the order of the files and their rows.

    `amounts` is `(rows, buckets)` for wide input, and otherwise `(rows, 1)`. `key` is the bucket's code in
    long input and the lead in days in bookings. `file`, `market`, `symbol` and `fault` index the lists
    of `Gathered`. The fields from `length` on are those of a booking's `Lines`, and `exported` is the day of
    its snapshot. `part` is a digest of its line or item.
    """

    file: NDArray[np.int16]
    number: NDArray[np.int32]
    market: NDArray[np.int16]
    day: Dates
    key: NDArray[np.int32]
    amounts: NDArray[np.float64]
    symbol: NDArray[np.int16]
    fault: NDArray[np.int32]
    length: NDArray[np.int16]
    hidden: NDArray[np.bool_]
    id: NDArray[np.uint64]
    stamp: NDArray[np.int64]
    time: NDArray[np.int32]
    edited: NDArray[np.int32]
    cancelled: NDArray[np.int32]
    ends_by: NDArray[np.int8]
    exported: NDArray[np.int32]
    part: NDArray[np.uint64]


@dataclass(frozen=True, eq=False)
class Gathered:
    """`rows` and the names behind their codes. `final_day` is the source's last, even past the as-of date.

    `lines`, `drops` and `jobs` go by file: what its numbers count, its drop's place in the order of delivery,
    and its job's code, which files that add up share. `dividers` are the unused columns that may tell a day's
    rows apart, and `currency_column` is the one that `symbols` came from. `columns` names each role's, and
    `has_stays` says that rows give the length or the end of their stay. Of the last file, `header` has all the
    columns' names, and `last_columns` those that have a meaning, by that meaning.
    """

    shape: Shape
    rows: Rows
    files: list[str]
    markets: list[str]
    buckets: list[str]
    symbols: list[str]
    faults: list[str]
    notes: list[Note]
    final_day: np.datetime64
    lines: list[str]
    drops: NDArray[np.int16]
    jobs: NDArray[np.int16]
    dividers: list[str]
    currency_column: str | None
    columns: dict[ColumnRole, str]
    has_stays: bool
    header: tuple[str, ...]
    last_columns: dict[str, str]

    def where(self, rows: Rows, index: int | np.integer[Any]) -> str:
        return f"{self.files[rows.file[index]]}, {self.lines[rows.file[index]]} {rows.number[index]}"
