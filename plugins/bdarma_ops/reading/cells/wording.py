"""Pieces of messages."""

import re
import shlex
from collections.abc import Iterable


def quoted(text: str) -> str:
    """A cell or a name, cut short, with its invisible characters shown."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Iterable[str], most: int = 8) -> str:
    items = [quoted(name) for name in names]
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def option(name: str, value: str | Iterable[str], prefix: str = "") -> str:
    """An option as it is typed in a shell. Several values are joined as the command line splits them."""
    if not isinstance(value, str):
        value = ",".join('"' + text.replace('"', '""') + '"' if re.search('[,"]', text) else text for text in value)
    return f"--{name} {shlex.quote(prefix + value)}"
