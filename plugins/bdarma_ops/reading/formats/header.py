"""Find the row of column names among titles, export details, group names and units."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise, zip_longest

from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells.date_spellings import is_date, is_month
from bdarma_ops.reading.cells.names import names_a_date, names_a_role
from bdarma_ops.reading.cells.numbers import is_error, is_number

HEAD_ROWS = 60

Row = list[str]


@dataclass(frozen=True)
class Header:
    """The column names, and the index of the first row of the table's body.

    In a header of two rows, `groups` has the upper name of each column that has one.
    """

    names: list[str]
    body: int
    groups: dict[int, str] = field(default_factory=dict)

    def titles(self, head: list[Row]) -> tuple[str, ...]:
        """The other texts above the body, which may state a unit."""
        return tuple(cell for row in head[: self.body] for cell in row if cell and cell not in self.names)


def table_likeness(head: list[Row], source: Source) -> tuple[int, bool, int]:
    """A score for choosing among separators or sheets."""
    named = _named_row(head, source) is not None
    return sum(_is_data(row, named) for row in head), named, sum(map(_filled, head))


def find_header(label: str, head: list[Row], source: Source) -> Header:
    if not any(map(_filled, head)):
        raise InputError(f"{label} is empty, or has no rows of cells. Check the export that wrote it.")
    named = _named_row(head, source)
    after = 0 if named is None else named + 1
    first = next((index for index in range(after, len(head)) if _is_data(head[index], named is not None)), None)
    if first is None:
        # Dates across the top may have nothing in the corner, and so fewer cells than the rows below.
        across = [sum(is_date(cell) or is_month(cell) for cell in row) for row in head]
        undated = [_filled(row) * (dates < 2) for row, dates in zip(head, across, strict=True)]
        widths = [
            _filled(row) + 2 * (across[at] > 1 and max(undated[at:]) >= _filled(row)) for at, row in enumerate(head)
        ]
        # So may months down the side.
        for at, (row, below) in enumerate(pairwise(head)):
            widths[at] += bool(_filled(row) and below and not row[0] and not _has_amounts(row) and is_month(below[0]))
        index = widths.index(max(widths)) if named is None else named
        return Header(head[index], index + 1)

    candidates = [
        index
        for index, row in enumerate(head[:first])
        if _filled(row) >= 2 and not _is_data(row) and not (0 < after <= index and _has_amounts(row))
    ]
    if not candidates:
        raise InputError(
            f"{label}, row {first + 1}: the data starts with no header above it. "
            "Add a row of column names, such as date, bucket, amount."
        )
    dated = {column for column, cell in enumerate(head[first]) if is_date(cell)}

    def fit(index: int) -> tuple[bool, int, bool, bool, int]:
        names = {cell for column, cell in enumerate(head[index]) if cell and column not in dated}
        is_a_day = any(is_date(cell) for column, cell in enumerate(head[index]) if column in dated)
        return not is_a_day, len(names), index == named, not _has_amounts(head[index]), index

    best = max(candidates, key=fit)
    groups: dict[int, str] = {}
    for lower in (best, best + 1):
        if 0 < lower < first and (groups := _groups(head[lower - 1], head[lower])):
            best = lower
            break
    body = best + 1
    while body < first and not _has_amounts(head[body]) and not any(map(is_date, head[body])):
        body += 1
    names = head[best]
    if groups:
        names = [name or above for name, above in zip_longest(names, head[best - 1], fillvalue="")]
    return Header(_complete(names, head[max(best - 1, 0) : body], dated, source), body, groups)


def _groups(upper: Row, lower: Row) -> dict[int, str]:
    """Where the lower row repeats its names, and the upper one names each run of them."""
    counts = Counter(filter(None, lower))
    repeated = [column for column, name in enumerate(lower) if counts[name] > 1]
    carried = [""] * len(lower)
    for column, cell in enumerate(upper[: len(lower)]):
        if cell:
            carried[column:] = [cell] * (len(lower) - column)
    if sum(count > 1 for count in counts.values()) < 2 or not 1 < len({carried[i] for i in repeated}) < len(repeated):
        return {}
    first = min(max(carried.index(carried[repeated[0]]), 1), repeated[0])
    return {column: carried[column] for column, name in enumerate(lower) if name and column >= first}


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _has_amounts(row: Row) -> bool:
    return any(is_number(cell) or is_error(cell) for cell in row)


def _is_data(row: Row, serials: bool = False) -> bool:
    return _filled(row) >= 2 and any(is_date(cell, serials) for cell in row) and _has_amounts(row)


def _named_row(head: list[Row], source: Source) -> int | None:
    """The first row that names a date column and two more."""
    for index, row in enumerate(head):
        if _filled(row) >= 3 and any(names_a_date(cell, source) for cell in row) and not _is_data(row):
            return index
    return None


def _complete(names: Row, neighbours: list[Row], dated: set[int], source: Source) -> Row:
    """Pivot tables and merged cells put `date` or `market` a row above or below the other names."""
    names = list(names)
    for row in neighbours:
        for column, cell in enumerate(row[: len(names)]):
            is_better = column in dated and names_a_date(cell, source) and not names_a_date(names[column], source)
            if is_better or (not names[column] and names_a_role(cell, source)):
                names[column] = cell
    return names
