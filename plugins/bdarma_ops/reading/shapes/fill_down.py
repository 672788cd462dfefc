"""Give the further lines of an invoice the cells that only its first line has."""

from dataclasses import replace

import numpy as np

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells.names import is_total, positions
from bdarma_ops.reading.cells.numbers import is_empty, parse_numbers
from bdarma_ops.reading.cells.table import Mask, Table
from bdarma_ops.reading.cells.wording import counted, listed, option, quoted


def filled_down(table: Table, source: Source) -> Table:
    """A row in which all the columns of `fill_down` are empty takes them from the last row that had any."""
    if not source.fill_down:
        return table
    for name in source.fill_down:
        if len(positions(name, table.names)) != 1:
            raise InputError(
                f"{table.label} needs exactly one column {quoted(name)} to fill down; it has "
                f"{listed(table.names, 20)}. Correct fill_down (--fill-down)."
            )
    named = [positions(name, table.names)[0] for name in source.fill_down]
    empty = _empty_cells(table)
    is_first, rows = ~empty[named].all(axis=0), np.arange(len(table.rows))
    first_line = np.maximum.accumulate(np.where(is_first, rows, -1))
    is_further = ~is_first & (first_line >= 0) & ~empty.all(axis=0)
    if not is_further.any() or not (is_further := is_further & ~_total_rows(table, is_further)).any():
        return table
    taken_from = np.where(is_further, first_line, rows)
    columns = [each.take(taken_from) if index in named else each for index, each in enumerate(table.columns)]
    count = int(is_further.sum())
    message = (
        f"Filled {listed(source.fill_down)} down into {counted(count, 'row')}, "
        f"from {table.where(int(is_further.argmax()))}."
    )
    return replace(table, columns=columns).noting(Note("filled_down", count, message))


def fill_advice(table: Table, undated: Mask) -> str:
    """The setting that dates the `undated` rows, if they may be further lines of the rows above them."""
    if undated[0] or undated.sum() < 2:
        return ""
    empty = _empty_cells(table)
    only_on_first_lines = empty[:, undated].all(axis=1) & ~empty.all(axis=1)
    if not (names := [table.names[index] for index in np.flatnonzero(only_on_first_lines)]):
        return ""
    return (
        f" If those {undated.sum():,} rows are further lines of the row above them, as on an invoice, fill its "
        f"cells down ({option('fill-down', names)})."
    )


def _empty_cells(table: Table) -> Mask:
    """`(columns, rows)`."""
    return np.array([column.matching(is_empty) for column in table.columns])


def _total_rows(table: Table, candidates: Mask) -> Mask:
    """A total is no line of the last invoice. It is labelled as one, or comes last and is the sum of its column."""
    totals = np.zeros_like(candidates)
    totals[candidates] = np.any([each.select(candidates).matching(is_total) for each in table.columns], axis=0)
    last = np.flatnonzero(candidates)[-1]
    for values in (parse_numbers(column, mark).values for column in table.columns for mark in ".,"):
        is_last_number = np.count_nonzero(values[:last] > 0) > 2 and np.isnan(values[last + 1 :]).all()
        totals[last] |= is_last_number and np.isclose(np.nansum(values[:last]), values[last], rtol=1e-6)
    return totals
