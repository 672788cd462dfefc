"""Synthetic stays whose future is known, and their months through the public function."""

import numpy as np
import pandas as pd

import bdarma_ops
from bdarma_ops.data.source import Source
from tests.monthly.examples import by_month

SOURCE = Source(edges=(0, 30, 120))


def days(count):
    return pd.to_timedelta(count, "D")


def stays(demand=lambda dates: 40, start="2022-01-01", seed=0):
    """Poisson stays by date, each booked up to 119 days ahead."""
    rng, dates = np.random.default_rng(seed), pd.date_range(start, "2026-02-28")
    due = dates.repeat(rng.poisson(demand(dates), len(dates)))
    leads, amounts = (120 * rng.beta(1, 2, len(due))).astype(int), rng.gamma(12, 10, len(due)).round(2)
    rows = pd.DataFrame({"booked_on": due - days(leads), "recognized_on": due, "amount": amounts})
    return rows[rows["booked_on"] >= start].sort_values("booked_on", kind="stable", ignore_index=True)


def peak(dates, before, after, times):
    busy = [pd.Timestamp(date) + days(offset) for date in dates for offset in range(-before, after + 1)]
    return lambda dates: 40 * np.where(dates.isin(busy), times, 1)


def months(rows, as_of, count=4, **options):
    """The last market's first months, with `actual`, and the `ratio` of the mean to that."""
    table = bdarma_ops.months(rows[rows["booked_on"] <= as_of], as_of=as_of, **({"source": SOURCE} | options))
    name = table["market"].max()
    table, own = table[table["market"] == name].head(count), rows[rows["market"] == name] if "market" in rows else rows
    table = table.assign(actual=by_month(own[own["recognized_on"] > as_of], table["month"]))
    return table.assign(ratio=table["mean"] / table["actual"]).reset_index(drop=True)


def holds(table):
    return table["actual"].between(table["q05"], table["q95"]).all()
