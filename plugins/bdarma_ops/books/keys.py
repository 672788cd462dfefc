"""Joins on 64-bit digests of several columns, by Arrow's hash tables."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bdarma_ops.model.definition.series import Mask

Keys = NDArray[np.uint64]
Positions = NDArray[np.intp]


def mix(*columns: NDArray[Any]) -> Keys:
    """A digest of each row. Amounts that differ only far below a cent are equal, and so are empty ones."""
    keys = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        if column.dtype.kind == "f":
            column = np.nan_to_num(column.round(8) + 0.0, nan=np.inf).view(np.uint64)
        keys += column.astype(np.uint64, copy=False)
        # The finaliser of SplitMix64.
        keys += np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            keys ^= keys >> np.uint64(shift)
            keys *= np.uint64(factor)
    return keys


def among(keys: NDArray[Any], others: NDArray[Any]) -> Mask:
    if not len(others):
        return np.zeros(len(keys), bool)
    return pc.is_in(pa.array(keys), pa.array(others)).to_numpy(zero_copy_only=False)


def find(keys: NDArray[Any], others: NDArray[Any]) -> Positions:
    """Where each key first stands in `others`, or -1."""
    return pc.index_in(pa.array(keys), pa.array(others)).fill_null(-1).to_numpy().astype(np.intp)


def pair(keys: Keys, others: Keys) -> Positions:
    """As `find`, but no two keys share a position: the second of a repeated key goes with the second."""
    return find(_numbered(keys), _numbered(others))


def distinct(keys: NDArray[Any]) -> int:
    return len(pd.unique(keys))


def count_bookings(ids: Keys) -> int:
    """Among rows with these ids. A row without one is a booking of its own."""
    return distinct(ids[ids != 0]) + int(np.count_nonzero(ids == 0))


def _numbered(keys: Keys) -> Keys:
    ordered = np.sort(keys)
    repeated = np.flatnonzero(among(keys, ordered[1:][ordered[1:] == ordered[:-1]]))
    if not len(repeated):
        return keys
    order = repeated[keys[repeated].argsort(kind="stable")]
    numbered = keys.copy()
    numbered[order] += (np.arange(len(order)) - np.searchsorted(keys[order], keys[order])).astype(np.uint64)
    return numbered
