"""Lakes whose markets are published directly, from synthetic bookings under a plan, so with no fit."""

from dataclasses import replace
from functools import cache

import pandas as pd

from bdarma_ops.model.forecasting.summary import forecast_table, stamp
from bdarma_ops.monthly.tables import recognition_table
from bdarma_ops.store.files import Files
from bdarma_ops.store.money_files import PublishedProjections, projection_bytes
from bdarma_ops.store.tables import PublishedTable
from bdarma_ops.workspace.targets import targets
from tests.monthly.examples import bookings, projection_of, share_paths


@cache
def fees(seed=0):
    return bookings(900, seed=seed, per_day=6 + 3 * seed)


@cache
def projection_on(day, seed=0):
    return projection_of(fees(seed), day, horizon=365, planned_fees=600 + 300 * seed)


def reconciled(rows, since, day):
    """An oracle for bookings that are never cancelled."""
    booked, due = (rows[name].dt.date for name in ("booked_on", "recognized_on"))
    masks = {
        "opening": (booked <= since) & (due > since),
        "new": (booked > since) & (booked <= day),
        "cancelled": False,
        "changed": False,
        "recognised": (due > since) & (due <= day),
        "closing": (booked <= day) & (due > day),
    }
    table = pd.DataFrame({name: rows["amount"] * mask for name, mask in masks.items()})
    table = table.groupby(due.map(lambda each: each.replace(day=1)).rename("month")).sum()
    return table[table.any(axis=1)].reset_index().assign(as_of_date=day, previous_as_of_date=since)


def publish(config, market, day, currency="EUR", seed=0):
    files, projection = Files(config.lake), replace(projection_on(day, seed), market=market, currency=currency)
    tables = {
        "forecasts": forecast_table(share_paths(day, 2, 10), market),
        "recognition": recognition_table(projection),
    }
    for since in PublishedTable(files, "forecasts", market).dates()[-1:]:
        tables["reconciliation"] = reconciled(fees(seed), since, day).assign(market=market)
    tables = {name: stamp(table, "1", "run") for name, table in tables.items()}
    for target in targets(config):
        target.replace(market, day, tables)
    for name, table in tables.items():
        PublishedTable(files, name, market).publish(day, table)
    PublishedProjections(files, market).publish(day, projection_bytes(projection))
