"""A column of dates or timestamps to business days."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bdarma_ops.data.allocations import Note
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.reading.cells.contents import mostly
from bdarma_ops.reading.cells.date_spellings import (
    Clock,
    Order,
    Unordered,
    is_unix_time,
    read_clock,
    read_day,
    split_hour,
)
from bdarma_ops.reading.cells.numbers import parse_numbers
from bdarma_ops.reading.cells.table import Column, Table
from bdarma_ops.reading.cells.wording import quoted
from bdarma_ops.reading.rows.codes import Codes

_MOST_SPELLINGS = 1_000_000
_NOON = 12 * 3600
_UTC = ("UTC", "Etc/UTC", "GMT", "UTC+00:00")
_NO_ZONE = np.iinfo(np.int32).min


@dataclass(frozen=True, eq=False)
class WrittenDates:
    """A column before the order of day and month is known. Row `i` is on `days[codes[i]]` as written.

    `to_utc` is, for timestamps with a zone, the seconds from the start of that day in UTC to the instant.
    `in_utc` says that all of them are written in UTC. `seconds` is `to_utc`, or the time of day without a zone.
    """

    table: Table
    column: Column
    codes: NDArray[np.int32]
    days: list[datetime.date | Unordered | None]
    to_utc: NDArray[np.int32] | None = None
    in_utc: bool = False
    seconds: NDArray[np.int32] | None = None

    def example(self, code: int) -> str:
        """The place and text of the first cell with this code."""
        index = int(np.argmax(self.codes == code))
        return f"{self.table.where(index)}: {quoted(self.column.text(index))}"


def written_dates(table: Table, column: Column) -> WrittenDates:
    if pa.types.is_timestamp(column.cells.type):
        return _from_timestamps(table, column, pd.DatetimeIndex(column.cells.to_pandas()))
    if mostly(is_unix_time, column.sample()):
        return _from_timestamps(table, column, _unix_times(column))
    too_many = (
        f"{table.label}: column {quoted(column.name)} does not hold dates that can be read, such as "
        "2024-01-31. Name the right column in columns (--column ROLE=NAME)."
    )
    cells = pc.floor(column.cells) if pa.types.is_floating(column.cells.type) else column.cells
    cells = Column(column.name, cells).as_text()
    if pc.any(pc.match_substring(cells, ":")).as_py():
        return _from_timestamp_text(table, column, too_many)
    spellings = Codes(_MOST_SPELLINGS)
    codes = spellings.encode(cells, too_many)
    return WrittenDates(table, column, codes, [read_day(text) for text in spellings.texts])


def business_days(
    written: WrittenDates, order: Order, timezone: str | None, dates_rows: bool = True
) -> tuple[Dates, tuple[Note, ...]]:
    """Each row's day, or NaT. A timestamp without a zone is taken to be in the business's own.

    `dates_rows` is for the column that gives the rows their day. In another, a fixed hour may be that of check-in.
    """
    days = _as_written(written, order)
    if written.to_utc is None:
        return days, ()
    zoned = (written.to_utc != _NO_ZONE) & ~np.isnat(days)
    seconds = written.to_utc[zoned]
    subject = f"{written.table.label}: column {quoted(written.column.name)}"
    if not seconds.any():
        # This is how a warehouse exports plain dates; moving them west would put each a day early.
        message = f"{subject} is at midnight UTC throughout, so it was read as plain dates."
        return days, (Note("timezone", len(seconds), message),) if timezone else ()
    if timezone is None:
        if dates_rows and written.in_utc and _are_midnights_to_the_east(seconds, days[zoned]):
            hours, minutes = divmod(int(seconds.max()) // 60, 60)
            raise InputError(
                f"{subject} is in UTC, always within an hour of {hours}:{minutes:02d}. That looks like "
                "midnight in a zone where it is a day later. Set timezone to the business's "
                "(--timezone), such as Europe/London, or to UTC to take the days as shown."
            )
        message = (
            f"{subject} has timestamps with a zone, and each was put on the day that it shows. "
            "To use the business's days, set timezone (--timezone)."
        )
        return days, (Note("timezone", len(seconds), message, warning=True),)
    instants = pd.DatetimeIndex(days[zoned].astype("datetime64[s]") + seconds.astype("timedelta64[s]"), tz="UTC")
    days[zoned] = instants.tz_convert(timezone).tz_localize(None).to_numpy().astype("datetime64[D]")
    return days, ()


def instants(written: WrittenDates, order: Order) -> NDArray[np.int64]:
    """Seconds from 1970, to put rows in order by, or 0."""
    days = _as_written(written, order)
    seconds = days.astype(np.int64) * 86_400 + (0 if written.seconds is None else written.seconds)
    return np.where(np.isnat(days), 0, seconds)


def _as_written(written: WrittenDates, order: Order) -> Dates:
    distinct = [day.read(order) if isinstance(day, Unordered) else day for day in written.days]
    return np.array(distinct, "datetime64[D]")[written.codes]


def _are_midnights_to_the_east(seconds: NDArray[np.int32], days: Dates) -> bool:
    """One time of day after noon, or two that a change of the clocks puts an hour apart."""
    seconds = np.where(seconds == 0, 2 * _NOON, seconds)
    early, late = int(seconds.min()), int(seconds.max())
    if late - early not in (0, 3600) or late % 900 or late < _NOON + (early == late):
        return False
    return bool(np.isin(seconds, (early, late)).all() and days.max() - days.min() >= np.timedelta64(2, "D"))


def _unix_times(column: Column) -> pd.DatetimeIndex:
    """Seconds, milliseconds, microseconds or nanoseconds. Their size tells which."""
    values = parse_numbers(column, ".").values
    seconds = np.full(len(values), np.nan)
    for unit in (1, 1e3, 1e6, 1e9):
        np.divide(values, unit, out=seconds, where=(values >= 1e8 * unit) & (values < 7e9 * unit))
    return pd.DatetimeIndex(np.floor(seconds + 1e-5).astype("datetime64[s]"), tz="UTC")


def _from_timestamps(table: Table, column: Column, stamps: pd.DatetimeIndex) -> WrittenDates:
    local = stamps.tz_localize(None).to_numpy().astype("datetime64[D]")
    codes, distinct = pd.factorize(local.view(np.int64))
    days = [read_day(str(day)) for day in distinct.view("datetime64[D]")]
    seconds = ((stamps.tz_convert(None) if stamps.tz else stamps).to_numpy().astype("datetime64[s]") - local).astype(
        np.int32
    )
    to_utc = seconds if stamps.tz else None
    return WrittenDates(table, column, codes.astype(np.int32), days, to_utc, str(stamps.tz) in _UTC, seconds)


def _from_timestamp_text(table: Table, column: Column, too_many: str) -> WrittenDates:
    """Millions of timestamps can all differ, but the halves around their first colon repeat."""
    heads, tails = Codes(_MOST_SPELLINGS), Codes(_MOST_SPELLINGS)
    head_codes, tail_codes = [], []
    for chunk in column.cells.chunks:
        # The added colon gives a plain date an empty tail, and stays on the head of a timestamp.
        halves = pc.split_pattern(pc.binary_join_element_wise(chunk, "", ":"), ":", max_splits=1)
        head, tail = pc.list_element(halves, 0), pc.list_element(halves, 1)
        head = pc.if_else(pc.equal(tail, ""), head, pc.binary_join_element_wise(head, "", ":"))
        if pc.any(pc.match_substring(tail, ".")).as_py():
            tail = pc.replace_substring_regex(tail, r"\.\d+", "", max_replacements=1)
        head_codes.append(heads.encode(pa.chunked_array([head]), too_many))
        tail_codes.append(tails.encode(pa.chunked_array([tail]), too_many))
    codes, tail_code = np.concatenate(head_codes), np.concatenate(tail_codes)

    parts = [split_hour(text[:-1]) if text.endswith(":") else (text, 0) for text in heads.texts]
    days = [*(read_day(day) for day, _ in parts), None]
    clocks = [read_clock(text[:-1]) if text else Clock(0, None, None) for text in tails.texts]
    seconds = _seconds(np.array([hour for _, hour in parts], np.int32)[codes], clocks, tail_code)
    has_zone = np.array([bool(clock and clock.offset is not None) for clock in clocks])
    to_utc = seconds if has_zone.all() else np.where(has_zone[tail_code], seconds, _NO_ZONE) if has_zone.any() else None
    codes[np.array([clock is None for clock in clocks])[tail_code]] = len(days) - 1
    return WrittenDates(
        table, column, codes, days, to_utc, not any(clock and clock.offset for clock in clocks), seconds
    )


def _seconds(hours: NDArray[np.int32], clocks: list[Clock | None], codes: NDArray[np.int32]) -> NDArray[np.int32]:
    read = [clock or Clock(0, None, None) for clock in clocks]
    hours = np.where(np.array([clock.half is not None for clock in read])[codes], hours % 12, hours)
    rest = [clock.seconds + 12 * 3600 * (clock.half == "P") - (clock.offset or 0) for clock in read]
    return 3600 * hours + np.array(rest, np.int32)[codes]
