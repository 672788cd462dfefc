"""The typed rows of a whole source, whatever its format and shape."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import Shape
from bdarma_ops.model.definition.cadence import Dates

NO_FAULT = -1
# The lead of a booking that has no recognition date yet.
OPEN = np.iinfo(np.int32).max


@dataclass(frozen=True, eq=False)
class Rows:
    """Parallel arrays, in the order of the files and their rows.

    `amounts` is `(rows, buckets)` for wide input, and otherwise `(rows, 1)`. `key` is the bucket's code in
    long input and the lead in days in bookings. `file`, `market`, `symbol` and `fault` index the lists
    of `Gathered`. `length` is, for bookings that are spread, the days that they are spread over.
    """

    file: NDArray[np.int16]
    number: NDArray[np.int32]
    market: NDArray[np.int16]
    day: Dates
    key: NDArray[np.int32]
    amounts: NDArray[np.float64]
    symbol: NDArray[np.int16]
    fault: NDArray[np.int32]
    length: NDArray[np.int16] | None = None

    def __len__(self) -> int:
        return len(self.day)

    def take(self, which: NDArray[Any]) -> "Rows":
        if which.dtype == bool and which.all():
            return self
        return replace(self, **{name: values[which] for name, values in self._arrays.items()})

    @classmethod
    def join(cls, parts: list["Rows"]) -> "Rows":
        if len(parts) == 1:
            return parts[0]
        return cls(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in parts[0]._arrays})

    @property
    def _arrays(self) -> dict[str, NDArray[Any]]:
        return {name: values for name, values in vars(self).items() if values is not None}


@dataclass(frozen=True, eq=False)
class Gathered:
    """`rows` and the names behind their codes. `final_day` is the source's last, even past the as-of date.

    `lines`, `drops` and `jobs` go by file: what its numbers count, its drop's place in the order of delivery,
    and its job's code, which files that add up share. `dividers` are the unused columns that may tell a day's
    rows apart, and `currency_column` is the one that `symbols` came from.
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

    def where(self, rows: Rows, index: int | np.integer[Any]) -> str:
        return f"{self.files[rows.file[index]]}, {self.lines[rows.file[index]]} {rows.number[index]}"
