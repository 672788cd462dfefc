"""Stage 3, `Table`s to `Shaped`: the rows that are wanted, in one of the shapes, with each column's role."""

from contextlib import suppress
from dataclasses import dataclass, replace

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells.names import positions
from bdarma_ops.reading.cells.table import Table
from bdarma_ops.reading.shapes.fill_down import filled_down
from bdarma_ops.reading.shapes.reshaping import RESHAPES
from bdarma_ops.reading.shapes.roles import Layout, find_layout
from bdarma_ops.reading.shapes.row_filter import RowFilter


@dataclass(frozen=True, eq=False)
class Shaped:
    """The tables that have rows. `notes` are about the source as a whole, which `subject` names."""

    subject: str
    tables: list[tuple[Table, Layout]]
    notes: list[Note]


def shape_tables(tables: list[Table], source: Source) -> Shaped:
    subject = tables[0].label if len(tables) == 1 else f"Each of the {len(tables):,} files"
    empty = [table for table in tables if not len(table.rows)]
    notes = [Note("empty_files", 1, f"{table.label} has no rows.") for table in empty if not table.job]
    row_filter, shaped = RowFilter(source), []
    for table in filter(lambda each: len(each.rows), tables):
        table = filled_down(table, source)
        # The filter may name a column as the file has it, or one that only reshaping makes.
        later = [name for name in row_filter.columns if not positions(name, table.names)]
        kept, hidden = row_filter.apply(table, [name for name in row_filter.columns if name not in later])
        if len(kept.rows):
            kept, _ = row_filter.apply(_reshaped(kept, source), later)
        if len(kept.rows):
            shaped.append((kept, find_layout(kept, source)))
        if hidden.any() and not later:
            with suppress(InputError):
                whole = _reshaped(table, source)
                layout = shaped[-1][1] if len(kept.rows) else find_layout(whole, source)
                if layout.shape == "bookings":
                    shaped.append((replace(whole.select(hidden), notes=()), replace(layout, notes=(), is_hidden=True)))
    any_left = any(not layout.is_hidden or source.covers == "changes" for _, layout in shaped)
    return Shaped(subject, shaped, notes + row_filter.conclude(any_left))


def _reshaped(table: Table, source: Source) -> Table:
    for reshape in RESHAPES:
        table = reshape(table, source) or table
    return table
