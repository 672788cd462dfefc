"""The product's one CSV writer, and the escape that keeps names from running as spreadsheet formulas."""

import datetime
import re
from typing import Any, TextIO

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_NEEDS_QUOTES = re.compile(r'[",\r\n]')


def write_csv(frame: pd.DataFrame, stream: TextIO) -> None:
    """Write `frame` without its index: ISO dates, floats that read back exactly, and "\\n" line ends."""
    stream.write(",".join(_field(name) for name in frame.columns) + "\n")
    for row in frame.itertuples(index=False, name=None):
        stream.write(",".join(map(_field, row)) + "\n")


def escape(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run."""
    return "'" + text if _needs_escape(text) else text


def unescape(text: str) -> str:
    """The inverse of `escape`. Any other leading apostrophe is part of the text."""
    return text[1:] if text.startswith("'") and _needs_escape(text) else text


def _needs_escape(text: str) -> bool:
    # Looking past apostrophes keeps =x and '=x apart once both are escaped.
    bare = text.lstrip("'")
    return bare.startswith(_FORMULA_STARTS) and not _PLAIN_NUMBER.fullmatch(bare)


def _field(value: Any) -> str:
    if isinstance(value, str):
        text = escape(value)
        # The csv module leaves a bare carriage return unquoted when lines end in "\n".
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
    if pd.isna(value):
        return ""
    if isinstance(value, datetime.datetime):
        is_day = value.tzinfo is None and value.time() == datetime.time.min
        return value.date().isoformat() if is_day else value.isoformat()
    return str(value)
