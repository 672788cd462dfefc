"""A column of dates or timestamps to business days."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bdarma_ops.cadence import Dates
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.reading.cells.date_spellings import Clock, Order, Unordered, read_clock, read_day, split_hour
from bdarma_ops.data.reading.cells.table import Column, Table
from bdarma_ops.data.reading.cells.wording import quoted
from bdarma_ops.data.reading.rows.codes import Codes

_MOST_SPELLINGS = 1_000_000
_NO_ZONE = np.iinfo(np.int32).min


@dataclass(frozen=True, eq=False)
class WrittenDates:
    """A column before the order of day and month is known. Row `i` is on `days[codes[i]]` as written.

    `to_utc` is, for timestamps with a zone, the seconds from the start of that day in UTC to the instant.
    """

    table: Table
    column: Column
    codes: NDArray[np.int32]
    days: list[datetime.date | Unordered | None]
    to_utc: NDArray[np.int32] | None = None

    def example(self, code: int) -> str:
        """The place and text of the first cell with this code."""
        index = int(np.argmax(self.codes == code))
        return f"{self.table.where(index)}: {quoted(self.column.text(index))}"


def written_dates(table: Table, column: Column) -> WrittenDates:
    if pa.types.is_timestamp(column.cells.type):
        return _from_timestamps(table, column)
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


def business_days(written: WrittenDates, order: Order, timezone: str | None) -> tuple[Dates, tuple[Note, ...]]:
    """Each row's day, or NaT. A timestamp without a zone is taken to be in the business's own."""
    distinct = [day.read(order) if isinstance(day, Unordered) else day for day in written.days]
    days = np.array(distinct, "datetime64[D]")[written.codes]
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
        message = (
            f"{subject} has timestamps with a zone, and each was put on the day that it shows. "
            "To use the business's days, set timezone (--timezone)."
        )
        return days, (Note("timezone", len(seconds), message, warning=True),)
    instants = pd.DatetimeIndex(days[zoned].astype("datetime64[s]") + seconds.astype("timedelta64[s]"), tz="UTC")
    days[zoned] = instants.tz_convert(timezone).tz_localize(None).to_numpy().astype("datetime64[D]")
    return days, ()


def _from_timestamps(table: Table, column: Column) -> WrittenDates:
    stamps = pd.DatetimeIndex(column.cells.to_pandas())
    local = stamps.tz_localize(None).to_numpy().astype("datetime64[D]")
    codes, distinct = pd.factorize(local.view(np.int64))
    days = [read_day(str(day)) for day in distinct.view("datetime64[D]")]
    if stamps.tz is None:
        return WrittenDates(table, column, codes.astype(np.int32), days)
    to_utc = stamps.tz_convert(None).to_numpy().astype("datetime64[s]") - local
    return WrittenDates(table, column, codes.astype(np.int32), days, to_utc.astype(np.int32))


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
    to_utc = None
    if any(clock and clock.offset is not None for clock in clocks):
        to_utc = _seconds_to_utc(np.array([hour for _, hour in parts], np.int32)[codes], clocks, tail_code)
    codes[np.array([clock is None for clock in clocks])[tail_code]] = len(days) - 1
    return WrittenDates(table, column, codes, days, to_utc)


def _seconds_to_utc(
    hours: NDArray[np.int32], clocks: list[Clock | None], codes: NDArray[np.int32]
) -> NDArray[np.int32]:
    read = [clock or Clock(0, None, None) for clock in clocks]
    hours = np.where(np.array([clock.half is not None for clock in read])[codes], hours % 12, hours)
    rest = [clock.seconds + 12 * 3600 * (clock.half == "P") - (clock.offset or 0) for clock in read]
    seconds = 3600 * hours + np.array(rest, np.int32)[codes]
    seconds[np.array([clock.offset is None for clock in read])[codes]] = _NO_ZONE
    return seconds
