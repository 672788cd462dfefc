"""Read what the business knows and the forecast does not: a row for each adjustment, under its scenario's name."""

import datetime as dt
import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import pandas as pd

from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.monthly.settings import ALL_MARKETS
from bdarma_ops.periods.budget_file import MARKETS
from bdarma_ops.periods.headings import market_named, shared_unit
from bdarma_ops.periods.own_calendar import ENDS, STARTS
from bdarma_ops.reading import Given
from bdarma_ops.reading.cells.names import is_counter, is_remark, is_total, loose
from bdarma_ops.reading.cells.wording import quoted
from bdarma_ops.reading.plain_tables import PlainTable

log = logging.getLogger(__name__)

_COLUMNS = {
    "scenario": ("scenario", "scenario_name"),
    "starts_on": STARTS,
    "ends_on": ENDS,
    "reason": ("reason", "why", "rationale"),
    "percent": ("percent", "percentage", "pct"),
    "amount": ("amount",),
    "market": MARKETS,
    "author": ("author", "by", "owner"),
    "currency": ("currency",),
}
Columns = dict[str, int | None]


@dataclass(frozen=True)
class Adjustment:
    """Of the fees that are recognised from `starts_on` to `ends_on`. One of `percent` and `amount` is NaN.

    `market` may name a group. `currency` is empty unless the file shows one.
    """

    scenario: str
    market: str
    starts_on: dt.date
    ends_on: dt.date
    percent: float
    amount: float
    reason: str
    author: str = ""
    currency: str = ""
    where: str = field(default="", compare=False)

    def __str__(self) -> str:
        size = f"{self.amount:+,.0f}" if math.isnan(self.percent) else f"{self.percent:+g}%"
        market = "" if self.market == ALL_MARKETS else f" for {self.market}"
        return f"{self.reason} ({size}{market}{self.author and f', by {self.author}'})"


def read_adjustments(given: Given, fees: Source) -> list[Adjustment]:
    """With no market named, a row is for all. A file with only its header has no scenario."""
    table = PlainTable.load(given, fees)
    columns = _columns(table)
    if not len(table.table.rows):
        return []
    cells = zip(table.texts(columns["starts_on"]), *map(table.texts, range(len(table.names))), strict=True)
    table = table.without(
        [not start and (not any(row) or is_total(row[0]) or row[0].startswith("#")) for start, *row in cells]
    )
    if not len(table.table.rows):
        return []
    found: dict[str, Adjustment] = {}
    names: dict[str, str] = {}
    for row in _rows(table.data_rows(0, [True] * len(table.table.rows), keeps_totals=True), columns):
        _check(row)
        if (name := names.setdefault(loose(row.scenario), row.scenario)) != row.scenario:
            raise InputError(
                f"{row.where}: the scenario {row.scenario!r} is {name!r} in another row. Spell it one way."
            )
        if (first := found.setdefault(f"{row.scenario, row.market, row.starts_on, row.ends_on} {row}", row)) is not row:
            raise InputError(f"{row.where} repeats {first.where}, and would count twice. Remove one.")
    return list(found.values())


def adjustments_table(adjustments: Sequence[Adjustment]) -> pd.DataFrame:
    columns = ["scenario", "market", "starts_on", "ends_on", "percent", "amount", "reason", "author"]
    return pd.DataFrame(map(vars, adjustments), columns=columns)


def _columns(table: PlainTable) -> Columns:
    columns = {name: table.find(*spellings) for name, spellings in _COLUMNS.items()}
    if lacking := [name for name in ("scenario", "starts_on", "ends_on", "reason") if columns[name] is None]:
        raise table.lacks(f"a column {lacking[0]!r}")
    if columns["percent"] is None and columns["amount"] is None:
        raise table.lacks("a column 'percent' or 'amount'")
    for index, name in enumerate(table.names):
        # It may be the market under another name, whose rows would then be applied to all.
        if index not in columns.values() and not is_counter(name) and not is_remark(name):
            log.warning(
                "%s: the column %s is not used. Those that are: %s.",
                table.table.label,
                quoted(name),
                ", ".join(_COLUMNS),
            )
    return columns


def _rows(table: PlainTable, columns: Columns) -> Iterator[Adjustment]:
    texts = {name: table.texts(index) for name, index in columns.items()}
    starts, ends = table.days(columns["starts_on"] or 0, columns["ends_on"] or 0)
    percents, amounts = _numbers(table, columns["percent"], columns["amount"])
    heading = "" if columns["amount"] is None else table.names[columns["amount"]]
    for row, (first, last, (percent, mark), (amount, sign)) in enumerate(
        zip(starts, ends, percents, amounts, strict=True)
    ):
        where, cell = table.table.where(row), {name: own[row] for name, own in texts.items()}
        if first is None or last is None:
            name = "starts_on" if first is None else "ends_on"
            raise InputError(
                f"{where}: {name} is {quoted(cell[name])}, which is not a date such as 2025-03-31. Correct it."
            )
        if mark not in ("", "%") or sign == "%":
            name, other = ("amount", "percent") if sign == "%" else ("percent", "amount")
            raise InputError(f"{where}: {name} is {quoted(cell[name])}. Move it to a column {other!r}.")
        if not mark and 0 < abs(percent) < 1:
            # A spreadsheet stores 10% as 0.1.
            raise InputError(
                f"{where}: the percent {percent:g} could be {percent:g}% or {100 * percent:g}%. Write "
                f"{100 * percent:g} in a cell that is not formatted as a percentage, or the text {percent:g}%."
            )
        scale, currency = shared_unit([heading, *table.table.titles], where)
        yield Adjustment(
            cell["scenario"],
            market_named(cell["market"], is_alone=False) or ALL_MARKETS,
            first,
            last,
            round(100 * percent, 9) if mark else percent,
            scale * amount,
            cell["reason"],
            cell["author"],
            "" if math.isnan(amount) else cell["currency"].upper() or sign or currency,
            where,
        )


def _numbers(table: PlainTable, *columns: int | None) -> list[list[tuple[float, str]]]:
    """A column that is not there is empty."""
    read = iter(table.amounts(*(index for index in columns if index is not None), takes_percents=True))
    return [[(math.nan, "")] * len(table.table.rows) if index is None else next(read) for index in columns]


def _check(row: Adjustment) -> None:
    faults = {
        "the scenario has no name. Give it one, such as Downside": not row.scenario,
        f"it ends on {row.ends_on}, before it starts on {row.starts_on}. Correct it": row.ends_on < row.starts_on,
        "it has neither a percent nor an amount. Give one": math.isnan(row.percent) and math.isnan(row.amount),
        "it has both a percent and an amount. Give each its own row": not math.isnan(row.percent + row.amount),
        f"bookings cannot fall by {-row.percent:g}%. Use -100 or more": row.percent < -100,
        "it has no reason. Say why, for those who read the figure": not row.reason,
    }
    if fault := next((fault for fault, holds in faults.items() if holds), None):
        raise InputError(f"{row.where}: {fault}.")
