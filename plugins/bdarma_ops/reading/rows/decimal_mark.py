"""Decide whether `1.234` is about one or about a thousand, from the other amounts."""

import pyarrow as pa
import pyarrow.compute as pc

from bdarma_ops.data.allocations import Note
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells.table import Column, Table
from bdarma_ops.reading.cells.wording import quoted

_SLICE = 50_000
_AMBIGUOUS = r"^\D*[1-9]\d{0,2}[.,]\d{3}\D*$"


def shown_mark(columns: list[Column]) -> str | None:
    """The mark that most of the telling cells use. A cell that uses the other is then unreadable."""
    cells = _typed_text(columns)
    for start in range(0, len(cells), _SLICE):
        # Arrow compiles a pattern anew for each chunk.
        some = cells.slice(start, _SLICE).combine_chunks()
        points, commas = (_count(some, _telling(*marks)) for marks in (".,", ",."))
        if points or commas:
            return "." if points >= commas else ","
    return None


def assumed_mark(table: Table, columns: list[Column]) -> tuple[str, tuple[Note, ...]]:
    """The mark of a table in which no cell tells. Raises where a guess could change the shares."""
    cells = _typed_text(columns)
    ambiguous = cells.filter(pc.match_substring_regex(cells, _AMBIGUOUS))
    if not len(ambiguous):
        return ".", ()
    points = _count(ambiguous, r"\d\.\d")
    has_stored = any(not column.is_text or (column.stored is not None and column.stored.any()) for column in columns)
    # Where every amount has three decimals, the other reading would give the same shares.
    if len(ambiguous) == _count(cells, "[1-9]") and not has_stored:
        if points == len(ambiguous) and table.separator != ";":
            return ".", ()
        if points == 0 and table.separator == ";":
            return ",", ()
    example = ambiguous[0].as_py()
    if points == 0 and table.separator == ",":
        message = (
            f"{table.label}: took the comma in {quoted(example)} for a thousands separator. "
            "If it is the decimal mark, set decimal to ',' (--decimal)."
        )
        return ".", (Note("decimal_mark", len(ambiguous), message, warning=True),)
    index = min(found for column in columns if (found := pc.index(column.as_text(), example).as_py()) >= 0)
    raise InputError(
        f"{table.where(index)}: {quoted(example)} could have decimals or thousands, and no other amount "
        "tells which. Set decimal to '.' or ',' (--decimal)."
    )


def _telling(mark: str, other: str) -> str:
    """Cells that can be read only with `mark` as the decimal mark."""
    return "|".join(
        [
            rf"\d[{mark}](\d{{1,2}}|\d{{4,}})([^\d.,]|$)",
            rf"(^|[^\d.,A-Za-z])0?[{mark}]\d",
            rf"(\d{{4}}|\d[{other}'’ \xa0\x{{2009}}\x{{202f}}]\d{{3}})[{mark}]\d",
            rf"\d[{other}]\d{{2,3}}[{other}]\d{{3}}",
            rf"\d[{mark}](\d+[eE][+-]?\d|[-–—])",
        ]
    )


def _typed_text(columns: list[Column]) -> pa.ChunkedArray:
    """The cells that were typed as text, as against stored as numbers."""
    texts = [column if column.stored is None else column.select(~column.stored) for column in columns if column.is_text]
    return pa.chunked_array([chunk for column in texts for chunk in column.cells.chunks], pa.string())


def _count(cells: pa.ChunkedArray, pattern: str) -> int:
    return int(pc.sum(pc.match_substring_regex(cells, pattern)).as_py() or 0)
