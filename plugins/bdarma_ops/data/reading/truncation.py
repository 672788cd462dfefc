"""Suspect a text file that stops in the middle of its last cell, where it still has the right shape."""

import re

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.reading.numbers import is_number
from bdarma_ops.data.reading.table import Table
from bdarma_ops.data.reading.wording import quoted

_ROWS_COMPARED = 100


def truncation_notes(table: Table, mark: str) -> list[Note]:
    column, last = table.columns[-1], len(table.rows) - 1
    if not table.unterminated or last < 2:
        return []
    cell = column.text(last)
    above = [column.text(index) for index in range(max(last - _ROWS_COMPARED, 0), last)]
    if is_number(cell):
        is_stump = _decimals(cell, mark) < min(_decimals(text, mark) for text in above)
    else:
        is_stump = cell not in above and any(text.startswith(cell) for text in above)
    message = (
        f"{table.where(last)}: the file ends in {quoted(cell)}, which is shorter than the cells above, and "
        "has no last line end. If it is cut short, export it again."
    )
    return [Note("truncated", 1, message, warning=True)] if is_stump else []


def _decimals(text: str, mark: str) -> int:
    return len(re.sub(r"\D", "", text.partition(mark)[2]))
