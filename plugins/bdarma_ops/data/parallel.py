"""A table as a dataclass of NumPy arrays, which costs far less per operation than a DataFrame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Parallel:
    """The fields that are arrays have one element for each row. Other fields describe the whole."""

    @property
    def arrays(self) -> dict[str, NDArray[Any]]:
        return {name: values for name, values in vars(self).items() if isinstance(values, np.ndarray)}

    def __len__(self) -> int:
        return len(next(iter(self.arrays.values())))

    def take(self, which: NDArray[Any] | slice) -> Self:
        if isinstance(which, np.ndarray) and which.dtype == bool and which.all():
            return self
        taken = {name: values[which] for name, values in self.arrays.items() if not _is_constant(values)}
        rows = len(next(iter(taken.values())) if taken else np.empty(len(self), bool)[which])
        same = {
            name: constant(values[0], values.dtype, rows) for name, values in self.arrays.items() if name not in taken
        }
        return self.with_(**taken, **same)

    def with_(self, **changes: Any) -> Self:
        return replace(self, **changes)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        first, *rest = [part for part in parts if len(part)] or parts[:1]
        if not rest:
            return first
        return first.with_(**{name: _joined([vars(each)[name] for each in (first, *rest)]) for name in first.arrays})


def constant(value: Any, dtype: Any, rows: int) -> NDArray[Any]:
    """A read-only column that takes no memory."""
    return np.broadcast_to(np.array(value, dtype), rows)


def _is_constant(values: NDArray[Any]) -> bool:
    return values.strides == (0,) and len(values) > 0


def _joined(columns: list[NDArray[Any]]) -> NDArray[Any]:
    if all((_is_constant(each) or each.shape == (1,)) and each[0] == columns[0][0] for each in columns):
        return constant(columns[0][0], columns[0].dtype, sum(map(len, columns)))
    return np.concatenate(columns)
