"""Notice rows that a status, a flag or a row type marks as something other than fees."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import Source
from bdarma_ops.reading.cells.meanings import (
    is_false,
    is_live_flag,
    is_no_fee,
    is_sound,
    is_true,
    is_void_flag,
    names_a_kind,
    sorts_rows,
)
from bdarma_ops.reading.cells.names import named_for, positions
from bdarma_ops.reading.cells.table import Column, Mask, Table
from bdarma_ops.reading.cells.wording import counted, listed, option, quoted
from bdarma_ops.reading.shapes.booking_roles import is_version_number

_MOST_KINDS = 30
_SETTLE = "If they all count, add the column to ignore_columns (--ignore-columns)."


def kind_warnings(
    table: Table, unused: list[Column], amounts: NDArray[np.float64], settled: Mask, source: Source
) -> list[Note]:
    """`amounts` is `(rows, columns)`. The `settled` rows are cancellations and credits, which need no warning."""
    if settled.all():
        return []
    if settled.any():
        table, amounts = replace(table, rows=table.rows[~settled]), amounts[~settled]
        unused = [column.select(~settled) for column in unused]
    messages = [
        message
        for column in unused
        if not positions(column.name, list(source.where)) and (message := _warning(table, column, amounts, source))
    ]
    return [Note("row_kinds", len(messages), " ".join(messages), warning=True)] if messages else []


def filter_advice(unused: list[Column], faulty: Mask) -> str:
    """The filter that leaves out the `faulty` rows, if they are of kinds that no sound row is."""
    for column in unused:
        if not faulty.all() and sorts_rows(column.name, column.sample()):
            kinds, sound = (_kinds(column.select(rows)) for rows in (faulty, ~faulty))
            if kinds and sound and not set(kinds) & set(sound):
                return (
                    f" Every such row has {listed(kinds)} in {quoted(column.name)}: if those are no fees, leave them "
                    f"out with where_not ({option('where', kinds, column.name + '!=')})."
                )
    return ""


def _kinds(column: Column) -> list[str]:
    """The distinct cells, or none if they are too many to be kinds."""
    distinct = column.as_text().unique()
    return list(dict.fromkeys(text.strip() for text in distinct.to_pylist())) if len(distinct) <= _MOST_KINDS else []


def _warning(table: Table, column: Column, amounts: NDArray[np.float64], source: Source) -> str | None:
    name = column.name
    if is_version_number(column) and named_for("id", table.names, source):
        return None
    if is_live_flag(name) and all(is_true(cell) or is_false(cell) for cell in column.sample()):
        marked = column.matching(lambda text: bool(text) and is_false(text))
        remedy = f"where_not ({option('where', _kinds(column.select(marked)), name + '!=')})"
    elif is_void_flag(name):
        marked = ~column.matching(is_false)
        remedy = f"where ({option('where', _kinds(column.select(~marked)), name + '=')})"
        if marked.all():
            return None
    else:
        kinds = _kinds(column) if column.is_text or names_a_kind(name) else []
        void = [kind for kind in kinds if is_no_fee(kind)]
        if not void:
            is_settled = positions(name, list(source.where_not)) or all(is_sound(kind) for kind in kinds if kind)
            if len(kinds) < 2 or is_settled or not names_a_kind(name):
                return None
            return (
                f"{table.label}: counted every row, though {quoted(name)} holds {listed(kinds)}. Keep those that are "
                f"fees with where ({option('where', 'VALUE', name + '=')}), or subtract bookings with credits "
                f"({option('credits', 'VALUE', name + '=')}). {_SETTLE}"
            )
        marked = column.matching(void.__contains__)
        remedy = f"where_not ({option('where', void, name + '!=')})"
    # Rows that only take amounts back are refunds, and leaving them out would count what they undo.
    if not (amounts[marked] > 0).any():
        return None
    first, rows = int(marked.argmax()), counted(int(marked.sum()), "such row")
    return (
        f"{table.where(first)}: {quoted(name)} is {quoted(column.text(first))}, and {rows} "
        f"of {len(marked):,} counted as fees. Leave them out with {remedy}. {_SETTLE}"
    )
