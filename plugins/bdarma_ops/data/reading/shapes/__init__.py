"""Stage 3, `Table`s to `Shaped`: the rows that are wanted, as wide, long or bookings, with each column's role."""

from dataclasses import dataclass

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.reading.cells.names import positions
from bdarma_ops.data.reading.cells.table import Table
from bdarma_ops.data.reading.shapes.reshaping import RESHAPES
from bdarma_ops.data.reading.shapes.roles import Layout, find_layout
from bdarma_ops.data.reading.shapes.row_filter import RowFilter
from bdarma_ops.data.source import Source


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
    for table in tables:
        if len(table.rows) and (kept := _reshaped(table, row_filter, source)):
            shaped.append((kept, find_layout(kept, source)))
    return Shaped(subject, shaped, notes + row_filter.conclude(any_left=bool(shaped)))


def _reshaped(table: Table, row_filter: RowFilter, source: Source) -> Table | None:
    """The filter may name a column as the file has it, or one that only reshaping makes."""
    later = [name for name in row_filter.columns if not positions(name, table.names)]
    table = row_filter.apply(table, [name for name in row_filter.columns if name not in later])
    if not len(table.rows):
        return None
    for reshape in RESHAPES:
        table = reshape(table, source) or table
    table = row_filter.apply(table, later)
    return table if len(table.rows) else None
