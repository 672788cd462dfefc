"""Read a budget: a row per market and period, or a grid with the periods or the markets across."""

import datetime as dt
import logging
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.monthly.settings import ALL_MARKETS
from bdarma_ops.periods.calendars import MONTH, QUARTER, Calendar, Period
from bdarma_ops.periods.headings import (
    AMOUNTS,
    is_other_figure,
    is_subtotal,
    market_named,
    names_the_amount,
    shared_unit,
    unit_of,
)
from bdarma_ops.periods.labels import Labels
from bdarma_ops.periods.own_calendar import ENDS, STARTS, read_kind
from bdarma_ops.reading.cells.date_spellings import is_date
from bdarma_ops.reading.cells.names import is_counter, is_remark, is_total
from bdarma_ops.reading.cells.table import Column, Table
from bdarma_ops.reading.plain_tables import PlainTable

log = logging.getLogger(__name__)

PERIODS = (*STARTS, "period", "month", "date", "quarter", "year")
MARKETS = ("market", "market_name", "market_group", "group")
UNITS = ("currency", "unit", "units", "scale")


@dataclass(frozen=True)
class BudgetLine:
    """`market` may name a group. `currency` is empty unless the file shows one.

    `amount` is in whole units, of which the file wrote one for every `scale`. A bare fiscal year is as `FY2025`.
    """

    market: str
    period: Period
    amount: float
    currency: str
    where: str
    scale: int = 1
    has_bare_fiscal_year: bool = False


def read_budget(path: str, calendar: Calendar, fees: Source) -> list[BudgetLine]:
    """An empty amount is no line. With no market named, the budget is that of all together."""
    table, labels = PlainTable.load(path, fees), Labels(calendar)
    table = _with_asides_as_titles(table, labels)
    across = [index for index, name in enumerate(table.names) if labels.is_label(name) or is_date(name)]
    column = table.find(*PERIODS)
    # In a grid, "Year" may head a sum, and "Month" may stand in the corner.
    if across and (column is None or not any(labels.is_label(text) or is_date(text) for text in table.texts(column))):
        lines = list(_periods_across(table, across, labels, calendar))
    elif column is not None or all(map(labels.is_label, table.texts(0)[:2])):
        lines = list(_periods_down(table, column or 0, labels, calendar))
    else:
        raise table.lacks("a column 'period' or 'starts_on', or else a column for each period")
    if not (lines := [line for line in lines if not math.isnan(line.amount)]):
        raise InputError(f"{path} has no amounts. Add them, or leave the budget out.")
    if scaled := next((line for line in lines if line.scale > 1), None):
        log.info("%s states its unit, so its amounts are multiplied by %s.", path, f"{scaled.scale:,}")
    return [replace(line, has_bare_fiscal_year=True) for line in lines] if labels.has_bare_fiscal_years else lines


def _with_asides_as_titles(table: PlainTable, labels: Labels) -> PlainTable:
    """A first row of units, or a last row such as "Figures in thousands", speaks of the whole table."""
    rows = [list(filter(None, row)) for row in zip(*map(table.texts, range(len(table.names))), strict=True)]
    last = max((index for index, row in enumerate(rows) if len(row) > 1), default=len(rows))
    footers = [text for row in rows[last + 1 :] for text in row if not labels.is_label(text)]
    units = rows[0] if all(unit_of(text) != (None, "") for text in rows[0]) else []
    table = table.without([bool(units) and index == 0 for index in range(len(rows))])
    return replace(table, table=replace(table.table, titles=(*table.table.titles, *units, *footers)))


def _periods_down(table: PlainTable, column: int, labels: Labels, calendar: Calendar) -> Iterator[BudgetLine]:
    market, unit = table.find(*MARKETS), table.find(*UNITS)
    end, kind, amount = table.find(*ENDS), table.find("kind"), _amount_column(table)
    table = table.without([is_subtotal(text) and not labels.is_label(text) for text in table.texts(column)])
    is_period = [labels.is_label(text) or is_date(text, True) for text in table.texts(column)]
    is_alone = len(set(table.texts(market)) - {""}) == 1
    table = table.data_rows(column, is_period, keeps_totals=is_alone)
    others = [index for index in _figures(table) if index not in (column, end, kind, unit)]
    totals = [index for index, name in enumerate(table.names) if is_total(name)]
    if (amount is None and market is not None) or not (columns := (others or totals) if amount is None else [amount]):
        raise table.lacks("a column 'amount' or 'budget'")
    periods = periods_of(table, column, end, kind, labels, calendar)
    markets = [ALL_MARKETS if market is None else market_named(text, is_alone) for text in table.texts(market)]
    for index, cells in zip(columns, table.amounts(*columns), strict=True):
        heading = table.names[index]
        for row, (cell, stated) in enumerate(zip(cells, table.texts(unit), strict=True)):
            name = market_named(heading, len(columns) == 1) if amount is None else markets[row]
            # A market's name may look like a currency or a scale.
            headings = [table.names[column], "" if name == heading else heading]
            yield _line(table, row, name, periods[row], cell, stated, headings)


def _periods_across(table: PlainTable, across: list[int], labels: Labels, calendar: Calendar) -> Iterator[BudgetLine]:
    market, unit = table.find(*MARKETS), table.find(*UNITS)
    if market is None and 0 not in (*across, unit):
        market = 0
    for index in _figures(table):
        if index not in (*across, market, unit) and not is_subtotal(table.names[index]):
            labels.named(table.names[index], f"{table.table.label}, column {index + 1}")
    table = table.without([is_other_figure(text) for text in table.texts(market)])
    has_figures = [any(cells) for cells in zip(*map(table.texts, across), strict=True)]
    is_alone = sum(has_figures) == 1
    table = table.data_rows(across[0], has_figures, keeps_totals=is_alone)
    heads = [Column.from_values("period", [table.names[index] for index in across])]
    places = Table(table.table.label, heads, np.array(across, np.int32) + 1, line="column")
    periods = periods_of(PlainTable(places, table.fees), 0, None, None, labels, calendar)
    corner, row_labels = "" if market is None else table.names[market], table.texts(market)
    for period, cells in zip(periods, table.amounts(*across), strict=True):
        for row, (cell, stated, label) in enumerate(zip(cells, table.texts(unit), row_labels, strict=True)):
            name = ALL_MARKETS if (is_alone and not label) or market is None else market_named(label, is_alone)
            yield _line(table, row, name, period, cell, stated, [corner, "" if name == label else label])


def _line(
    table: PlainTable, row: int, market: str, period: Period, cell: tuple[float, str], stated: str, headings: list[str]
) -> BudgetLine:
    """The currency is that which the row has `stated`, or else the cell's, or else that of the headings and titles."""
    (value, sign), where = cell, table.table.where(row)
    scale, currency = shared_unit([stated, *headings, *table.table.titles], where)
    own = shared_unit([stated], where)[1] or (stated.upper() if len(stated) == 3 and stated.isalpha() else "")
    return BudgetLine(market, period, value * scale, own or sign or currency, where, scale)


def _amount_column(table: PlainTable) -> int | None:
    named = [index for index, name in enumerate(table.names) if names_the_amount(name)]
    budgets = [index for index in named if "budget" in table.names[index].casefold()]
    if len(budgets) > 1:
        first, second = (table.names[index] for index in budgets[:2])
        raise InputError(f"{table.table.label}: both {first!r} and {second!r} could be the budget. Keep one.")
    plain = table.find(*AMOUNTS)
    return next(iter(budgets or (named if plain is None else [plain])), None)


def _figures(table: PlainTable) -> list[int]:
    """The columns of a grid that are neither totals nor remarks."""
    idle = (is_total, is_remark, is_counter, is_other_figure)
    return [index for index, name in enumerate(table.names) if not any(test(name) for test in idle)]


def periods_of(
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
