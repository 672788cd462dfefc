"""A column of ids to their digests, which are the same whatever format and type the ids came in."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bdarma_ops.reading.cells.table import Column, Mask, cell_text

_CHUNK_ROWS = 200_000
_NO_ID = pa.array(["", "0", "-", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "<NA>", "\\N"])
# What a spreadsheet or a float makes of a long number.
_ROUNDED = r"^\d([.,]\d+)?[Ee]\+\d+$"
# An id that is too long for a float may come as a decimal, with any number of zeros after its point.
_PADDED = r"^0*(?:(\d{16,}?)\.0+|(\d+?)(?:\.0)?)$"


def digests(column: Column) -> tuple[NDArray[np.uint64], Mask]:
    """Also which ids have lost digits, so that many may have become one. A row with no id has the digest 0.

    123, 123.0 and 00123 are one id, since a spreadsheet turns one into another. Lakes store these digests, so
    that of an id must never change.
    """
    found, rounded = np.empty(len(column.cells), np.uint64), np.zeros(len(column.cells), bool)
    for start in range(0, len(found), _CHUNK_ROWS):
        cells, span = column.cells.slice(start, _CHUNK_ROWS), slice(start, start + _CHUNK_ROWS)
        if pa.types.is_floating(cells.type):
            rounded[span] = np.abs(cells.to_numpy()) >= column.exact_below
            cells = _from_floats(cells)
        texts = pc.utf8_trim_whitespace(pc.fill_null(cells.cast(pa.string()), ""))
        if pc.any(pc.match_substring(texts, "+")).as_py():
            rounded[span] |= np.array(pc.match_substring_regex(texts, _ROUNDED))
        if pc.any(pc.or_(pc.starts_with(texts, "0"), pc.match_substring(texts, ".0"))).as_py():
            texts = pc.replace_substring_regex(texts, _PADDED, r"\1\2")
        hashed = pd.util.hash_array(texts.to_numpy(), categorize=False)
        found[span] = np.where(np.array(pc.is_in(texts, _NO_ID)), 0, hashed)
    return found, rounded


def _from_floats(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """As a text file would have them: 123 and 123.5."""
    values = np.nan_to_num(cells.to_numpy(), posinf=0, neginf=0)
    if (values % 1).any():
        return pa.chunked_array([pa.array(map(cell_text, values.tolist()), pa.string())])
    return pa.chunked_array([pa.array(values).cast(pa.int64(), safe=False)])
