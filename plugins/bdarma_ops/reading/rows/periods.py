"""The lead of a booking and the length of its service, from dates or from numbers of days."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from bdarma_ops.data.source import CONTRACT_SPREADS, ColumnRole, Source
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.reading.cells.date_spellings import stands_for_no_date
from bdarma_ops.reading.cells.numbers import is_empty, is_number, parse_numbers
from bdarma_ops.reading.cells.table import Column, Mask, Table
from bdarma_ops.reading.cells.wording import quoted
from bdarma_ops.reading.rows.decimal_mark import shown_mark
from bdarma_ops.reading.rows.gathered import OPEN
from bdarma_ops.reading.shapes.roles import Layout

Check = tuple[Mask, Callable[[int], str]]

# A date that is further from its booking stands for none, as 1970-01-01 and 2099-12-31 do.
_LONGEST_DAYS = 20 * 365


def in_days(column: Column) -> NDArray[np.timedelta64]:
    """Whole days, or NaT. `14 days`, as pandas and PostgreSQL write a difference of dates, is 14."""
    if column.is_text and any("d" in cell for cell in column.sample()):
        column = replace(column, cells=pc.replace_substring_regex(column.cells, r"\s*d(ays?)?( [\d:.+]+)?\s*$", ""))
    numbers = parse_numbers(column, shown_mark([column]) or ".")
    for marked in numbers.symbols.values():
        numbers.values[marked] = np.nan
    if numbers.dashes:
        numbers.values[column.matching(lambda text: not is_number(text))] = np.nan
    return np.floor(numbers.values.clip(-1e6, 1e6)).astype("timedelta64[D]")


def leads_and_lengths(
    table: Table, layout: Layout, dates: dict[ColumnRole, Dates], source: Source, checks: list[Check]
) -> tuple[NDArray[np.int32], NDArray[np.int16] | None]:
    """Adds the rows that are at fault to `checks`. An open booking that is to be dropped has the lead `OPEN`."""
    columns = {role: table.columns[index] for role, index in layout.roles.items()}
    lead = dates["recognized_on"] - dates["booked_on"]
    is_far = lead < np.timedelta64(-_LONGEST_DAYS, "D")
    if source.open_ends == "drop":
        is_far |= lead > np.timedelta64(_LONGEST_DAYS, "D")
    elif source.negative_leads == "drop":
        is_far[:] = False
    if "booked_on" not in columns:
        # Without its lead such a row has no booking day either, and so cannot be left out of one.
        checks.append((np.isnat(lead), lambda index: missing(columns["lead_days"], index, "a number of days")))
    role: ColumnRole = "lead_days" if "lead_days" in columns else "recognized_on"
    is_open = _open_rows(columns[role], role, np.isnat(lead), is_far, source, checks)
    lengths = None
    if source.is_spread:
        role = "nights" if "nights" in columns else "ends_on"
        length = in_days(columns[role]) if role == "nights" else dates[role] - dates["recognized_on"]
        is_far = (np.abs(length) > np.timedelta64(_LONGEST_DAYS, "D")) & ~is_open
        is_open |= _open_rows(columns[role], role, np.isnat(length) & ~is_open, is_far, source, checks)
        backwards = f"by column {quoted(columns[role].name)}, the service ends before it starts. Correct the row."
        checks.append(((length < np.timedelta64(0, "D")) & ~is_open, lambda _: backwards))
        last_day_counts = source.spread in CONTRACT_SPREADS and role == "ends_on"
        lengths = (length.astype(np.int64) + last_day_counts).clip(1, _LONGEST_DAYS + 1).astype(np.int16)
    leads = lead.astype(np.int32)
    leads[is_open] = OPEN
    return leads, lengths


def _open_rows(
    column: Column, role: ColumnRole, unread: Mask, is_far: Mask, source: Source, checks: list[Check]
) -> Mask:
    """Of the cells that could not be read, those that say there is no date. The others are faults."""
    is_open = is_far
    if unread.any():
        is_open[unread] = column.select(unread).matching(lambda text: is_empty(text) or stands_for_no_date(text))
        wanted = "a number of days" if role in ("lead_days", "nights") else "a date, such as 2024-01-31,"
        checks.append((unread & ~is_open, lambda index: missing(column, index, wanted)))

    def describe(index: int) -> str:
        found = f"holds {quoted(text)}, which stands for no date" if (text := column.text(index)) else "is empty"
        return (
            f"column {quoted(column.name)} {found}. Correct the cell or, to leave out the bookings that are still "
            "open, set open_ends to drop (--open-ends drop)."
        )

    if source.open_ends == "reject" and is_open.any():
        checks.append((is_open.copy(), describe))
    return is_open


def missing(column: Column, index: int, wanted: str) -> str:
    text = column.text(index)
    found = "is empty" if not text else f"holds {quoted(text)}"
    return f"column {quoted(column.name)} {found} where {wanted} is needed. Correct the cell, or remove the row."
