"""Stage 1, a path to `File`s: their unpacked bytes, and their place among the others."""

import posixpath
from collections.abc import Iterator
from dataclasses import dataclass

import fsspec
from fsspec.implementations.local import LocalFileSystem

from bdarma_ops.errors import BdarmaError, InputError
from bdarma_ops.reading.cells import limits
from bdarma_ops.reading.files.finding import find, public
from bdarma_ops.reading.files.partitions import Place, places
from bdarma_ops.reading.files.unpacking import unpack
from bdarma_ops.support.locations import require_set


@dataclass(frozen=True)
class File:
    label: str
    data: bytes
    place: Place


def fetch(path: str) -> Iterator[File]:
    """One file at a time, in natural name order."""
    try:
        filesystem, pattern = fsspec.core.url_to_fs(require_set(path))
    except (ImportError, ValueError) as error:
        raise InputError(f"Cannot open {public(path)}: {error}. Check the path, or install the package.") from None
    try:
        root, names = find(filesystem, pattern, public(path))
        folder = posixpath.commonpath([posixpath.dirname(name) for name in names])
        for name, place in zip(names, places([name.removeprefix(root).lstrip("/") for name in names]), strict=True):
            label = posixpath.basename(public(path)) if name == pattern else name.removeprefix(folder).lstrip("/")
            limits.check_bytes(label, filesystem.size(name) or 0)
            yield File(label, unpack(label, filesystem.cat_file(name)), place)
    except BdarmaError:
        raise
    except PermissionError:
        raise InputError(f"{public(path)} may not be read. Check its permissions or credentials.") from None
    except Exception as error:
        # Each remote filesystem raises its own client's errors.
        if isinstance(filesystem, LocalFileSystem) and not isinstance(error, OSError):
            raise
        raise BdarmaError(f"Cannot fetch {public(path)}: {public(str(error))}. Try again.") from None
