"""The names that the user chose, for markets, buckets, columns and sheets, and when two are the same."""

import re
import unicodedata
from functools import lru_cache

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.reading.wording import listed, quoted

_ODD_SPACES = str.maketrans("\u00a0\u2007\u202f", "   ", "\ufeff\u200b")
_TYPOGRAPHY = str.maketrans("‘’“”–—−", "''\"\"---")


def tidy(name: str) -> str:
    """The name without the differences that cannot be seen."""
    return unicodedata.normalize("NFC", name).translate(_ODD_SPACES).strip()


def positions(wanted: str, names: list[str]) -> list[int]:
    """Where a name is among `names`: as written, or else in any case and spacing."""
    exact = [index for index, name in enumerate(names) if name == wanted]
    return exact or [index for index, name in enumerate(names) if name and _loose(name) == _loose(wanted)]


def lookalikes(name: str, names: list[str], noun: str) -> list[Note]:
    """A warning if other names differ from this one only in case, spacing or typography."""
    alike = [other for other in names if other != name and _loose(other) == _loose(name)]
    if not alike:
        return []
    message = f"Read {quoted(name)} and {listed(alike)} as different {noun}. If they are one, spell it one way."
    return [Note(f"similar_{noun}", len(alike), message, warning=True)]


@lru_cache(maxsize=4096)
def _loose(name: str) -> str:
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold().translate(_TYPOGRAPHY))
