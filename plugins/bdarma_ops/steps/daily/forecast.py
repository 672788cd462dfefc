"""Simulate the paths and summarise them."""

import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bdarma_ops.config import Config
from bdarma_ops.model.families import Posterior
from bdarma_ops.model.forecast import simulate_paths
from bdarma_ops.model.forecasting.paths import Paths
from bdarma_ops.model.forecasting.summary import forecast_table, paths_table, stamp
from bdarma_ops.monthly.forecast import MoneyModel, tail_notes
from bdarma_ops.monthly.outlook import Outlook
from bdarma_ops.shares.repair import announce
from bdarma_ops.steps.daily.fit import load_posterior
from bdarma_ops.steps.daily.reconcile import reconciliation_table
from bdarma_ops.store.money_files import outlook_bytes, parse_outlook
from bdarma_ops.store.runs import Folder
from bdarma_ops.store.tables import AMOUNTS, FORECASTS, RECOGNITION, RECONCILIATION
from bdarma_ops.support.progress import working
from bdarma_ops.workspace.market import Workspace
from bdarma_ops.workspace.money import load_money
from bdarma_ops.workspace.reference import Ref

log = logging.getLogger(__name__)

SUMMARY, PATHS, OUTLOOK, REPORT = "forecast.json", "paths.parquet", "outlook.npz", "report.html"


@dataclass(frozen=True, eq=False)
class Forecasted:
    """With money, `tables` also has the amounts and the recognition, and there is an `outlook`."""

    paths: Paths
    tables: dict[str, pd.DataFrame]
    outlook: Outlook | None = None


def forecast(config: Config, ref: Ref) -> Ref:
    space = Workspace(config, ref)
    folder = space.folder / ref.fit
    made = forecast_market(
        space.config, load_posterior(folder), ref.market, np.datetime64(ref.as_of), load_money(folder)
    )
    moves = reconciliation_table(space)
    tables = made.tables | ({} if moves is None else {RECONCILIATION: moves})
    for name, table in tables.items():
        folder.write_table(f"{name}.parquet", table)
    if made.outlook:
        folder.write(OUTLOOK, outlook_bytes(made.outlook))
    if space.config.forecast.export_paths:
        folder.write_table(PATHS, paths_table(made.paths, ref.market))
    health = {"guarded_share": made.paths.guarded_share, "explosive_share": made.paths.explosive_share}
    folder.write_record(SUMMARY, {"tables": list(tables), **health})
    return ref


def forecast_market(
    config: Config, posterior: Posterior, market: str, as_of: np.datetime64, money: MoneyModel | None
) -> Forecasted:
    settings = config.forecast
    with working(f"{market}: simulating {settings.paths} paths of {settings.horizon} days"):
        paths = simulate_paths(posterior, as_of, settings.horizon, settings.paths, config.seed, settings.guard)
    if paths.guarded_share or paths.explosive_share:
        log.info(
            "%s: the collapse guard acted on %.2f%% of simulated shares; %.1f%% of draws are explosive.",
            market,
            100 * paths.guarded_share,
            100 * paths.explosive_share,
        )
    if posterior.problem.series.span_days < 365 and settings.horizon > 90:
        log.warning("%s: under a year of history shows no yearly season, so far intervals may be too narrow.", market)
    tables = {FORECASTS: forecast_table(paths, market)}
    if money is None:
        return Forecasted(paths, tables)
    made = money.forecast(paths, config.seed)
    announce(tail_notes(made.outlook), f"{market}: ")
    return Forecasted(paths, tables | {AMOUNTS: made.amounts, RECOGNITION: made.outlook.table()}, made.outlook)


def load_outlook(folder: Folder) -> Outlook:
    return parse_outlook(folder.read(OUTLOOK), folder.uri(OUTLOOK))


def stamped_tables(folder: Folder, ref: Ref) -> dict[str, pd.DataFrame]:
    """The run's tables as they are published."""
    return {
        name: stamp(folder.read_table(f"{name}.parquet"), str(ref.model_version), ref.run_id)
        for name in folder.read_record(SUMMARY)["tables"]
    }
