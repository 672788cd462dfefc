"""The roles that bookings may have, but need not: each is told by its name and checked against its cells."""

import pyarrow.compute as pc

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import ColumnRole, Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells.contents import holds_dates, mostly
from bdarma_ops.reading.cells.date_spellings import is_date
from bdarma_ops.reading.cells.meanings import is_ending_flag, is_false
from bdarma_ops.reading.cells.names import LOOSE_ID_NAMES, ROLE_NAMES, name_key, tokens
from bdarma_ops.reading.cells.table import Column, Table
from bdarma_ops.reading.cells.units import excludes_tax, includes_tax, is_tax
from bdarma_ops.reading.cells.wording import option, quoted

_NUMBERED = ("version", "rev", "rowversion")
_SAMPLE, _MOST_ROWS_PER_ID = 5000, 100
# A booking outlives its invoices and transactions, so its own id is the better one.
_WHOLE_BOOKINGS = ("booking", "res", "conf", "order", "contract", "buchung")


def optional_roles(
    table: Table, source: Source, found: dict[ColumnRole, list[int]], free: list[int]
) -> dict[ColumnRole, int]:
    """`free` are the columns that have no role yet."""
    columns = table.columns
    ids = sorted(found["id"], key=lambda index: not name_key(columns[index].name).startswith(_WHOLE_BOOKINGS))
    ids += [index for index in free if name_key(columns[index].name) in LOOSE_ID_NAMES]
    ends = [index for index in free if is_ending_flag(columns[index].name) and _holds_some_dates(columns[index])]
    candidates: dict[ColumnRole, list[int]] = {
        "id": [index for index in ids if _identifies(columns[index])],
        "updated_at": sorted(
            (
                index
                for index in found["updated_at"]
                if is_version_number(columns[index]) or holds_dates(columns[index], serials=True)
            ),
            key=lambda index: not holds_dates(columns[index], serials=True),
        ),
        "cancelled_on": found["cancelled_on"] + ends,
        "at_period_end": found["at_period_end"],
        "snapshot_on": [index for index in found["snapshot_on"] if holds_dates(columns[index], serials=True)],
    }
    if source.is_spread:
        candidates["stopped_on"] = found["stopped_on"]
    elif "stopped_on" in source.columns:
        raise InputError(f"{table.label}: stopped_on ends a service period, so set spread (--spread days).")
    roles: dict[ColumnRole, int] = {}
    for role, indexes in candidates.items():
        if role in source.columns:
            roles[role] = found[role][0]
        elif (usable := [index for index in indexes if index in free]) and (role != "updated_at" or "id" in roles):
            roles[role] = usable[0]
    return roles


def is_version_number(column: Column) -> bool:
    is_named = name_key(column.name) in ROLE_NAMES["updated_at"] and name_key(column.name).startswith(_NUMBERED)
    return is_named and mostly(lambda cell: cell.removesuffix(".0").isdigit(), column.sample())


def tax_notes(table: Table, amount: int, source: Source) -> tuple[Note, ...]:
    name = table.names[amount]
    others = [each for each in (*table.names, *table.unread) if each != name and each not in source.ignore_columns]
    nets, taxes = ([each for each in others if test(each)] for test in (excludes_tax, is_tax))
    is_doubtful = nets or includes_tax(name) or (taxes and not any(map(includes_tax, others)))
    if "amount" in source.columns or excludes_tax(name) or not is_doubtful:
        return ()
    beside = " and ".join(map(quoted, nets[:1] + taxes[:1]))
    remedy = f"take {quoted(nets[0])} ({option('column', nets[0], 'amount=')})" if nets else "export it without"
    message = (
        f"{table.label}: took {quoted(name)} for the fees{f', beside {beside}' if beside else ''}. If it includes "
        f"tax, {remedy}. If it is right, say so ({option('column', name, 'amount=')})."
    )
    return (Note("tax_columns", 1, message, warning=True),)


def _identifies(column: Column) -> bool:
    """A channel's or a rate's code has few values, and a sum of money has decimals."""
    top = Column(column.name, column.cells.slice(0, _SAMPLE))
    distinct, rows = pc.count_distinct(top.cells).as_py(), len(top.cells)
    is_varied = distinct * _MOST_ROWS_PER_ID >= rows and (distinct > 12 or distinct * 15 >= rows)
    is_bare = len(tokens(column.name)) == 1 and name_key(column.name) not in LOOSE_ID_NAMES
    has_digits = mostly(lambda cell: any(map(str.isdigit, cell)) and len(cell) > 3, top.sample())
    is_money = mostly(lambda cell: cell.replace(".", "", 1).isdigit() and float(cell) % 1, top.sample())
    return (
        bool(top.sample())
        and is_varied
        and not is_money
        and (has_digits or not is_bare)
        and not mostly(is_date, top.sample())
    )


def _holds_some_dates(column: Column) -> bool:
    """Its first date may be far down."""
    cells = column.sample() or [text.strip() for text in column.as_text().unique()[:50].to_pylist()]
    return mostly(lambda cell: is_date(cell, serials=True), [cell for cell in cells if not is_false(cell)])
