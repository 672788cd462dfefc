"""Simulate the paths and summarise them."""

import logging

import numpy as np
import pandas as pd

from bdarma_ops.config import Config
from bdarma_ops.data.allocations import Allocations
from bdarma_ops.model.families import Posterior
from bdarma_ops.model.forecast import simulate_paths
from bdarma_ops.model.paths import Paths
from bdarma_ops.model.recognition import recognition_table
from bdarma_ops.model.summary import forecast_table, paths_table, stamp
from bdarma_ops.progress import working
from bdarma_ops.steps.fit import load_posterior
from bdarma_ops.steps.money import fees_for
from bdarma_ops.steps.reference import Ref
from bdarma_ops.steps.workspace import Workspace
from bdarma_ops.store.runs import Folder
from bdarma_ops.store.tables import FORECASTS, RECOGNITION

log = logging.getLogger(__name__)

SUMMARY, PATHS = "forecast.json", "paths.parquet"


def forecast(config: Config, ref: Ref) -> Ref:
    space = Workspace(config, ref)
    folder = space.folder / ref.fit
    paths, tables = make_tables(space.config, load_posterior(folder), space.allocations, np.datetime64(ref.as_of))
    for name, table in tables.items():
        folder.write_table(f"{name}.parquet", table)
    if space.config.forecast.export_paths:
        folder.write_table(PATHS, paths_table(paths, ref.market))
    health = {"guarded_share": paths.guarded_share, "explosive_share": paths.explosive_share}
    folder.write_record(SUMMARY, {"tables": list(tables), **health})
    return ref


def make_tables(
    config: Config, posterior: Posterior, allocations: Allocations, as_of: np.datetime64
) -> tuple[Paths, dict[str, pd.DataFrame]]:
    """The paths, the forecast table and, if fees are planned, the recognition table."""
    market, settings = allocations.market, config.forecast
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
    if fees := fees_for(config, allocations, paths.dates):
        tables[RECOGNITION] = recognition_table(paths, fees, market)
    return paths, tables


def stamped_tables(folder: Folder, ref: Ref) -> dict[str, pd.DataFrame]:
    """The run's tables as they are published."""
    return {
        name: stamp(folder.read_table(f"{name}.parquet"), str(ref.model_version), ref.run_id)
        for name in folder.read_record(SUMMARY)["tables"]
    }
