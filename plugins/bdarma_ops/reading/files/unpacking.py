"""Compression and archives, told from their first bytes."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from typing import Any

from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells import limits

ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh[1-9]1AY&SY": bz2.open, rb"\xfd7zXZ": lzma.open}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_BLOCK = 16 * 2**20


def unpack(label: str, data: bytes) -> bytes:
    try:
        for mark, opener in _STREAMS.items():
            if re.match(mark, data):
                stream, unpacked = opener(io.BytesIO(data)), io.BytesIO()
                while block := stream.read(_BLOCK):
                    unpacked.write(block)
                    limits.check_bytes(label, unpacked.tell())
                return unpacked.getvalue()
        return _unzip(label, data) if data.startswith(ZIP) else data
    except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError) as error:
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
