"""The cells of one file, sheet, query or DataFrame, under their column names."""

import datetime
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bdarma_ops.data.allocations import Note

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` are text without nulls, or typed numbers, dates or timestamps.

    Where a column mixes types, all are text, and `stored` marks the cells that were numbers: their
    decimal mark is a point whatever the cells typed as text use.
    """

    name: str
    cells: pa.ChunkedArray
    stored: Mask | None = None

    @classmethod
    def from_values(cls, name: str, values: Sequence[Any]) -> Self:
        cells = pa.chunked_array([pa.array([cell_text(value) for value in values], pa.string())])
        return cls(name, cells, np.fromiter(map(_is_number, values), bool, len(values)))

    @classmethod
    def join(cls, pieces: Sequence["Column"]) -> Self:
        """Text columns end to end, under the first one's name."""
        cells = pa.chunked_array([chunk for piece in pieces for chunk in piece.cells.chunks], pa.string())
        if all(piece.stored is None for piece in pieces):
            return cls(pieces[0].name, cells)
        stored = [np.zeros(len(piece.cells), bool) if piece.stored is None else piece.stored for piece in pieces]
        return cls(pieces[0].name, cells, np.concatenate(stored))

    @property
    def is_text(self) -> bool:
        return bool(pa.types.is_string(self.cells.type))

    def select(self, keep: Mask) -> "Column":
        if keep.all():
            return self
        return Column(self.name, self.cells.filter(keep), None if self.stored is None else self.stored[keep])

    def as_text(self) -> pa.ChunkedArray:
        return self.cells if self.is_text else pc.fill_null(self.cells.cast(pa.string()), "")

    def text(self, index: int) -> str:
        return cell_text(self.cells[int(index)].as_py()).strip()

    def sample(self, size: int = 200) -> list[str]:
        """The distinct filled cells near the top."""
        texts = (cell_text(value).strip() for value in self.cells.slice(0, 50 * size).unique()[:size].to_pylist())
        return [text for text in texts if text]


@dataclass(frozen=True, eq=False)
class Table:
    """`rows` holds each row's number as a spreadsheet would show it.

    `faults` says, by row number, why a row could not be split into cells; it counts only if the row is
    used. `separator` is set for delimited text, and `unterminated` where its last line has no line end.
    """

    label: str
    columns: list[Column]
    rows: NDArray[np.int32]
    faults: dict[int, str] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    separator: str | None = None
    unterminated: bool = False

    def where(self, index: int) -> str:
        return f"{self.label}, row {self.rows[index]}"

    def select(self, keep: Mask) -> "Table":
        columns = [column.select(keep) for column in self.columns]
        unterminated = self.unterminated and bool(keep[-1])
        return Table(self.label, columns, self.rows[keep], self.faults, self.notes, self.separator, unterminated)


def row_numbers(first: int, count: int) -> NDArray[np.int32]:
    return np.arange(first, first + count, dtype=np.int32)


def cell_text(value: Any) -> str:
    """A Python value as text that reads back as the same number or date."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float):
        return "" if value != value else str(value).removesuffix(".0")
    if isinstance(value, datetime.datetime) and value.tzinfo is None and value.time() == datetime.time.min:
        return value.date().isoformat()
    return str(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, float | numbers.Real | Decimal) and not isinstance(value, bool)
