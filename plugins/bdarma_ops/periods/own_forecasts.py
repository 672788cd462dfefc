"""Read a business's own past forecasts, and put them beside the backtest's."""

import datetime as dt
import logging
import math
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.monthly.settings import ALL_MARKETS
from bdarma_ops.periods.budget_file import MARKETS, PERIODS, periods_of
from bdarma_ops.periods.calendars import MONTH, QUARTER, Calendar
from bdarma_ops.periods.headings import market_named, shared_unit
from bdarma_ops.periods.labels import Labels
from bdarma_ops.periods.own_calendar import ENDS
from bdarma_ops.reading import Given
from bdarma_ops.reading.cells.wording import quoted
from bdarma_ops.reading.plain_tables import PlainTable

log = logging.getLogger(__name__)

MADE_ON = ("as_of_date", "as_of", "made_on", "forecast_date", "forecast_on")
AMOUNTS = ("forecast", "amount", "mean", "own")
KEY = ["market", "as_of_date", "kind", "starts_on"]


def read_own_forecasts(given: Given, calendar: Calendar, fees: Source, names: Collection[str]) -> pd.DataFrame:
    """`KEY`, `made_on` and `own`. `names` are the markets and groups, and a file that names none is of all together.

    A forecast counts as of the month's end that is nearest to its day. Of several, the nearest one counts.
    """
    table, labels = PlainTable.load(given, fees), Labels(calendar)
    made, period = table.find(*MADE_ON), table.find(*PERIODS)
    amount = table.find(*AMOUNTS)
    amount = _amount_with_a_unit(table) if amount is None else amount
    if made is None or period is None or amount is None:
        raise table.lacks("the columns 'as_of_date', 'period' or 'starts_on', and 'forecast'")
    table = table.data_rows(made, [day is not None for day in table.days(made)[0]], keeps_totals=True)
    periods = periods_of(table, period, table.find(*ENDS), table.find("kind"), labels, calendar)
    markets, rows = table.texts(table.find(*MARKETS)), []
    for row, (day, (value, _), own) in enumerate(
        zip(table.days(made)[0], table.amounts(amount)[0], periods, strict=True)
    ):
        where, market = table.table.where(row), market_named(markets[row], False) or ALL_MARKETS
        if day is None:
            raise InputError(f"{where}: {quoted(table.texts(made)[row])} is not a date such as 2025-03-31. Correct it.")
        if market not in names:
            raise InputError(
                f"{where}: {quoted(market)} is no market or group. Choose from {', '.join([*names][:50])}."
            )
        scale, _ = shared_unit([table.names[amount], *table.table.titles], where)
        if not math.isnan(value):
            rows.append((market, _nearest_month_end(day, calendar), own.kind, own.starts_on, day, value * scale, where))
    found = pd.DataFrame(rows, columns=[*KEY, "made_on", "own", "where"])
    if (twice := found.duplicated([*KEY, "made_on"])).any():
        raise InputError(f"{found['where'][twice].iloc[0]} is a second forecast of its period on that day. Remove one.")
    apart = [abs((day - end).days) for day, end in zip(found["made_on"], found["as_of_date"], strict=True)]
    return found.iloc[np.argsort(apart, kind="stable")].drop_duplicates(KEY).drop(columns="where")


def _amount_with_a_unit(table: PlainTable) -> int | None:
    """As `Forecast EUR '000`."""
    named = [index for index, name in enumerate(table.names) if name.casefold().startswith(AMOUNTS)]
    named = [index for index in named if index != table.find(*MADE_ON)]
    return named[0] if len(named) == 1 else None


def _nearest_month_end(day: dt.date, calendar: Calendar) -> dt.date:
    if not (month := calendar.holding(day)):
        return day
    return min(month.starts_on - dt.timedelta(1), month.ends_on, key=lambda end: abs(end - day))


def with_own_forecasts(rows: pd.DataFrame, own: pd.DataFrame, rates: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
    """The backtest's `rows`, with a column `own`. `rates` has each group's markets.

    A quarter that has no forecast of its own is the sum of its months, and a group that of its markets.
    """
    markets = rows["market"].unique()
    own = own.assign(market=own["market"].replace(ALL_MARKETS, markets[0])) if len(markets) == 1 else own
    rows = rows.merge(own[[*KEY, "own"]].drop_duplicates(KEY), "left", KEY).astype({"own": float})
    if unused := len(own) - rows["own"].count():
        log.warning("%d of your own %d forecasts are not scored: the backtest has no such row.", unused, len(own))

    months = rows[rows["kind"] == MONTH].groupby(["market", "is_group", "as_of_date"])
    for index, quarter in rows[(rows["kind"] == QUARTER) & rows["own"].isna()].iterrows():
        if (key := (quarter["market"], quarter["is_group"], quarter["as_of_date"])) in months.indices:
            parts = (each := months.get_group(key))[each["starts_on"].between(quarter["starts_on"], quarter["ends_on"])]
            # The quarter's months that had ended count as they then stood.
            rows.loc[index, "own"] = parts["own"].sum(skipna=False) + quarter["recognised"] if len(parts) else np.nan

    periods = ["as_of_date", "kind", "starts_on"]
    by_market = rows[~rows["is_group"]].pivot(index=periods, columns="market", values="own")
    for group, parts in rates.items():
        sums = (by_market.reindex(columns=list(parts)) * pd.Series(parts)).sum(axis=1, skipna=False)
        wanted = rows["is_group"] & (rows["market"] == group) & rows["own"].isna()
        rows.loc[wanted, "own"] = sums.reindex(pd.MultiIndex.from_frame(rows.loc[wanted, periods])).to_numpy()
    return rows
