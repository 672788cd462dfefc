"""Synthetic bookings, and money forecasts of them. Those under a plan need no fit."""

import numpy as np
import pandas as pd

from bdarma_ops.data.source import Source
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.forecasting.paths import Paths, target_dates
from bdarma_ops.monthly.booked.books import open_ledger
from bdarma_ops.monthly.daily_total.plan import read_plan
from bdarma_ops.monthly.fitting import fit_money, money_problem
from bdarma_ops.monthly.settings import Money
from bdarma_ops.reading import read_frame
from bdarma_ops.shares.policy import DataPolicy
from bdarma_ops.shares.repair import to_series
from bdarma_ops.shares.timeline import lay_out

SOURCE, POLICY = Source(edges=(0, 10, 45)), DataPolicy()


def bookings(days=500, end="2024-06-30", seed=0, per_day=12):
    """Leads fall off steeply within each bucket, and about one in nine lies beyond the last edge."""
    rng = np.random.default_rng(seed)
    booked_on = pd.date_range(end=end, periods=days).repeat(per_day)
    leads = pd.to_timedelta(rng.geometric(1 / 21, len(booked_on)) - 1, "D")
    amounts = rng.gamma(2, 50, len(booked_on)).round(2)
    return pd.DataFrame({"booked_on": booked_on, "recognized_on": booked_on + leads, "amount": amounts})


def prepared(fees, as_of=None, horizon=90, plan=None, market=None, source=SOURCE, **settings):
    day = as_of and pd.Timestamp(as_of).date()
    source = source.model_copy(update={"market": market or "default"})
    (allocations,) = read_frame(fees, source, day).markets.values()
    timeline = lay_out(allocations, POLICY, day)
    series, money = to_series(timeline, POLICY), Money(**settings)
    targets = target_dates(series, timeline.as_of, horizon)
    plan = read_plan(money, allocations.market, source, plan)
    return money_problem(allocations, timeline, ModelSpec(), series, money, plan, targets)


def planned_model(fees, as_of=None, **settings):
    return prepared(fees, as_of, **({"planned_fees": 1000} | settings)).model


def share_paths(as_of, horizon=90, paths=400, seed=0):
    as_of = np.datetime64(as_of, "D")
    shares = np.random.default_rng(seed).dirichlet([4, 5], (paths, horizon))
    return Paths(as_of, as_of + np.arange(1, horizon + 1), ("a", "b"), shares, shares.mean(axis=0))


def outlook_of(fees, as_of, paths=400, horizon=90, **settings):
    return planned_model(fees, as_of, **settings).forecast(share_paths(as_of, horizon, paths), 0).outlook


def by_month(rows, months):
    sums = rows.groupby(rows["recognized_on"].dt.to_period("M"))["amount"].sum()
    return sums.reindex(pd.PeriodIndex(pd.to_datetime(list(months)), freq="M"), fill_value=0).to_numpy()


def within_edges(rows):
    return rows[(rows["recognized_on"] - rows["booked_on"]).dt.days < SOURCE.edges[-1]]


def with_cancellations(rows, part=0.3, seed=0):
    """Each at a random time before its recognition."""
    rng, leads = np.random.default_rng(seed), (rows["recognized_on"] - rows["booked_on"]).dt.days
    days = rows["booked_on"] + pd.to_timedelta((leads * rng.random(len(rows))).round(), "D")
    return rows.assign(cancelled_on=days.where(rng.random(len(rows)) < part))


def ledger_of(rows, source=SOURCE):
    (allocations,) = read_frame(rows, source).markets.values()
    return open_ledger(allocations, lay_out(allocations, POLICY), Money())


def forecast_of(fees, as_of, horizon=150, **settings):
    """With the daily total fitted, and shares that are those of `bookings`."""
    paths = share_paths(as_of, horizon)
    return fit_money(prepared(fees, as_of, horizon, **settings), 0).forecast(paths, 0)


def as_snapshots(rows, reach):
    """What stood each day for that day and the next `reach`."""
    cells = rows.pivot_table("amount", "booked_on", "recognized_on", "sum", fill_value=0)
    stood = cells.reindex(columns=pd.date_range(cells.index[0], cells.index[-1] + pd.Timedelta(days=reach)))
    stood = stood.fillna(0).cumsum().iloc[60:].rename_axis(index="snapshot_on", columns="recognized_on").stack()
    stood = stood.rename("amount").reset_index()
    return stood[(stood["recognized_on"] - stood["snapshot_on"]).dt.days.between(0, reach)]
