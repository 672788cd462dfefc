"""The typed rows of a whole source, whatever its format and shape."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.cadence import Dates
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import Shape

NO_FAULT = -1


@dataclass(frozen=True, eq=False)
class Rows:
    """Parallel arrays, in the order of the files and their rows.

    `amounts` is `(rows, buckets)` for wide input, and otherwise `(rows, 1)`. `key` is the bucket's code in
    long input and the lead in days in bookings. `file`, `market`, `symbol` and `fault` index the lists
    of `Gathered`.
    """

    file: NDArray[np.int16]
    number: NDArray[np.int32]
    market: NDArray[np.int16]
    day: Dates
    key: NDArray[np.int32]
    amounts: NDArray[np.float64]
    symbol: NDArray[np.int16]
    fault: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.day)

    def take(self, which: NDArray[Any]) -> "Rows":
        if which.dtype == bool and which.all():
            return self
        return replace(self, **{field.name: getattr(self, field.name)[which] for field in fields(self)})

    @classmethod
    def join(cls, parts: list["Rows"]) -> "Rows":
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


@dataclass(frozen=True, eq=False)
class Gathered:
    """`rows` and the names behind their codes. `final_day` is the source's last, even past the as-of date."""

    shape: Shape
    rows: Rows
    files: list[str]
    markets: list[str]
    buckets: list[str]
    symbols: list[str]
    faults: list[str]
    notes: list[Note]
    final_day: np.datetime64

    def where(self, rows: Rows, index: int | np.integer[Any]) -> str:
        return f"{self.files[rows.file[index]]}, row {rows.number[index]}"
