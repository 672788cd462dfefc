"""Which columns to load: all of them, except in bookings, where most of a large export can stay unread."""

from collections.abc import Callable, Iterable

from bdarma_ops.data.source import Source
from bdarma_ops.reading.cells.date_spellings import is_date
from bdarma_ops.reading.cells.meanings import holds_currencies, is_currency, names_a_part, names_a_stop, sorts_rows
from bdarma_ops.reading.cells.names import LOOSE_ID_NAMES, ROLE_NAMES, START_NAMES, name_key, named_for, positions
from bdarma_ops.reading.cells.numbers import is_empty, is_number

_SMALL_CELLS = 10_000_000


def columns_to_load(
    names: list[str], rows: int, source: Source, peek: Callable[[int], Iterable[str]]
) -> tuple[list[int], tuple[str, ...]]:
    """Their positions, and the names of the rest. `peek` gives a column's first cells."""
    found = {role: named_for(role, names, source) for role in ROLE_NAMES}
    is_bookings = source.shape in ("auto", "bookings") and found["booked_on"] and found["recognized_on"]
    if not (is_bookings and found["amount"]) or any(not found[role] or role == "bucket" for role in source.columns):
        return list(range(len(names))), ()
    # The first column is where a total row has its label.
    wanted = {0, *(index for role in found.keys() - {"date", "bucket", "lead_days"} for index in found[role])}
    wanted |= {index for index, name in enumerate(names) if name_key(name) in START_NAMES or names_a_stop(name)}
    wanted |= {index for index, name in enumerate(names) if name_key(name) in LOOSE_ID_NAMES}
    is_small = rows * len(names) <= _SMALL_CELLS
    needs_parts = found["updated_at"] or (found["id"] and is_small)
    wanted |= {index for index, name in enumerate(names) if needs_parts and names_a_part(name)}
    named = (*source.where, *source.where_not, *source.credits, *source.fill_down)
    if not all(positions(name, names) for name in named):
        # They may be keys of a partition. If not, the error lists every column.
        return list(range(len(names))), ()
    wanted |= {index for name in (*named, *source.columns.values()) for index in positions(name, names)}
    for index in set(range(len(names))) - wanted:
        cells = [cell for cell in set(peek(index)) if not is_empty(cell)]
        may_matter = is_currency(names[index], cells) or holds_currencies(cells) or sorts_rows(names[index], cells)
        # The first cancelled row may be far down. Only in a large table does it cost much to look.
        is_text = not any(is_number(cell) or is_date(cell) for cell in cells)
        if may_matter or (cells and is_text and is_small):
            wanted.add(index)
    return sorted(wanted), tuple(name for index, name in enumerate(names) if name and index not in wanted)


def cells_of(rows: list[list[str]]) -> Callable[[int], list[str]]:
    """A `peek` into rows of text."""
    return lambda index: [row[index] for row in rows if index < len(row)]
