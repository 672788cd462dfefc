"""Decide which column plays which role, and from that the shape of the table."""

from dataclasses import dataclass

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.reading.cells.date_spellings import is_date
from bdarma_ops.data.reading.cells.kinds import Kind, holds_dates, kind_of
from bdarma_ops.data.reading.cells.names import (
    NEEDS,
    ROLE_NAMES,
    is_counter,
    is_unnamed,
    name_key,
    named_for,
    positions,
)
from bdarma_ops.data.reading.cells.table import Table
from bdarma_ops.data.reading.cells.wording import listed, quoted
from bdarma_ops.data.source import Role, Shape, Source
from bdarma_ops.errors import InputError


@dataclass(frozen=True)
class Layout:
    """`roles` gives each role's column. `others` are the columns with no role that are not ignored."""

    shape: Shape
    roles: dict[Role, int]
    others: list[int]
    notes: tuple[Note, ...]

    @property
    def day(self) -> int:
        return self.roles["booked_on" if self.shape == "bookings" else "date"]


def find_layout(table: Table, source: Source) -> Layout:
    names = [column.name for column in table.columns]
    for role, name in source.columns.items():
        if not positions(name, names):
            raise InputError(
                f"{table.label} has no column {quoted(name)}, which is set as the {role} column. "
                f"Its columns are {listed(names, 20)}. Correct columns (--column {role}=NAME)."
            )
    found = {role: named_for(role, names, source) for role in ROLE_NAMES}
    ignored = {index for name in source.ignore_columns for index in positions(name, names)}
    usable = [index for index in range(len(names)) if index not in ignored]
    _find_dates(table, source, found, usable)
    shape = _shape(table, source, found, usable)
    if source.shape != "auto":
        shape = source.shape

    roles = {role: _only(table, role, found[role]) for role in NEEDS[shape]}
    if found["market"]:
        roles["market"] = _only(table, "market", found["market"])
    if len(set(roles.values())) < len(roles):
        raise InputError(f"{table.label}: one column has two roles. Correct columns (--column ROLE=NAME).")
    guessed = [
        f"{quoted(names[index])} as {role}"
        for role, index in roles.items()
        if role not in source.columns and not is_unnamed(names[index]) and name_key(names[index]) != name_key(role)
    ]
    notes = (Note("columns", len(guessed), f"{table.label}: took {', '.join(guessed)}."),) if guessed else ()
    return Layout(shape, roles, [index for index in usable if index not in roles.values()], notes)


def _find_dates(table: Table, source: Source, found: dict[Role, list[int]], usable: list[int]) -> None:
    """Check date columns with a loose name against their cells, and look at the cells where names fail."""
    columns = table.columns
    for role in ("date", "booked_on", "recognized_on"):
        if role not in source.columns and len(table.rows):
            found[role] = [
                index
                for index in found[role]
                if name_key(columns[index].name) == name_key(role) or holds_dates(columns[index], serials=True)
            ]
    found["date"] = found["date"] or found["booked_on"]
    found["date"] = found["date"] or [index for index in usable if holds_dates(columns[index])]
    found["booked_on"] = found["booked_on"] or [index for index in found["date"] if index not in found["recognized_on"]]


def _shape(table: Table, source: Source, found: dict[Role, list[int]], usable: list[int]) -> Shape:
    """The likeliest shape. For long input, fills in the bucket and amount where only their cells tell."""
    if "recognized_on" in source.columns:
        return "bookings"
    if found["recognized_on"] and found["booked_on"] and "bucket" not in source.columns:
        return "bookings"
    rest = [
        index
        for index in usable
        if index not in found["date"] + found["market"] and not is_counter(table.columns[index].name)
    ]
    kinds = {index: kind_of(table.columns[index]) for index in rest}
    numbers = [index for index in rest if kinds[index] is Kind.NUMBERS and index not in found["bucket"]]
    texts = [index for index in rest if kinds[index] is Kind.TEXT]
    has_second_date = Kind.DATES in kinds.values()
    is_named = any(name_key(table.columns[index].name) == "bucket" for index in found["bucket"])
    if is_named or "bucket" in source.columns or (found["bucket"] and found["amount"]):
        found["amount"] = found["amount"] or numbers
        return "long"
    if has_second_date and (found["amount"] or len(numbers) == 1):
        return "bookings"
    # A column that is called amount is no bucket's.
    has_amount = any(name_key(table.columns[index].name) == "amount" for index in found["amount"])
    is_only_number = len(numbers) == 1 and bool(texts) and Kind.EMPTY not in kinds.values()
    if has_amount or is_only_number or "amount" in source.columns:
        found["bucket"], found["amount"] = texts, found["amount"] or numbers
        return "long"
    return "wide"


def _only(table: Table, role: Role, candidates: list[int]) -> int:
    names = [column.name for column in table.columns]
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        raise InputError(
            f"{table.label}: each of {listed(names[index] for index in candidates)} could be the {role} "
            f"column. Name one in columns (--column {role}=NAME); for bookings, name booked_on, "
            "recognized_on and amount."
        )
    if role == "date" and sum(map(is_date, names)) > 1:
        raise InputError(f"{table.label} has its dates across the top. Transpose it, to a row for each day.")
    raise InputError(
        f"{table.label} has no {role} column; its columns are {listed(names, 20)}. Name it in columns "
        f"(--column {role}=NAME). The shapes are wide (date, then a column for each bucket), long (date, "
        "bucket, amount) and bookings (booked_on, recognized_on, amount); to choose one, set shape (--shape)."
    )
