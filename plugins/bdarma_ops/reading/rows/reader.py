"""Turn the cells of each table into typed rows, and say what is wrong with those that have a fault."""

import re
from functools import partial

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.books.export import NEVER, EndsBy
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.parallel import constant
from bdarma_ops.data.source import MAX_BUCKETS, ColumnRole, Source
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.reading.cells.limits import MAX_COLUMNS, MAX_MARKETS
from bdarma_ops.reading.cells.names import is_total, positions, tidy
from bdarma_ops.reading.cells.numbers import NOT_CALCULATED, is_error, is_number, parse_numbers
from bdarma_ops.reading.cells.table import Column, Mask, Table
from bdarma_ops.reading.cells.wording import counted, quoted
from bdarma_ops.reading.rows.cancellations import cancellations
from bdarma_ops.reading.rows.codes import Codes
from bdarma_ops.reading.rows.dated import Dated
from bdarma_ops.reading.rows.early_ends import early_ends
from bdarma_ops.reading.rows.gathered import NO_FAULT, Rows
from bdarma_ops.reading.rows.identity import identity, in_order_of_versions
from bdarma_ops.reading.rows.kinds_of_row import filter_advice, kind_warnings
from bdarma_ops.reading.rows.periods import Check, leads_and_lengths, missing
from bdarma_ops.reading.rows.units import Units
from bdarma_ops.reading.shapes.fill_down import fill_advice
from bdarma_ops.reading.shapes.roles import DATE_ROLES
from bdarma_ops.support.csv_text import unescape

_ROWS_COMPARED = 100


class RowReader:
    """Reads the tables of one source, giving a name the same code in all of them."""

    def __init__(self, source: Source, wide_buckets: list[str]) -> None:
        self._source = source
        self.markets = Codes(MAX_MARKETS)
        self.buckets = Codes(MAX_COLUMNS)
        self.faults: list[str] = []
        self.notes: list[Note] = []
        self.units = Units(source, self.notes)
        for name in wide_buckets:
            self.buckets.code(name)

    def read(self, file: int, part: Dated, mark: str) -> Rows:
        table, layout, days = part.table, part.layout, part.days
        count = len(days)
        undated = np.isnat(part.dates[next(role for role in DATE_ROLES if role in layout.roles)])
        advice = (filter_advice(part.unused, undated) or fill_advice(table, undated)) if undated.any() else ""
        checks: list[Check] = [
            (np.isin(table.rows, list(table.faults)), lambda index: table.faults[table.rows[index]]),
            (undated, lambda index: missing(table.columns[layout.day], index, "a date, such as 2024-01-31,") + advice),
        ]
        market = np.zeros(count, np.int16)
        if "market" in layout.roles:
            market[:], unnamed = self._names(part, "market", self.markets, MAX_MARKETS, checks)
            if unnamed.any() and not layout.is_hidden:
                raise InputError(_explain(table, checks, int(unnamed.argmax())))
        else:
            self.markets.code(self._source.market)

        key, length = np.zeros(count, np.int32), None
        if layout.shape == "long":
            key, _ = self._names(part, "bucket", self.buckets, MAX_BUCKETS, checks)
        elif layout.has_leads:
            key, length = leads_and_lengths(table, layout, part.dates, self._source, checks)
        amounts, symbol = self._amounts(part, mark, checks)
        amounts = self.units.scaled(part, amounts, symbol)
        own, cancelled, settled = (
            identity(part, self._source, checks),
            constant(NEVER, np.int32, count),
            np.zeros(count, bool),
        )
        ends_by = constant(EndsBy.VOID, np.int8, count)
        if layout.shape == "bookings":
            found = cancellations(part, amounts[:, 0], own["edited"], length, self._source, checks)
            amounts, cancelled, settled = found.amounts[:, None], found.days, found.settled
            self.notes += found.notes
            if length is not None or "at_period_end" in layout.roles:
                ends = early_ends(part, found, 1 if length is None else length, self._source, checks)
                cancelled, ends_by = ends.days, ends.by
                self.notes += ends.notes
        faulty = np.logical_or.reduce([failed for failed, _ in checks])
        if not layout.is_hidden:
            self.notes += _truncation_notes(table, mark) + kind_warnings(
                table, part.unused, amounts, settled, self._source
            )
        rows = Rows(
            constant(file, np.int16, count),
            table.rows,
            market,
            days,
            key,
            amounts,
            symbol,
            self._faults(table, checks, faulty & (not layout.is_hidden), market, days),
            constant(1, np.int16, count) if length is None else length,
            constant(layout.is_hidden, bool, count),
            cancelled=cancelled,
            ends_by=ends_by,
            **own,
        )
        return rows.take(~faulty) if layout.is_hidden else in_order_of_versions(part, rows)

    def _names(
        self, part: Dated, role: ColumnRole, codes: Codes, limit: int, checks: list[Check]
    ) -> tuple[NDArray[np.int32], Mask]:
        column = part.table.columns[part.layout.roles[role]]
        too_many = (
            f"{part.table.label}: column {quoted(column.name)} has far more {role}s than the limit "
            f"of {limit:,}. Merge some, or name the right column in columns (--column {role}=NAME)."
        )
        clean = tidy if part.table.separator is None else _clean_csv_name
        renamed = self._source.rename_markets if role == "market" else {}
        found = codes.encode(column.as_text(), too_many, lambda text: renamed.get(name := clean(text), name))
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
        symbol = self.units.read(part, numbers, checks)
        if not is_wide:
            return values[0][:, None], symbol
        names = self.buckets.texts
        amounts = np.full((count, len(names)), np.nan)
        for column, cells in zip(columns, values, strict=True):
            amounts[:, positions(column.name, names)[:1]] = cells[:, None]
        return amounts, symbol

    def _faults(
        self, table: Table, checks: list[Check], is_faulty: Mask, market: NDArray[np.int16], days: Dates
    ) -> NDArray[np.int32]:
        """Mark the first faulty row of each market and day: a later drop may yet replace that day."""
        if not is_faulty.any():
            return constant(NO_FAULT, np.int32, len(days))
        fault, faulty = np.full(len(days), NO_FAULT, np.int32), np.flatnonzero(is_faulty)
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
