"""Small integers in place of repeated text, so that Python sees each distinct cell once."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from bdarma_ops.errors import InputError


class Codes:
    """Numbers texts in order of first appearance, across any number of columns and files."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._codes: dict[str, int] = {}

    @property
    def texts(self) -> list[str]:
        return list(self._codes)

    def code(self, text: str) -> int:
        return self._codes.setdefault(text, len(self._codes))

    def encode(
        self, cells: pa.ChunkedArray, too_many: str, clean: Callable[[str], str] = str.strip
    ) -> NDArray[np.int32]:
        """Each cell's code. Raises `InputError(too_many)` as soon as the texts outnumber the limit."""
        codes = np.empty(len(cells), np.int32)
        start = 0
        for chunk in cells.chunks:
            encoded = chunk.dictionary_encode()
            lookup = np.array([self.code(clean(text)) for text in encoded.dictionary.to_pylist()], np.int32)
            if len(self._codes) > self._limit:
                raise InputError(too_many)
            codes[start : start + len(chunk)] = lookup[encoded.indices.to_numpy()]
            start += len(chunk)
        return codes
