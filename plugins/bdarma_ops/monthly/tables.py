"""The tables that are cut from one projection."""

import numpy as np
import pandas as pd

from bdarma_ops.model.forecasting.paths import Paths
from bdarma_ops.model.forecasting.summary import forecast_table, quantile_columns
from bdarma_ops.monthly.booking_days.amounts import BOOKING_DAYS
from bdarma_ops.monthly.methods import named
from bdarma_ops.monthly.projection import Figures, Projection
from bdarma_ops.monthly.scores import PICKUP, comparable, summary

SHOWN_MONTHS = 6
FORECAST = "The forecast"
MEANINGS = named.MEANINGS | {
    BOOKING_DAYS: "The model's daily totals times its shares, less cancellations. Only a backtest scores it",
    FORECAST: "The methods together, with the effects of any events and plan",
    PICKUP.title(): "For comparison: what was still to come at this point last year",
}


def recognition_table(projection: Projection) -> pd.DataFrame:
    table = months_table(projection).drop(columns=[PICKUP, "beyond_last_edge"])
    table.insert(0, "market", projection.market)
    return table


def months_table(projection: Projection) -> pd.DataFrame:
    """What is recognised after the as-of date, by calendar month, beside pickup."""
    figures = projection.by_month()
    dated = {"as_of_date": projection.as_of.item(), "month": projection.months.astype(object)}
    beside = {PICKUP: figures.pickup, "beyond_last_edge": figures.beyond_last_edge}
    return pd.DataFrame(dated | _columns(figures) | beside)


def days_table(projection: Projection) -> pd.DataFrame:
    """Each coming day that the forecast reaches or that has fees booked, so that the days sum to the months."""
    reached = max(len(projection.to_add), int((projection.covered_until - projection.as_of).astype(int)))
    ahead = np.union1d(np.arange(reached), np.flatnonzero(projection.booked))
    days = projection.as_of + 1 + ahead
    dated = {"market": projection.market, "as_of_date": projection.as_of.item(), "date": days.astype(object)}
    return pd.DataFrame(dated | _columns(projection.between(days, days)))


def _columns(figures: Figures) -> dict[str, np.ndarray]:
    to_book = figures.to_book.mean(axis=0)
    return {
        "complete": figures.complete,
        "booked": figures.booked,
        "to_book": to_book,
        "to_cancel": figures.to_cancel,
        "mean": figures.booked + to_book,
        **quantile_columns(figures.booked + figures.to_book),
    }


def methods_table(projection: Projection) -> pd.DataFrame | None:
    """A row for each method that the history allows: its `meaning`, its replayed `error`, and the next months."""
    if not projection.by_method:
        return None
    own, record = projection.by_month(), comparable(projection.record)
    count = min(max(int(own.complete.sum()), 1), SHOWN_MONTHS)
    rows = projection.by_method | {FORECAST: own.booked + own.to_book.mean(axis=0), PICKUP.title(): own.pickup}
    months = projection.months[:count]
    names = [f"{'Rest of ' * bool(month <= projection.as_of)}{month.item():%b %Y}" for month in months]
    table = pd.DataFrame([figures[:count] for figures in rows.values()], list(rows), names).dropna(how="all")
    record = record.assign(**{FORECAST: record["mean"], PICKUP.title(): record[PICKUP]})
    table.insert(0, "error", [summary(record, name).error if name in record else np.nan for name in table.index])
    table.insert(0, "meaning", pd.Series(MEANINGS))
    return table.rename_axis("method")


def empty_forecast_table() -> pd.DataFrame:
    """The table of shares or amounts where there is none: its columns and their types, with no row."""
    day = np.datetime64("2000-01-01")
    table = forecast_table(Paths(day, np.array([day]), ("",), np.ones((1, 1, 1)), np.ones((1, 1))), "")
    return table.astype(dict.fromkeys(["as_of_date", "target_date"], "date32[pyarrow]")).iloc[:0]
