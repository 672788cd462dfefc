"""What a column holds, going by the cells near its top."""

import enum
import re
from collections.abc import Callable, Sequence

import pyarrow as pa

from bdarma_ops.reading.cells.date_spellings import is_date
from bdarma_ops.reading.cells.numbers import is_empty, is_error, is_number
from bdarma_ops.reading.cells.table import Column


class Content(enum.Enum):
    EMPTY = enum.auto()
    DATES = enum.auto()
    NUMBERS = enum.auto()
    TEXT = enum.auto()


def holds_dates(column: Column, serials: bool = False) -> bool:
    if pa.types.is_timestamp(column.cells.type) or pa.types.is_date(column.cells.type):
        return True
    cells = column.sample()
    return bool(cells) and 2 * sum(is_date(cell, serials) for cell in cells) >= len(cells)


def mostly(test: Callable[[str], object], texts: Sequence[str]) -> bool:
    return 2 * sum(bool(test(text)) for text in texts) > len(texts)


def holds_whole_numbers(column: Column) -> bool:
    """Whether every number in the column is a whole one."""
    return all(re.fullmatch(r"\d+([,.' ]\d{3})*([.,]0+)?", cell) for cell in column.sample() if is_number(cell))


def content_of(column: Column) -> Content:
    cells = [cell for cell in column.sample() if not is_empty(cell)]
    if not cells:
        return Content.EMPTY
    if holds_dates(column):
        return Content.DATES
    return (
        Content.NUMBERS if 2 * sum(is_number(cell) or is_error(cell) for cell in cells) >= len(cells) else Content.TEXT
    )
