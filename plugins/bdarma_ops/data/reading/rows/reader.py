"""Turn the cells of each table into typed rows, and say what is wrong with those that have a fault."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.reading.cells.limits import MAX_COLUMNS, MAX_MARKETS
from bdarma_ops.data.reading.cells.meanings import is_currency
from bdarma_ops.data.reading.cells.names import is_total, positions, tidy
from bdarma_ops.data.reading.cells.numbers import NOT_CALCULATED, Numbers, is_error, is_number, parse_numbers
from bdarma_ops.data.reading.cells.table import Column, Mask, Table
from bdarma_ops.data.reading.cells.wording import counted, quoted
from bdarma_ops.data.reading.rows.codes import Codes
from bdarma_ops.data.reading.rows.gathered import NO_FAULT, Rows
from bdarma_ops.data.reading.rows.kinds_of_row import filter_advice, kind_warnings
from bdarma_ops.data.reading.rows.periods import Check, leads_and_lengths, missing
from bdarma_ops.data.reading.shapes.roles import DATE_ROLES, Layout
from bdarma_ops.data.source import MAX_BUCKETS, Role, Source
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.support.csv_text import unescape

_ROWS_COMPARED = 100


@dataclass(frozen=True, eq=False)
class Dated:
    """A table's usable rows. `dates` holds their days by role, and `unused` the columns that play no part."""

    table: Table
    layout: Layout
    dates: dict[Role, Dates]
    amounts: list[Column]
    unused: list[Column]

    @property
    def days(self) -> Dates:
        return self.dates["booked_on" if self.layout.shape == "bookings" else "date"]


class RowReader:
    """Reads the tables of one source, giving a name the same code in all of them."""

    def __init__(self, source: Source, wide_buckets: list[str]) -> None:
        self._source = source
        self.markets = Codes(MAX_MARKETS)
        self.buckets = Codes(MAX_COLUMNS)
        self.symbols = Codes(MAX_COLUMNS)
        self.faults: list[str] = []
        self.notes: list[Note] = []
        self.currency_column: str | None = None
        self.symbols.code("")
        for name in wide_buckets:
            self.buckets.code(name)

    def read(self, file: int, part: Dated, mark: str) -> Rows:
        table, layout, days = part.table, part.layout, part.days
        undated = np.isnat(part.dates[next(role for role in DATE_ROLES if role in layout.roles)])
        advice = filter_advice(part.unused, undated) if undated.any() else ""
        checks: list[Check] = [
            (np.isin(table.rows, list(table.faults)), lambda index: table.faults[table.rows[index]]),
            (undated, lambda index: missing(table.columns[layout.day], index, "a date, such as 2024-01-31,") + advice),
        ]
        market = np.zeros(len(days), np.int16)
        if "market" in layout.roles:
            market[:], unnamed = self._names(part, "market", self.markets, MAX_MARKETS, checks)
            if unnamed.any():
                raise InputError(_explain(table, checks, int(unnamed.argmax())))
        else:
            self.markets.code(self._source.market)

        key, length = np.zeros(len(days), np.int32), None
        if layout.shape == "long":
            key, _ = self._names(part, "bucket", self.buckets, MAX_BUCKETS, checks)
        elif layout.shape == "bookings":
            key, length = leads_and_lengths(table, layout, part.dates, self._source, checks)
        amounts, symbol = self._amounts(part, mark, checks)
        self.notes += _truncation_notes(table, mark) + kind_warnings(table, part.unused, amounts, self._source)
        fault = self._faults(table, checks, market, days)
        return Rows(np.full(len(days), file, np.int16), table.rows, market, days, key, amounts, symbol, fault, length)

    def _names(
        self, part: Dated, role: Role, codes: Codes, limit: int, checks: list[Check]
    ) -> tuple[NDArray[np.int32], Mask]:
        column = part.table.columns[part.layout.roles[role]]
        too_many = (
            f"{part.table.label}: column {quoted(column.name)} has far more {role}s than the limit "
            f"of {limit:,}. Merge some, or name the right column in columns (--column {role}=NAME)."
        )
        is_csv = part.table.separator is not None
        found = codes.encode(column.as_text(), too_many, _clean_csv_name if is_csv else tidy)
        unnamed = np.array([not text or is_error(text) for text in codes.texts])[found]
        checks.append((unnamed, lambda index: missing(column, index, f"a {role}'s name")))
        return found, unnamed

    def _amounts(self, part: Dated, mark: str, checks: list[Check]) -> tuple[NDArray[np.float64], NDArray[np.int16]]:
        columns, count = part.amounts, len(part.table.rows)
        is_wide = part.layout.shape == "wide"
        # One call for all text columns keeps a glob of many one-row drops quick.
        together = is_wide and len(columns) > 1 and all(column.is_text for column in columns)
        groups = [Column.join(columns)] if together else columns
        numbers = [parse_numbers(column, mark) for column in groups]
        values = [row for group in numbers for row in group.values.reshape(-1, count)]
        unreadable = [row for group in numbers for row in group.unreadable.reshape(-1, count)]
        for column, faulty in zip(columns, unreadable, strict=True):
            if not (is_wide and is_total(column.name)):
                checks.append((faulty, partial(_not_a_number, column, mark, is_wide)))
        if dashes := sum(group.dashes for group in numbers):
            message = f"{part.table.label}: read {counted(dashes, 'cell')} with only a dash as zero."
            self.notes.append(Note("dashes", dashes, message))
        symbol = self._symbols(part, numbers, checks)
        if not is_wide:
            return values[0][:, None], symbol
        names = self.buckets.texts
        amounts = np.full((count, len(names)), np.nan)
        for column, cells in zip(columns, values, strict=True):
            amounts[:, positions(column.name, names)[:1]] = cells[:, None]
        return amounts, symbol

    def _symbols(self, part: Dated, numbers: list[Numbers], checks: list[Check]) -> NDArray[np.int16]:
        """Each row's currency or percent sign, from its amounts or a currency column."""
        count = len(part.table.rows)
        symbol, mixed = np.zeros(count, np.int16), np.zeros(count, bool)
        for group in numbers:
            for text, cells in group.symbols.items():
                marked, code = cells.reshape(-1, count).any(axis=0), self.symbols.code(text)
                mixed |= marked & (symbol != 0) & (symbol != code)
                symbol[marked] = code
        checks.append((mixed, lambda _: "the amounts are in different units. Convert them to one."))
        columns = [column for column in part.unused if is_currency(column.name, column.sample())]
        if columns and not symbol.any():
            # Of several, the amounts could be in any, so it is the most varied that must agree.
            column = max(columns, key=lambda each: len(each.cells.unique())) if len(columns) > 1 else columns[0]
            too_many = f"{part.table.label}: add {quoted(column.name)} to ignore_columns (--ignore-columns)."
            symbol[:] = self.symbols.encode(column.as_text(), too_many, lambda text: text.strip().upper())
            self.currency_column = column.name
        return symbol

    def _faults(self, table: Table, checks: list[Check], market: NDArray[np.int16], days: Dates) -> NDArray[np.int32]:
        """Mark the first faulty row of each market and day: a later drop may yet replace that day."""
        fault = np.full(len(days), NO_FAULT, np.int32)
        faulty = np.flatnonzero(np.logical_or.reduce([failed for failed, _ in checks]))
        day_numbers = np.where(np.isnat(days[faulty]), np.iinfo(np.int32).min, days[faulty].astype(np.int64))
        _, first = np.unique(day_numbers * (MAX_MARKETS + 1) + market[faulty], return_index=True)
        for index in faulty[first]:
            fault[index] = len(self.faults)
            self.faults.append(_explain(table, checks, int(index)))
        return fault


def _clean_csv_name(text: str) -> str:
    return unescape(tidy(text))


def _explain(table: Table, checks: list[Check], index: int) -> str:
    return f"{table.where(index)}: {next(describe(index) for failed, describe in checks if failed[index])}"


def _not_a_number(column: Column, mark: str, is_wide: bool, index: int) -> str:
    text = column.text(index)
    subject = f"column {quoted(column.name)} holds"
    if text == NOT_CALCULATED:
        return f"{subject} a formula that was never calculated. Open the workbook in a spreadsheet and save it."
    if is_error(text):
        return f"{subject} the spreadsheet error {text}. Mend the formula, or enter the amount."
    if is_number(text) and ("." in text or "," in text):
        return (
            f"{subject} {quoted(text)}, which is not a number where the decimal mark is '{mark}'. "
            "Correct the cell, or set decimal (--decimal)."
        )
    otherwise = ", or add the column to ignore_columns (--ignore-columns)" if is_wide else ""
    return f"{subject} {quoted(text)}, which is not a finite number. Correct the cell{otherwise}."


def _truncation_notes(table: Table, mark: str) -> list[Note]:
    """Suspect a text file that stops in the middle of its last cell, where it still has the right shape."""
    column, last = [each for each in table.columns if not each.in_path][-1], len(table.rows) - 1
    if not table.unterminated or last < 2:
        return []
    cell = column.text(last)
    above = [column.text(index) for index in range(max(last - _ROWS_COMPARED, 0), last)]
    if is_number(cell):
        is_stump = _decimals(cell, mark) < min(_decimals(text, mark) for text in above)
    else:
        is_stump = cell not in above and any(text.startswith(cell) for text in above)
    message = (
        f"{table.where(last)}: the file ends in {quoted(cell)}, which is shorter than the cells above, and "
        "has no last line end. If it is cut short, export it again."
    )
    return [Note("truncated", 1, message, warning=True)] if is_stump else []


def _decimals(text: str, mark: str) -> int:
    return len(re.sub(r"\D", "", text.partition(mark)[2]))
