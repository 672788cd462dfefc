"""Synthetic bookings, and money forecasts of them. Only those with a daily total need a fit."""

import numpy as np
import pandas as pd

from bdarma_ops.config import Config
from bdarma_ops.data.source import Source
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.forecasting.paths import Paths
from bdarma_ops.monthly.booked.opening import open_books
from bdarma_ops.monthly.settings import Money
from bdarma_ops.reading import read_frame
from bdarma_ops.shares.policy import DataPolicy
from bdarma_ops.shares.timeline import lay_out
from bdarma_ops.workflow.fitting import fit_money
from bdarma_ops.workflow.preparing import open_market, with_models

SOURCE, POLICY = Source(edges=(0, 10, 45)), DataPolicy()


def bookings(days=500, end="2024-06-30", seed=0, per_day=12):
    """Leads fall off steeply within each bucket, and about one in nine lies beyond the last edge."""
    rng = np.random.default_rng(seed)
    booked_on = pd.date_range(end=end, periods=days).repeat(per_day)
    leads = pd.to_timedelta(rng.geometric(1 / 21, len(booked_on)) - 1, "D")
    amounts = rng.gamma(2, 50, len(booked_on)).round(2)
    return pd.DataFrame({"booked_on": booked_on, "recognized_on": booked_on + leads, "amount": amounts})


def prepared(fees, as_of=None, horizon=90, plan=None, market=None, source=SOURCE, model=None, **settings):
    day = as_of and pd.Timestamp(as_of).date()
    source = source.model_copy(update={"market": market or "default"})
    (allocations,) = read_frame(fees, source, day).markets.values()
    config = Config(source=source, money=Money(**settings), forecast={"horizon": horizon}, model=model or {})
    return open_market(config, allocations, day, plan, is_validated=True)


def planned_model(fees, as_of=None, **settings):
    return prepared(fees, as_of, **({"planned_fees": 1000} | settings)).money


def with_shares(model, shares):
    return model.forecast(len(shares.dates), len(shares.shares), 0, shares)


def share_paths(as_of, horizon=90, paths=400, seed=0):
    as_of = np.datetime64(as_of, "D")
    shares = np.random.default_rng(seed).dirichlet([4, 5], (paths, horizon))
    return Paths(as_of, as_of + np.arange(1, horizon + 1), ("a", "b"), shares, shares.mean(axis=0))


def projection_of(fees, as_of, paths=400, horizon=90, **settings):
    return with_shares(planned_model(fees, as_of, **settings), share_paths(as_of, horizon, paths)).projection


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


def books_of(rows, source=SOURCE):
    (allocations,) = read_frame(rows, source).markets.values()
    return open_books(allocations, lay_out(allocations, POLICY), Money())


def unplanned(fees, as_of, horizon=150, **settings):
    """The projection from the books alone."""
    return prepared(fees, as_of, horizon, **settings).money.forecast(horizon, 400, 0).projection


def fitted_model(fees, as_of, horizon=150, spec=None, **settings):
    """With the daily total."""
    return fit_money(with_models(prepared(fees, as_of, horizon, **settings), spec or ModelSpec()))


def forecast_of(fees, as_of, horizon=150, **settings):
    """With the daily total fitted, and shares that are those of `bookings`."""
    return with_shares(fitted_model(fees, as_of, horizon, **settings), share_paths(as_of, horizon))


def as_snapshots(rows, reach):
    """What stood each day for that day and the next `reach`."""
    cells = rows.pivot_table("amount", "booked_on", "recognized_on", "sum", fill_value=0)
    stood = cells.reindex(columns=pd.date_range(cells.index[0], cells.index[-1] + pd.Timedelta(days=reach)))
    stood = stood.fillna(0).cumsum().iloc[60:].rename_axis(index="snapshot_on", columns="recognized_on").stack()
    stood = stood.rename("amount").reset_index()
    return stood[(stood["recognized_on"] - stood["snapshot_on"]).dt.days.between(0, reach)]
