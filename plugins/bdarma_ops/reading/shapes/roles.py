"""Decide which column plays which role, and from that the shape of the table."""

from dataclasses import dataclass

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import ColumnRole, Shape, Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells.bucket_names import spells_range
from bdarma_ops.reading.cells.contents import Content, content_of, holds_dates, mostly
from bdarma_ops.reading.cells.date_spellings import is_month, is_unix_time
from bdarma_ops.reading.cells.meanings import is_currency, names_a_kind
from bdarma_ops.reading.cells.names import (
    ROLE_NAMES,
    START_NAMES,
    is_counter,
    is_id,
    is_lead_in_days,
    is_unnamed,
    name_key,
    named_for,
    names_another_unit,
    positions,
    tokens,
    word_set,
)
from bdarma_ops.reading.cells.numbers import parse_numbers
from bdarma_ops.reading.cells.table import Column, Table
from bdarma_ops.reading.cells.units import is_qualified_amount
from bdarma_ops.reading.cells.wording import listed, option, quoted
from bdarma_ops.reading.shapes.booking_roles import optional_roles, tax_notes

DATE_ROLES: tuple[ColumnRole, ...] = ("date", "booked_on", "recognized_on", "ends_on")

_TIME_WORDS = word_set("date time timestamp ts at epoch unix")
_NIGHT_NAMES = word_set("staydate dateofstay night nightdate nightof staynight occupancydate")
_Found = dict[ColumnRole, list[int]]
# A lead that never passes this could as well be in weeks or months.
_WEEKS_IN_A_YEAR = 53
_ROWS_COMPARED = 2000


@dataclass(frozen=True)
class Layout:
    """`roles` gives each role's column. `others` are the columns with no role that are not ignored.

    In snapshots, `booked_on` is the snapshot's day. A table `is_hidden` if its rows were filtered out by status.
    """

    shape: Shape
    roles: dict[ColumnRole, int]
    others: list[int]
    notes: tuple[Note, ...]
    is_hidden: bool = False

    @property
    def has_leads(self) -> bool:
        return self.shape in ("bookings", "snapshots")

    @property
    def day(self) -> int:
        """The column that dates a row. Bookings that have a lead need no column of booking days."""
        return next(self.roles[role] for role in DATE_ROLES if role in self.roles)


def find_layout(table: Table, source: Source) -> Layout:
    names = table.names
    for role, name in source.columns.items():
        if not positions(name, names):
            raise InputError(
                f"{table.label} has no column {quoted(name)}, which is set as the {role} column. "
                f"Its columns are {listed(names, 20)}. Correct columns (--column {role}=NAME)."
            )
    found = {role: named_for(role, names, source) for role in ROLE_NAMES}
    ignored = {index for name in source.ignore_columns for index in positions(name, names)}
    usable = [index for index in range(len(names)) if index not in ignored]
    is_snapshots = _find_snapshots(table, source, found, usable)
    _find_dates(table, source, found, usable)
    _refuse_months(table, found, usable)
    shape = _shape(table, source, found, usable)
    if source.shape != "auto":
        shape = source.shape
    elif is_snapshots:
        shape = "snapshots"
    if shape in ("bookings", "snapshots"):
        found["amount"] = found["amount"] or [index for index in usable if is_qualified_amount(names[index])]
    if shape == "snapshots" and not found["amount"]:
        found["amount"] = [index for index in usable if content_of(table.columns[index]) is Content.NUMBERS]
    nights = [index for index in usable if name_key(names[index]) in _NIGHT_NAMES and holds_dates(table.columns[index])]
    if nights and "recognized_on" not in source.columns and not source.is_spread:
        is_arrival = all(not name_key(names[index]).startswith("recogni") for index in found["recognized_on"])
        found["recognized_on"] = nights if is_arrival and shape == "bookings" else found["recognized_on"]

    roles = {role: _only(table, role, found[role]) for role in _needs(table, shape, found, source)}
    if found["market"]:
        roles["market"] = _only(table, "market", found["market"])
    if shape in ("bookings", "snapshots"):
        extra = optional_roles(table, source, found, [index for index in usable if index not in roles.values()])
        roles |= {role: index for role, index in extra.items() if shape == "bookings" or role == "id"}
    if len(set(roles.values())) < len(roles):
        raise InputError(f"{table.label}: one column has two roles. Correct columns (--column ROLE=NAME).")
    guessed = [
        f"{quoted(names[index])} as {role}"
        for own, index in roles.items()
        for role in ["snapshot_on" if (shape, own) == ("snapshots", "booked_on") else own]
        if role not in source.columns and not is_unnamed(names[index]) and name_key(names[index]) != name_key(role)
    ]
    notes = (Note("columns", len(guessed), f"{table.label}: took {', '.join(guessed)}."),) * bool(guessed)
    if shape != "wide":
        notes += tax_notes(table, roles["amount"], source)
    if shape == "bookings" and source.spread == "auto" and roles.get("recognized_on") not in nights:
        notes += _unspread(
            table, [index for index in found["ends_on"] or found["nights"] if index not in roles.values()]
        )
    return Layout(shape, roles, [index for index in usable if index not in roles.values()], notes)


def _needs(table: Table, shape: Shape, found: _Found, source: Source) -> list[ColumnRole]:
    if shape != "bookings" and source.is_spread:
        raise InputError(f"{table.label} is {shape} input, and only bookings can be spread. Unset spread (--spread).")
    if shape in ("wide", "long"):
        return ["date"] if shape == "wide" else ["date", "bucket", "amount"]
    needs: list[ColumnRole] = ["booked_on", "recognized_on", "amount"]
    has_both = found["booked_on"] and found["recognized_on"]
    if "lead_days" in source.columns or (found["lead_days"] and not has_both):
        needs[0 if found["recognized_on"] and not found["booked_on"] else 1] = "lead_days"
    if source.is_spread:
        by_length = "nights" in source.columns or (found["nights"] and not found["ends_on"])
        needs.append("nights" if by_length else "ends_on")
    return needs


def _unspread(table: Table, periods: list[int]) -> tuple[Note, ...]:
    if not periods:
        return ()
    message = (
        f"{table.label}: {quoted(table.names[periods[0]])} gives each booking a period, but its whole amount was put "
        "on the first day. Set spread (--spread) to nights, to days if the last day counts too, to months if "
        "each gets the same, or to none."
    )
    return (Note("service_period", 1, message, warning=True),)


def _find_snapshots(table: Table, source: Source, found: _Found, usable: list[int]) -> bool:
    """Whether rows are dated by a snapshot and not by a booking. If so, that day stands in for the booking day."""
    columns = table.columns
    days = [index for index in found["snapshot_on"] if holds_dates(columns[index], serials=True)]
    is_booked = any(holds_dates(columns[index], serials=True) for index in found["booked_on"])
    is_stated = source.shape == "snapshots" or (
        source.shape == "auto" and "snapshot_on" in source.columns and not is_booked
    )
    if not is_stated and (
        source.shape != "auto" or is_booked or not days or found["bucket"] or "date" in source.columns
    ):
        return False
    dated = [index for index in usable if holds_dates(columns[index]) and index not in days + found["booked_on"]]
    starts = [index for index in dated if name_key(columns[index].name) in START_NAMES | _NIGHT_NAMES]
    due = found["recognized_on"] or starts
    if not is_stated and not due and not (dated and (found["amount"] or len(usable) == 3)):
        return False
    days = days or found["booked_on"] or [index for index in dated if columns[index].in_path]
    days = days or [index for index in dated if (due or found["lead_days"]) and index not in due]
    if not days:
        raise InputError(
            f"{table.label} does not say on which day its snapshot was taken. Give it a column snapshot_on "
            "(--column snapshot_on=NAME), or put the date in the file's name, as in books_2024-01-31.csv."
        )
    found["booked_on"] = found["date"] = days
    found["recognized_on"] = due or [index for index in dated if index not in days]
    return True


def _find_dates(table: Table, source: Source, found: _Found, usable: list[int]) -> None:
    """Check date columns with a loose name against their cells, and look at the cells where names fail."""
    columns = table.columns
    taken = {index for role in source.columns for index in found[role]}
    free = [index for index in usable if index not in taken]
    if found["amount"] and (found["booked_on"] or found["lead_days"]) and not found["recognized_on"]:
        found["recognized_on"] = [index for index in free if name_key(columns[index].name) in START_NAMES]
    for role in DATE_ROLES:
        if role not in source.columns:
            found[role] = [
                index
                for index in found[role]
                if holds_dates(columns[index], serials=True)
                or (name_key(columns[index].name) == name_key(role) and not _is_other_date(table, role, index, usable))
            ]
    if "date" not in source.columns and found["date"] and all(columns[index].in_path for index in found["date"]):
        # Beside the file's own date, that of its folder is the day on which it was delivered.
        own = [index for index in free if name_key(columns[index].name) in ROLE_NAMES["date"]]
        own = [index for index in own if not columns[index].in_path and holds_dates(columns[index], serials=True)]
        found["date"] = own or found["booked_on"] or found["date"]
    found["date"] = found["date"] or found["booked_on"]
    if not found["date"]:
        dated = [index for index in usable if holds_dates(columns[index])]
        timed = [index for index in usable if _TIME_WORDS & set(tokens(columns[index].name))]
        dated = dated or [index for index in timed if mostly(is_unix_time, columns[index].sample())]
        dated = [index for index in dated if not columns[index].in_path] or dated
        found["date"] = [index for index in dated if index not in found["ends_on"]] or dated
    found["booked_on"] = found["booked_on"] or [index for index in found["date"] if index not in found["recognized_on"]]
    if not found["recognized_on"] and not {"date", "bucket"} & source.columns.keys():
        _find_start(table, found, free)


def _is_other_date(table: Table, role: ColumnRole, index: int, usable: list[int]) -> bool:
    """Whether a column called `Date` holds something else, such as a show's name, while others hold dates."""
    column = table.columns[index]
    is_words = content_of(column) is Content.TEXT and not mostly(is_month, column.sample())
    return role == "date" and is_words and sum(holds_dates(table.columns[other]) for other in usable) > 1


def _find_start(table: Table, found: _Found, free: list[int]) -> None:
    """Rows are bookings if a day's rows start on many different days, whatever their amount is called."""
    starts = [i for i in free if name_key(table.names[i]) in START_NAMES and holds_dates(table.columns[i])]
    spoken_for = starts + found["updated_at"] + found["cancelled_on"] + found["snapshot_on"]
    booked = [index for index in found["booked_on"] if index not in spoken_for]
    if len(starts) != 1 or len(booked) != 1:
        return
    # Ten characters of a timestamp are its day.
    days, first_days = (
        [text[:10] for text in table.columns[index].as_text()[:_ROWS_COMPARED].to_pylist()] for index in booked + starts
    )
    if len(set(zip(days, first_days, strict=True))) > 1.5 * max(len(set(days)), len(set(first_days))):
        found["booked_on"], found["recognized_on"] = booked, starts


def _refuse_months(table: Table, found: _Found, usable: list[int]) -> None:
    columns = [table.columns[index] for index in found["date"] or usable]
    months = [each.name for each in columns if mostly(is_month, each.sample())]
    if found["date"] and len(months) < len(columns):
        return
    months += [each.name for each in columns if name_key(each.name) in ("month", "monat", "mois", "mes")]
    if months or mostly(is_month, table.names):
        raise InputError(
            f"{table.label} is monthly: {f'{quoted(months[0])} holds' if months else 'its columns are'} months. "
            "The data must be daily or weekly. Export it by day or by week."
        )


def _shape(table: Table, source: Source, found: _Found, usable: list[int]) -> Shape:
    """The likeliest shape. Fills in the bucket and the amount where only their cells tell."""
    columns = table.columns
    if found["recognized_on"] and found["booked_on"] and "bucket" not in source.columns:
        return "bookings"
    rest = [
        index
        for index in usable
        if index not in found["date"] + found["market"]
        and not is_counter(columns[index].name)
        and not is_currency(columns[index].name, columns[index].sample())
    ]
    contents = {index: content_of(columns[index]) for index in rest}
    ids = [index for index in rest if contents[index] is Content.NUMBERS and is_id(columns[index].name)]
    ids += [index for index in rest if contents[index] is Content.NUMBERS and columns[index].in_path]
    numbers = [index for index in rest if contents[index] is Content.NUMBERS and index not in found["bucket"] + ids]
    is_named = any(name_key(columns[index].name) == "bucket" for index in found["bucket"])
    is_long = is_named or "bucket" in source.columns or (found["bucket"] and found["amount"])
    if {"recognized_on", "lead_days"} & source.columns.keys() or (
        not is_long and _has_leads(table, source, found, contents, numbers)
    ):
        found["amount"] = found["amount"] or [i for i in numbers if i not in found["lead_days"] + found["nights"]]
        return "bookings"
    if is_long:
        found["amount"] = found["amount"] or numbers
        return "long"
    if any(contents[i] is Content.DATES and not columns[i].in_path for i in rest) and (
        found["amount"] or len(numbers) == 1
    ):
        return "bookings"
    texts = [index for index in rest if contents[index] is Content.TEXT]
    filtered = [*source.where, *source.where_not]
    plain = [i for i in texts if not (columns[i].in_path or names_a_kind(table.names[i]) or table.names[i] in filtered)]
    labels = plain or texts or [index for index in ids if 2 * len(columns[index].sample()) <= len(table.rows)]
    # A column that is called amount is no bucket's.
    has_amount = any(name_key(columns[index].name) == "amount" for index in found["amount"])
    is_only_number = len(numbers) == 1 and bool(labels) and Content.EMPTY not in contents.values()
    if has_amount or is_only_number or "amount" in source.columns:
        found["bucket"], found["amount"] = labels, found["amount"] or numbers
        return "long"
    return "wide"


def _has_leads(table: Table, source: Source, found: _Found, contents: dict[int, Content], numbers: list[int]) -> bool:
    """Whether a column of leads in days stands beside one of amounts. Raises where their unit is in doubt."""
    found["lead_days"] = leads = [
        index
        for index in found["lead_days"]
        if contents.get(index) is Content.NUMBERS or is_lead_in_days(table.names[index])
    ]
    if not leads or source.buckets or source.shape in ("wide", "long") or not (found["amount"] or len(numbers) <= 2):
        return False
    column = table.columns[leads[0]]
    if is_lead_in_days(column.name):
        return not mostly(spells_range, column.sample())
    if not names_another_unit(column.name) and (parse_numbers(column, ".").values > _WEEKS_IN_A_YEAR).any():
        return True
    if found["amount"] and not names_another_unit(column.name):
        raise InputError(
            f"{table.label}: {quoted(column.name)} could be a lead in days, or the number of a bucket. Name it in "
            f"columns: {option('column', column.name, 'lead_days=')}, or {option('column', column.name, 'bucket=')}."
        )
    return False


def _may_be_money(column: Column) -> bool:
    """Counts and ids are whole, and carry no currency."""
    return content_of(column) is Content.NUMBERS and any(not cell.isdigit() for cell in column.sample())


def _only(table: Table, role: ColumnRole, candidates: list[int]) -> int:
    names = table.names
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        raise InputError(
            f"{table.label}: each of {listed(names[index] for index in candidates)} could be the {role} "
            f"column. Name one in columns (--column {role}=NAME); for bookings, name booked_on, "
            "recognized_on and amount."
        )
    money = [column.name for column in table.columns if role == "amount" and _may_be_money(column)]
    if money:
        raise InputError(
            f"{table.label} has no amount column by a name that is known. It could be {listed(money)}: name the one "
            f"that holds each row's whole fee in columns ({option('column', money[0], 'amount=')})."
        )
    raise InputError(
        f"{table.label} has no {role} column; its columns are {listed([*names, *table.unread], 20)}. Name it in "
        f"columns (--column {role}=NAME). The shapes are wide (date, then a column for each bucket), long (date, "
        "bucket, amount), bookings (booked_on, recognized_on or lead_days, amount) and snapshots (snapshot_on, "
        "recognized_on, amount); to choose one, set shape (--shape)."
    )
