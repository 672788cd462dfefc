"""Text in any encoding to UTF-8."""

import codecs
import re

import charset_normalizer
import numpy as np
import pyarrow as pa

from bdarma_ops.data.allocations import Note
from bdarma_ops.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1258)), "cp874", "cp932", "gb18030", "cp949", "cp950"]
_REMEDY = "Save it as UTF-8, or set encoding (--encoding)."


def to_utf8(label: str, data: bytes, encoding: str | None) -> tuple[bytes, tuple[Note, ...]]:
    """The text without a byte-order mark, and a warning if its code page had to be guessed."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding) or _unmarked_utf16(data)
    notes: tuple[Note, ...] = ()
    if encoding is None and b"\0" in data:
        row = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise InputError(
            f"{label}, row {row}: a NUL byte shows that the file is damaged, or is not CSV, Parquet or a "
            "workbook. Export it again."
        )
    if encoding is None and not _is_utf8(data):
        encoding = _guess_code_page(label, data)
        message = f"{label} is not UTF-8, and was read as {encoding}. "
        message += "If names look wrong, set encoding (--encoding)."
        notes = (Note("encoding", 1, message, warning=True),)
    if encoding is not None:
        try:
            data = data.decode(encoding).encode()
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(
                f"{label}, row {line}: the text is not valid {encoding}, or is cut short. {_REMEDY}"
            ) from None
    return data.removeprefix(codecs.BOM_UTF8), notes


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:2000:2], data[1:2000:2]
    for high, low, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * high.count(0) > len(high) and 10 * low.count(0) < len(low):
            return name
    return None


def _is_utf8(data: bytes) -> bool:
    ends = pa.py_buffer(np.array([0, len(data)], np.int64))
    try:
        pa.LargeStringArray.from_buffers(1, ends, pa.py_buffer(data)).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _guess_code_page(label: str, data: bytes) -> str:
    first = re.search(rb"[\x80-\xff]", data)
    start = max(first.start() - 100, 0) if first else 0
    cells = dict.fromkeys(re.split(rb"[,;\t\r\n]", data[start : start + 2**20])[:-1] or [data])
    foreign = [cell for cell in cells if not cell.isascii()] or [data[start:]]
    if 2 * sum(map(_is_utf8, foreign)) >= len(foreign):
        # UTF-8 with stray bytes: a code page would give one name two spellings. Decoding names the row.
        return "utf-8"
    sample = b" ".join(foreign[:2000])
    # Western text has accents between plain letters. A detector has too little to go on in a few such names.
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    if 4 * in_runs < len(re.findall(rb"[\x80-\xff]", sample)) and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    best = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    if best is None:
        raise InputError(f"{label} is not UTF-8, and its encoding cannot be told. {_REMEDY}")
    return best.encoding
