"""The files that a path, a folder or a glob names."""

import glob
import posixpath
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import fsspec

from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells import limits
from bdarma_ops.reading.cells.bucket_names import natural_key
from bdarma_ops.reading.cells.wording import quoted

# Half-written copies, Excel's lock files, and the markers of Spark and Hadoop.
_NOT_DATA = re.compile(r"\.|~\$|_(SUCCESS|started_|committed_|(common_)?metadata$)|.*(\.crc|_\$folder\$)$")
_UNREADABLE_FOLDERS = {
    "_temporary": "is still being written, or its job failed. Run the job to its end.",
    "_delta_log": "is a Delta table, whose folder also holds rows that were replaced. Export it as Parquet.",
}


def find(filesystem: fsspec.AbstractFileSystem, pattern: str, shown: str) -> tuple[str, list[str]]:
    """The folder that the pattern starts from, and the files in natural order."""
    if filesystem.isfile(pattern):
        return posixpath.dirname(pattern), [pattern]
    if filesystem.isdir(pattern):
        root, entries = pattern.rstrip("/"), filesystem.ls(pattern, detail=True)
    elif glob.has_magic(pattern):
        root = posixpath.dirname(pattern)
        while glob.has_magic(root) and not filesystem.isdir(root):
            root = posixpath.dirname(root)
        # The brackets of a folder that exists, such as `Fees [2024]`, are no pattern.
        entries = list(filesystem.glob(glob.escape(root) + pattern.removeprefix(root), detail=True).values())
    else:
        raise InputError(f"{shown} does not exist. Check the path.")
    is_folder = root == pattern.rstrip("/")
    names = list(islice(_data_files(filesystem, entries, root, shown, is_folder), limits.MAX_FILES + 1))
    if not names:
        cause = f"{shown} is a folder with no files" if is_folder else f"No file matches {shown}"
        raise InputError(f"{cause}. Check the path.")
    if len(names) > limits.MAX_FILES:
        raise InputError(f"More files match {shown} than the limit of {limits.MAX_FILES:,}. Merge some.")
    return root, sorted(set(names), key=natural_key)


def _data_files(
    filesystem: fsspec.AbstractFileSystem, entries: list[dict[str, Any]], root: str, shown: str, is_folder: bool
) -> Iterator[str]:
    """Of the folders among `entries`, only partitions are entered: any other could be an archive."""
    listed_above = {posixpath.dirname(entry["name"].rstrip("/")) for entry in entries}
    for entry in entries:
        name = entry["name"].rstrip("/")
        base = posixpath.basename(name)
        for part in _UNREADABLE_FOLDERS.keys() & name.removeprefix(root).split("/"):
            raise InputError(f"{shown} holds {part}, so it {_UNREADABLE_FOLDERS[part]}")
        if _NOT_DATA.match(base) or name == root or name in listed_above:
            continue
        if entry["type"] == "file" or filesystem.isfile(name):
            yield name
        elif "=" in base:
            inside = [each for each in filesystem.ls(name, detail=True) if each["name"].rstrip("/") != name]
            yield from _data_files(filesystem, inside, root, shown, is_folder)
        elif is_folder:
            raise InputError(
                f"{shown} holds the folder {quoted(base)}, which is no partition such as market=north. Use a glob: "
                "'*' for the files beside it, or '**/*' for those in it too."
            )


def public(text: str) -> str:
    """`text` without the credentials and signed queries of any URI in it."""
    text = re.sub(r"://[^\s/]*@", "://", text)
    return re.sub(r"(://[^\s?]*)\?\S*=\S*", r"\1", text)
