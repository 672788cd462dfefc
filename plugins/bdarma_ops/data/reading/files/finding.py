"""The files that a path or a glob names."""

import glob
import posixpath
import re

import fsspec

from bdarma_ops.data.reading.cells import limits
from bdarma_ops.data.reading.cells.bucket_names import natural_key
from bdarma_ops.errors import InputError


def find(filesystem: fsspec.AbstractFileSystem, pattern: str, shown: str) -> list[tuple[str, str]]:
    """Each file's label for messages, and its name."""
    if filesystem.isfile(pattern):
        return [(posixpath.basename(shown), pattern)]
    if filesystem.isdir(pattern):
        raise InputError(f"{shown} is a folder. Name a file in it, or use a glob such as '*.csv'.")
    if not glob.has_magic(pattern):
        raise InputError(f"{shown} does not exist. Check the path.")
    names = [
        name
        for name, details in filesystem.glob(_escape_folders(filesystem, pattern), detail=True).items()
        # Half-written copies, Excel's lock files and Spark's markers are not drops.
        if not posixpath.basename(name).startswith((".", "~$", "_SUCCESS"))
        and (details["type"] == "file" or filesystem.isfile(name))
    ]
    if not names:
        raise InputError(f"No file matches {shown}. Check the path.")
    if len(names) > limits.MAX_FILES:
        raise InputError(f"{len(names):,} files match {shown}, and the limit is {limits.MAX_FILES:,}. Merge some.")
    folder = posixpath.commonpath([posixpath.dirname(name) for name in names])
    return [(name.removeprefix(folder).lstrip("/"), name) for name in sorted(names, key=natural_key)]


def _escape_folders(filesystem: fsspec.AbstractFileSystem, pattern: str) -> str:
    """Keep the brackets of a folder that exists, such as `Fees [2024]`, from being read as a pattern."""
    folder = posixpath.dirname(pattern)
    while glob.has_magic(folder):
        if filesystem.isdir(folder):
            return glob.escape(folder) + pattern.removeprefix(folder)
        folder = posixpath.dirname(folder)
    return pattern


def public(text: str) -> str:
    """`text` without the credentials and signed queries of any URI in it."""
    text = re.sub(r"://[^\s/]*@", "://", text)
    return re.sub(r"(://[^\s?]*)\?\S*=\S*", r"\1", text)
