"""The cells of one file, sheet, query or DataFrame, under their column names."""

import datetime
import numbers
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bdarma_ops.data.allocations import Note

Mask = NDArray[np.bool_]

_SAMPLE = 200
# From here on, a float cannot tell one whole number from the next.
EXACT_BELOW = 2**53


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` are text without nulls, or typed numbers, dates or timestamps.

    Where a column mixes types, all are text, and `stored` marks the cells that were numbers: their
    decimal mark is a point whatever the cells typed as text use. `group` is the name above this one in a
    two-row header. `in_path` marks the key of a partition, which a folder's name gave. A float has
    kept every digit of a whole number that is less than `exact_below`.
    """

    name: str
    cells: pa.ChunkedArray
    stored: Mask | None = None
    group: str = ""
    in_path: bool = False
    exact_below: int = EXACT_BELOW

    @classmethod
    def from_values(cls, name: str, values: Sequence[Any]) -> Self:
        cells = pa.chunked_array([pa.array([cell_text(value) for value in values], pa.string())])
        return cls(name, cells, np.fromiter(map(_is_number, values), bool, len(values)))

    @classmethod
    def join(cls, pieces: Sequence["Column"]) -> Self:
        """Columns end to end, as text, under the first one's name."""
        cells = pa.chunked_array([chunk for piece in pieces for chunk in piece.as_text().chunks], pa.string())
        if all(piece.stored is None and piece.is_text for piece in pieces):
            return cls(pieces[0].name, cells)
        stored = [np.full(len(each.cells), not each.is_text) if each.stored is None else each.stored for each in pieces]
        return cls(pieces[0].name, cells, np.concatenate(stored))

    @property
    def is_text(self) -> bool:
        return bool(pa.types.is_string(self.cells.type))

    def select(self, keep: Mask) -> "Column":
        if keep.all():
            return self
        return replace(self, cells=self.cells.filter(keep), stored=None if self.stored is None else self.stored[keep])

    def take(self, rows: NDArray[np.intp]) -> "Column":
        return replace(self, cells=self.cells.take(rows), stored=None if self.stored is None else self.stored[rows])

    def matching(self, test: Callable[[str], bool]) -> Mask:
        """The rows whose trimmed text passes `test`, which sees each distinct cell once."""
        cells = self.as_text()
        passed = [text for text in cells.unique().to_pylist() if test(text.strip())]
        return np.array(pc.is_in(cells, pa.array(passed, pa.string())), bool)

    def as_text(self) -> pa.ChunkedArray:
        return self.cells if self.is_text else pc.fill_null(self.cells.cast(pa.string()), "")

    def text(self, index: int) -> str:
        return cell_text(self.cells[int(index)].as_py()).strip()

    def sample(self) -> list[str]:
        """The distinct filled cells near the top."""
        return self._sample

    @cached_property
    def _sample(self) -> list[str]:
        distinct = self.cells.slice(0, 50 * _SAMPLE).unique()[:_SAMPLE].to_pylist()
        return [text for value in distinct if (text := cell_text(value).strip())]


@dataclass(frozen=True, eq=False)
class Table:
    """`rows` holds each row's number as a spreadsheet would show it.

    `faults` says, by row number, why a row could not be split into cells; it counts only if the row is
    used. `separator` is set for delimited text, and `unterminated` where its last line has no line end.
    `unread` names the columns that were not loaded. `line` is what `rows` counts, which is columns once the
    table is transposed. Tables of one `drop` are pieces of one table, and do not correct each other; those
    of one `job` add up. `titles` are the texts above and below the header that name no column.
    """

    label: str
    columns: list[Column]
    rows: NDArray[np.int32]
    faults: dict[int, str] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    separator: str | None = None
    unterminated: bool = False
    unread: tuple[str, ...] = ()
    line: str = "row"
    drop: str = ""
    job: str = ""
    titles: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def where(self, index: int) -> str:
        return f"{self.label}, {self.line} {self.rows[index]}"

    def select(self, keep: Mask) -> "Table":
        columns = [column.select(keep) for column in self.columns]
        unterminated = self.unterminated and bool(keep[-1])
        return replace(self, columns=columns, rows=self.rows[keep], unterminated=unterminated)

    def noting(self, note: Note) -> "Table":
        return replace(self, notes=(*self.notes, note))


def row_numbers(first: int, count: int) -> NDArray[np.int32]:
    return np.arange(first, first + count, dtype=np.int32)


def cell_text(value: Any) -> str:
    """A Python value as text that reads back as the same number or date."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float):
        if EXACT_BELOW <= abs(value) < 1e16:
            # The exponent shows that its last digit may be lost, as it does from 1e16 on.
            return f"{value:.15e}"
        return "" if value != value else str(value).removesuffix(".0")
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, bytes | memoryview):
        return _bytes_text(bytes(value))
    if isinstance(value, datetime.datetime) and value.tzinfo is None and value.time() == datetime.time.min:
        return value.date().isoformat()
    return str(value)


def _bytes_text(value: bytes) -> str:
    """Different bytes never give the same text. Sixteen that are no text are a UUID."""
    text = value.decode(errors="surrogateescape")
    if len(value) == 16 and not text.isprintable():
        return str(uuid.UUID(bytes=value))
    return value.decode(errors="backslashreplace")


def _is_number(value: Any) -> bool:
    return isinstance(value, float | numbers.Real | Decimal) and not isinstance(value, bool)
