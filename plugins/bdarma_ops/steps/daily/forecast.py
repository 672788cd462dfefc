"""Simulate the shares and project the months, and keep their tables for the steps that follow."""

import numpy as np
import pandas as pd

from bdarma_ops.config import Config
from bdarma_ops.data.allocations import Note
from bdarma_ops.model.forecasting.summary import UNREGISTERED, paths_table, stamp
from bdarma_ops.shares.repair import announce
from bdarma_ops.steps.daily.fit import load_money, load_posterior
from bdarma_ops.steps.daily.reconcile import accounts_of
from bdarma_ops.store.money_files import parse_projection, projection_bytes
from bdarma_ops.store.postings import postings_bytes
from bdarma_ops.store.runs import Folder
from bdarma_ops.store.tables import AMOUNTS, FORECASTS, RECONCILIATION, WATERFALL
from bdarma_ops.support.progress import working
from bdarma_ops.workflow.forecasting import MarketForecast, forecast_market
from bdarma_ops.workflow.preparing import market_notes
from bdarma_ops.workspace.market import Workspace
from bdarma_ops.workspace.reference import Ref

SUMMARY, PATHS, PROJECTION, REPORT = "forecast.json", "paths.parquet", "projection.npz", "report.html"
POSTINGS = "postings.parquet"


def forecast(config: Config, ref: Ref) -> Ref:
    space = Workspace(config, ref)
    folder, own = space.folder / ref.fit, space.config
    posterior = None if ref.missing_shares else load_posterior(folder)
    notes = market_notes(own, space.timeline, posterior.problem if posterior else None, ref.missing_shares)
    with working(f"{ref.market}: forecasting {own.forecast.horizon} days"):
        made = forecast_market(
            ref.market, np.datetime64(ref.as_of), posterior, load_money(folder), own.forecast, own.seed, notes
        )
    announce(space.news(tuple(note for note in made.notes if note not in space.notes)), f"{ref.market}: ")
    tables = made.tables()
    if accounts := accounts_of(space):
        tables |= {RECONCILIATION: accounts.reconciliation, WATERFALL: accounts.waterfall}
        folder.write(POSTINGS, postings_bytes(accounts.postings))
    for name, table in tables.items():
        folder.write_table(f"{name}.parquet", table)
    if made.projection:
        folder.write(PROJECTION, projection_bytes(made.projection))
    if own.forecast.export_paths and made.paths:
        folder.write_table(PATHS, paths_table(made.paths, ref.market))
    folder.write_record(SUMMARY, {"tables": list(tables), "health": made.health, "notes": [*map(vars, made.notes)]})
    return ref


def load_forecast(folder: Folder, ref: Ref) -> MarketForecast:
    """What `forecast` made, without its paths."""
    summary, names = folder.read_record(SUMMARY), folder.names()
    return MarketForecast(
        ref.market,
        tuple(Note(**note) for note in summary["notes"]),
        posterior=None if ref.missing_shares else load_posterior(folder),
        shares=None if ref.missing_shares else folder.read_table(f"{FORECASTS}.parquet"),
        health=tuple(summary["health"]),
        projection=parse_projection(folder.read(PROJECTION), folder.uri(PROJECTION)) if PROJECTION in names else None,
    )


def stamped_tables(folder: Folder, ref: Ref) -> dict[str, pd.DataFrame]:
    """The run's tables as they are published. Shares that the gate held back are not among them."""
    return {
        name: stamp(folder.read_table(f"{name}.parquet"), ref.model_version or UNREGISTERED, ref.run_id)
        for name in folder.read_record(SUMMARY)["tables"]
        if not (ref.missing_shares and name in (FORECASTS, AMOUNTS))
    }
