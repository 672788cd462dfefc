"""Find the files of a path or a glob, unpack them, and tell their format from their first bytes."""

import bz2
import glob
import gzip
import io
import lzma
import posixpath
import re
import zipfile
import zlib
from typing import IO

import fsspec
from fsspec.implementations.local import LocalFileSystem

from bdarma_ops.data.reading import limits
from bdarma_ops.data.reading.bucket_names import natural_key
from bdarma_ops.data.reading.delimited import load_delimited
from bdarma_ops.data.reading.frames import load_parquet
from bdarma_ops.data.reading.table import Table
from bdarma_ops.data.reading.workbook import load_workbook
from bdarma_ops.data.source import Source
from bdarma_ops.errors import BdarmaError, InputError

_BLOCK = 16 * 2**20
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_BZIP2 = re.compile(rb"BZh[1-9]1AY&SY")
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


def load_files(path: str, source: Source) -> list[Table]:
    """One table for each file, in natural name order."""
    try:
        filesystem, pattern = fsspec.core.url_to_fs(path)
    except (ImportError, ValueError) as error:
        raise InputError(f"Cannot open {_public(path)}: {error}. Check the path, or install the package.") from None
    tables, rows = [], 0
    try:
        for label, name in _find(filesystem, pattern, _public(path)):
            limits.check_bytes(label, filesystem.size(name) or 0)
            tables.append(_load(label, _unpack(label, filesystem.cat_file(name)), source))
            rows += len(tables[-1].rows)
            limits.check_rows(label, rows)
    except BdarmaError:
        raise
    except PermissionError:
        raise InputError(f"{_public(path)} may not be read. Check its permissions or credentials.") from None
    except Exception as error:
        # Each remote filesystem raises its own client's errors.
        if isinstance(filesystem, LocalFileSystem) and not isinstance(error, OSError):
            raise
        raise BdarmaError(f"Cannot fetch {_public(path)}: {_public(str(error))}. Try again.") from None
    return tables


def _find(filesystem: fsspec.AbstractFileSystem, pattern: str, shown: str) -> list[tuple[str, str]]:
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


def _public(text: str) -> str:
    """`text` without the credentials and signed queries of any URI in it."""
    text = re.sub(r"://[^\s/]*@", "://", text)
    return re.sub(r"(://[^\s?]*)\?\S*=\S*", r"\1", text)


def _load(label: str, data: bytes, source: Source) -> Table:
    if data.startswith(b"PAR1"):
        return load_parquet(label, data, source)
    if data.startswith((_ZIP, _OLD_EXCEL)):
        return load_workbook(label, data, source)
    return load_delimited(label, data, source)


def _unpack(label: str, data: bytes) -> bytes:
    packed = io.BytesIO(data)
    try:
        if data.startswith(b"\x1f\x8b"):
            return _drain(label, gzip.GzipFile(fileobj=packed))
        if _BZIP2.match(data):
            return _drain(label, bz2.BZ2File(packed))
        if data.startswith(b"\xfd7zXZ"):
            return _drain(label, lzma.LZMAFile(packed))
        return _unzip(label, data) if data.startswith(_ZIP) else data
    except _DAMAGE as error:
        raise InputError(f"{label} is cut short or damaged ({error}). Export or copy it again.") from None


def _unzip(label: str, data: bytes) -> bytes:
    """The one file in an archive. A workbook, which is an archive too, stays as it is."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    limits.check_bytes(label, sum(member.file_size for member in archive.infolist()))
    if _WORKBOOK_PARTS & set(archive.namelist()):
        return data
    names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
    if len(names) != 1:
        raise InputError(f"{label} is an archive of {len(names)} files. Unpack it, and name one or use a glob.")
    return archive.read(names[0])


def _drain(label: str, stream: IO[bytes] | io.BufferedIOBase) -> bytes:
    unpacked = io.BytesIO()
    while block := stream.read(_BLOCK):
        unpacked.write(block)
        limits.check_bytes(label, unpacked.tell())
    return unpacked.getvalue()
