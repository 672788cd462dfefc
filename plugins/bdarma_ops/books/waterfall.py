"""Deferred revenue: when what was booked is recognised, and how its balance has moved from month to month."""

import numpy as np
import pandas as pd

from bdarma_ops.books.postings import ESTIMATED, FLOWS, NEW, NOTHING, Postings, by_posted_month
from bdarma_ops.data.months import month_of, months_between

WATERFALL = ["market", "as_of_date", "booked_month", "month", "amount", "recognised", "booked", "corrections"]
ROLL_FORWARD = ["market", "month", "opening", *FLOWS, "recognised", "closing", "corrections"]
CORRECTIONS = ["market", "posted_on", "month", "amount"]


def waterfall(market: str, postings: Postings) -> pd.DataFrame:
    """By month of booking and of recognition. `amount` is `recognised`, with its `corrections`, plus `booked`."""
    parts = {"recognised": postings.recognised, "booked": postings.booked, "corrections": postings.corrections}
    table = pd.concat({name: by_posted_month(rows, "booked_month") for name, rows in parts.items()}, axis=1).fillna(0.0)
    table = table[table.abs().max(axis=1) > NOTHING].assign(amount=table["recognised"] + table["booked"])
    table = table.reset_index().sort_values(["booked_month", "month"], ignore_index=True)
    return _plain(table.assign(market=market, as_of_date=postings.as_of.item()), WATERFALL)


def roll_forward(market: str, postings: Postings) -> pd.DataFrame:
    """By calendar month up to the as-of date: opening + new + cancelled + changed - recognised = closing."""
    first = postings.added["posted_on"].to_numpy("datetime64[D]").min(initial=postings.as_of)
    months = pd.DatetimeIndex(months_between(first, postings.as_of), name="month")
    added = postings.added.replace({"flow": {ESTIMATED: NEW}})
    parts = {name: added[added["flow"] == flow] for flow, name in enumerate(FLOWS)}
    parts |= {"recognised": postings.recognised, "corrections": postings.corrections}
    table = pd.DataFrame({name: by_posted_month(rows).reindex(months, fill_value=0.0) for name, rows in parts.items()})
    table["closing"] = (table[FLOWS].sum(axis=1) - table["recognised"]).cumsum()
    table["opening"] = table["closing"].shift(fill_value=0.0)
    return _plain(table.reset_index().assign(market=market), ROLL_FORWARD)


def corrections(market: str, postings: Postings) -> pd.DataFrame:
    """By the day on which they were posted, and the closed `month` that they correct."""
    rows = postings.corrections.assign(month=lambda own: month_of(own["day"].to_numpy()))
    table = rows.groupby(["posted_on", "month"], as_index=False)["amount"].sum()
    return _plain(table[table["amount"].abs() > NOTHING].assign(market=market), CORRECTIONS)


def _plain(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """With dates for timestamps, and without floating point's noise. Parts of a cent stay, so that every sum ties."""
    dates = {name: table[name].dt.date for name in table.select_dtypes("datetime")}
    amounts = {name: np.round(table[name], 8) + 0.0 for name in table.select_dtypes("float")}
    return table.assign(**dates, **amounts)[columns].reset_index(drop=True)
