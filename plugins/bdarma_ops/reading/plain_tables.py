"""Small tables that a person keeps, such as a budget or a calendar: named columns of text, dates and amounts."""

import datetime as dt
import logging
from dataclasses import dataclass
from typing import Self

import numpy as np

from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells.names import is_total, name_key, tidy
from bdarma_ops.reading.cells.numbers import parse_numbers
from bdarma_ops.reading.cells.table import Table
from bdarma_ops.reading.cells.wording import listed, quoted
from bdarma_ops.reading.formats import load_given
from bdarma_ops.reading.rows.date_order import settle_order
from bdarma_ops.reading.rows.dates import business_days, written_dates
from bdarma_ops.reading.rows.decimal_mark import assumed_mark, shown_mark
from bdarma_ops.reading.rows.skipping import rows_to_skip
from bdarma_ops.support.csv_text import unescape

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class PlainTable:
    """Columns go by their position. What the table leaves ambiguous follows the `fees` source."""

    table: Table
    fees: Source

    @classmethod
    def load(cls, where: object, fees: Source) -> Self:
        table, *others = load_given(where, Source(shape="wide"))
        if others:
            raise InputError(f"{where} holds {len(others) + 1} files or sheets. Put its rows in one.")
        for note in table.notes:
            if note.warning:
                log.warning("%s", note.message)
        return cls(table, fees)

    @property
    def names(self) -> list[str]:
        return [tidy(name) for name in self.table.names]

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that the table has, in any case and spacing."""
        keys = [name_key(name) for name in self.names]
        for key in map(name_key, names):
            if keys.count(key) > 1:
                raise InputError(f"{self.table.label} has two columns {quoted(self.names[keys.index(key)])}. Keep one.")
            if key in keys:
                return keys.index(key)
        return None

    def lacks(self, wanted: str) -> InputError:
        return InputError(f"{self.table.label} needs {wanted}; it has {listed(self.names, 20)}.")

    def without(self, unwanted: list[bool]) -> "PlainTable":
        return PlainTable(self.table.select(~np.array(unwanted, bool)), self.fees)

    def data_rows(self, column: int, is_data: list[bool], keeps_totals: bool = False) -> "PlainTable":
        """Without the blank rows, totals and footers among those whose cell in `column` is not data."""
        firsts = [is_total(text) and not keeps_totals for text in self.texts(0)]
        table = self.table.select(~(rows_to_skip(self.table, column, ~np.array(is_data, bool))[0] | firsts))
        if not len(table.rows):
            raise InputError(f"{table.label} has no rows under its header. Add them.")
        for index, row in enumerate(table.rows):
            if row in table.faults:
                raise InputError(f"{table.where(index)}: {table.faults[row]}")
        return PlainTable(table, self.fees)

    def texts(self, column: int | None) -> list[str]:
        """Empty for a column that is not there."""
        if not len(self.table.rows):
            raise InputError(f"{self.table.label} has no rows under its header. Add them.")
        rows = range(len(self.table.rows))
        return ["" if column is None else tidy(unescape(self.table.columns[column].text(row))) for row in rows]

    def days(self, *columns: int) -> list[list[dt.date | None]]:
        """For each column, None where a cell is not a date."""
        written = [written_dates(self.table, self.table.columns[column]) for column in columns]
        order = settle_order(written, self.fees)
        return [business_days(each, order, self.fees.timezone)[0].tolist() for each in written]

    def amounts(self, *columns: int, takes_percents: bool = False) -> list[list[tuple[float, str]]]:
        """For each column, each cell's number, NaN if it is empty, and the currency that it is written with.

        A percentage has the sign % in its place, and is given as a fraction.
        """
        chosen = [self.table.columns[column] for column in columns]
        mark = shown_mark(chosen) or self.fees.decimal
        mark = assumed_mark(self.table, chosen)[0] if mark == "auto" else mark
        found = []
        for column in chosen:
            numbers, signs = parse_numbers(column, mark), np.full(len(self.table.rows), "", object)
            for sign, marked in numbers.symbols.items():
                signs[marked] = sign
            if len(bad := np.flatnonzero(numbers.unreadable | (signs == "%") & (not takes_percents))):
                raise InputError(
                    f"{self.table.where(bad[0])}: {quoted(column.text(bad[0]))} in {quoted(column.name)} is not "
                    f"{'a number' if takes_percents else 'an amount'}. Correct it."
                )
            found.append(list(zip(numbers.values.tolist(), signs.tolist(), strict=True)))
        return found
