"""Tables that go beside the fees, such as covariates: a date, optionally a market, and named numbers."""

import numpy as np

from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.series import NO_COVARIATES, Covariates, Floats
from bdarma_ops.reading.cells.names import positions, tidy
from bdarma_ops.reading.cells.numbers import parse_numbers
from bdarma_ops.reading.cells.table import Table
from bdarma_ops.reading.cells.wording import listed, quoted
from bdarma_ops.reading.formats import load_given
from bdarma_ops.reading.rows.date_order import settle_order
from bdarma_ops.reading.rows.dates import business_days, written_dates
from bdarma_ops.reading.rows.decimal_mark import assumed_mark, shown_mark
from bdarma_ops.reading.rows.skipping import rows_to_skip
from bdarma_ops.reading.shapes.roles import find_layout


def read_side_table(
    where: object, names: tuple[str, ...], market: str, fees: Source, optional: tuple[str, ...] = ()
) -> Covariates:
    """The columns `names`, then those of `optional` that are there, for one market.

    What the table leaves ambiguous follows the `fees` source.
    """
    if where is None or not names:
        return NO_COVARIATES
    source = Source(shape="wide", timezone=fees.timezone, date_order=fees.date_order)
    table, *others = load_given(where, source)
    if others:
        raise InputError(f"{where} holds {len(others) + 1} files or sheets. Put its rows in one.")
    roles = find_layout(table, source).roles
    written = written_dates(table, table.columns[roles["date"]])
    days, _ = business_days(written, settle_order([written], source), source.timezone)
    keep = ~rows_to_skip(table, roles["date"], np.isnat(days))[0]
    if "market" in roles:
        keep &= [tidy(cell) == market for cell in table.columns[roles["market"]].as_text().to_pylist()]
    if not keep.any():
        raise InputError(f"{table.label} has no rows for the market {quoted(market)}. Add them.")
    table, days = table.select(keep), days[keep]
    for index, row in enumerate(table.rows):
        if row in table.faults or np.isnat(days[index]):
            fault = table.faults.get(row, f"{quoted(table.columns[roles['date']].text(index))} is not a date.")
            raise InputError(f"{table.where(index)}: {fault} Correct the row.")
    order = days.argsort(kind="stable")
    if len(again := order[1:][np.diff(days[order]).astype(int) == 0]):
        raise InputError(f"{table.where(again[0])}: {days[again[0]]} appears twice. Remove one.")
    names += tuple(name for name in optional if positions(name, [tidy(column.name) for column in table.columns]))
    return Covariates(days[order], names, _numbers(table, names, fees.decimal)[order])


def _numbers(table: Table, names: tuple[str, ...], decimal: str) -> Floats:
    present = [tidy(column.name) for column in table.columns]
    if absent := [name for name in names if len(positions(name, present)) != 1]:
        raise InputError(f"{table.label} needs exactly one column {listed(absent)}; it has {listed(present, 20)}.")
    columns = [table.columns[positions(name, present)[0]] for name in names]
    mark = shown_mark(columns) or (assumed_mark(table, columns)[0] if decimal == "auto" else decimal)
    numbers = [parse_numbers(column, mark) for column in columns]
    for column, parsed in zip(columns, numbers, strict=True):
        if parsed.unreadable.any():
            index = int(parsed.unreadable.argmax())
            raise InputError(
                f"{table.where(index)}: {quoted(column.text(index))} in {quoted(column.name)} is not a number. "
                "Correct it."
            )
    return np.column_stack([parsed.values for parsed in numbers])
