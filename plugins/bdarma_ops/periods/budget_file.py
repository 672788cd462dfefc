"""Read a budget: a row per market and period, or a grid with the periods or the markets across."""

import datetime as dt
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.monthly.settings import ALL_MARKETS
from bdarma_ops.periods.calendars import MONTH, QUARTER, Calendar, Period
from bdarma_ops.periods.labels import Labels
from bdarma_ops.periods.own_calendar import ENDS, STARTS, read_kind
from bdarma_ops.reading.cells.date_spellings import is_date
from bdarma_ops.reading.cells.names import is_counter, is_remark, is_total, tokens
from bdarma_ops.reading.cells.numbers import is_currency_sign
from bdarma_ops.reading.cells.table import Column, Table
from bdarma_ops.reading.plain_tables import PlainTable

PERIODS = (*STARTS, "period", "month", "date", "quarter", "year")
AMOUNTS = ("budget", "amount", "target", "value", "fees", "revenue")
MARKETS = ("market", "market_name", "market_group", "group")
SCALES = {"000", "000s", "k", "m", "mn", "thousand", "thousands", "million", "millions"}


@dataclass(frozen=True)
class Entry:
    """`market` may name a group. `currency` is empty unless the file shows one."""

    market: str
    period: Period
    amount: float
    currency: str
    where: str


def read_entries(path: str, calendar: Calendar, fees: Source) -> list[Entry]:
    """An empty amount is no entry. With no market named, the budget is that of all together."""
    table, labels = PlainTable.load(path, fees), Labels(calendar)
    across = [index for index, name in enumerate(table.names) if labels.is_label(name) or is_date(name)]
    if (column := table.find(*PERIODS)) is not None:
        entries = list(_periods_down(table, column, labels, calendar))
    elif across:
        entries = list(_periods_across(table, across, labels, calendar))
    else:
        raise table.lacks("a column 'period' or 'starts_on', or else a column for each period")
    if not (entries := [entry for entry in entries if not math.isnan(entry.amount)]):
        raise InputError(f"{path} has no amounts. Add them, or leave the budget out.")
    return entries


def _periods_down(table: PlainTable, column: int, labels: Labels, calendar: Calendar) -> Iterator[Entry]:
    table = table.data_rows(column, [labels.is_label(text) or is_date(text, True) for text in table.texts(column)])
    market, amount, currency = table.find(*MARKETS), table.find(*AMOUNTS), table.find("currency")
    end, kind = table.find(*ENDS), table.find("kind")
    if amount is None and market is not None:
        raise table.lacks("a column 'amount' or 'budget'")
    if amount is not None and SCALES.intersection(words := tokens(table.names[amount])):
        raise InputError(f"{table.table.label}: {table.names[amount]!r} is not in whole units. Write the amounts out.")
    signs = [word.upper() for word in words if is_currency_sign(word)] if amount is not None else []
    others = [index for index in _figures(table) if index not in (column, end, kind, currency)]
    if not (columns := others if amount is None else [amount]):
        raise table.lacks("a column 'amount' or 'budget'")
    periods, markets, stated = (
        _periods(table, column, end, kind, labels, calendar),
        *map(table.texts, (market, currency)),
    )
    for index, cells in zip(columns, table.amounts(*columns), strict=True):
        for row, (value, sign) in enumerate(cells):
            name = table.names[index] if amount is None else ALL_MARKETS if market is None else markets[row]
            shown = stated[row].upper() or sign or "".join(signs[:1])
            yield Entry(name, periods[row], value, shown, table.table.where(row))


def _periods_across(table: PlainTable, across: list[int], labels: Labels, calendar: Calendar) -> Iterator[Entry]:
    market, currency = table.find(*MARKETS), table.find("currency")
    if market is None and 0 not in (*across, currency):
        market = 0
    if odd := [index for index in _figures(table) if index not in (*across, market, currency)]:
        labels.named(table.names[odd[0]], f"{table.table.label}, column {odd[0] + 1}")
    table = table.data_rows(across[0], [bool(text) for text in table.texts(across[0])])
    heads = [Column.from_values("period", [table.names[index] for index in across])]
    places = Table(table.table.label, heads, np.array(across, np.int32) + 1, line="column")
    periods = _periods(PlainTable(places, table.fees), 0, None, None, labels, calendar)
    markets, stated = map(table.texts, (market, currency))
    for period, cells in zip(periods, table.amounts(*across), strict=True):
        for row, (value, sign) in enumerate(cells):
            name = ALL_MARKETS if market is None else markets[row]
            yield Entry(name, period, value, stated[row].upper() or sign, table.table.where(row))


def _figures(table: PlainTable) -> list[int]:
    """The columns of a grid that are neither totals nor remarks."""
    idle = (is_total, is_remark, is_counter)
    return [index for index, name in enumerate(table.names) if not any(test(name) for test in idle)]


def _periods(
    table: PlainTable, column: int, end: int | None, kind: int | None, labels: Labels, calendar: Calendar
) -> list[Period]:
    """Where no date tells whether the day or the month comes first, only one order may give periods at all."""
    try:
        return _in_one_order(table, column, end, kind, labels, calendar)
    except InputError:
        readings = []
        for order in ("dmy", "mdy") if table.fees.date_order == "auto" else ():
            ordered = PlainTable(table.table, table.fees.model_copy(update={"date_order": order}))
            with suppress(InputError):
                readings.append(_in_one_order(ordered, column, end, kind, labels, calendar))
        if len(readings) != 1:
            raise
        return readings[0]


def _in_one_order(
    table: PlainTable, column: int, end: int | None, kind: int | None, labels: Labels, calendar: Calendar
) -> list[Period]:
    days: list[list[dt.date | None]] = table.days(column) if end is None else table.days(column, end)
    ends = days[1] if end is not None else [None] * len(days[0])
    periods, assumed = [], set()
    for row, (text, day, last, given) in enumerate(
        zip(table.texts(column), days[0], ends, table.texts(kind), strict=True)
    ):
        where = table.table.where(row)
        stated = read_kind(given, where)
        if day and not labels.is_label(text):
            period = labels.dated(day, last, stated, where)
            assumed |= set() if last or stated else {period}
        elif stated not in (None, (period := labels.named(text, where)).kind):
            raise InputError(f"{where}: {period.name} is a {period.kind}, but the kind is {stated}. Correct one.")
        periods.append(period)
    months = [period for period in assumed if period.kind == MONTH]
    quarters = {calendar.holding(month.starts_on, QUARTER) for month in months}
    if len(quarters) == len(months) > 1 and len({month.number % 3 for month in months}) == 1:
        raise InputError(
            f"{table.table.label}: the dates are whole quarters apart, so they may not be of months. Add a column "
            "'kind' with month, quarter or year, or name the periods, as in Q1 FY2025."
        )
    return periods
