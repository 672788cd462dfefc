"""Pieces of messages."""

from collections.abc import Iterable


def quoted(text: str) -> str:
    """A cell or a name, cut short, with its invisible characters shown."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Iterable[str], most: int = 8) -> str:
    items = [quoted(name) for name in names]
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
