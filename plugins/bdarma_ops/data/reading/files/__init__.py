"""Stage 1, a path to `File`s: their unpacked bytes."""

from collections.abc import Iterator
from dataclasses import dataclass

import fsspec
from fsspec.implementations.local import LocalFileSystem

from bdarma_ops.data.reading.cells import limits
from bdarma_ops.data.reading.files.finding import find, public
from bdarma_ops.data.reading.files.unpacking import unpack
from bdarma_ops.errors import BdarmaError, InputError


@dataclass(frozen=True)
class File:
    label: str
    data: bytes


def fetch(path: str) -> Iterator[File]:
    """One file at a time, in natural name order."""
    try:
        filesystem, pattern = fsspec.core.url_to_fs(path)
    except (ImportError, ValueError) as error:
        raise InputError(f"Cannot open {public(path)}: {error}. Check the path, or install the package.") from None
    try:
        for label, name in find(filesystem, pattern, public(path)):
            limits.check_bytes(label, filesystem.size(name) or 0)
            yield File(label, unpack(label, filesystem.cat_file(name)))
    except BdarmaError:
        raise
    except PermissionError:
        raise InputError(f"{public(path)} may not be read. Check its permissions or credentials.") from None
    except Exception as error:
        # Each remote filesystem raises its own client's errors.
        if isinstance(filesystem, LocalFileSystem) and not isinstance(error, OSError):
            raise
        raise BdarmaError(f"Cannot fetch {public(path)}: {public(str(error))}. Try again.") from None
