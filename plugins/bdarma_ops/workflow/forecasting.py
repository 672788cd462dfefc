"""Simulate a market's shares, and project its months. This needs no Stan, so a stored model takes the same way."""

import logging
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bdarma_ops.config import Forecast
from bdarma_ops.data.allocations import Note
from bdarma_ops.model.families import Posterior
from bdarma_ops.model.forecast import simulate_paths
from bdarma_ops.model.forecasting.paths import Paths
from bdarma_ops.model.forecasting.summary import UNREGISTERED, forecast_table, stamp
from bdarma_ops.monthly.model import MoneyModel
from bdarma_ops.monthly.projection import Projection
from bdarma_ops.monthly.tables import days_table, recognition_table
from bdarma_ops.store.formats import fingerprint
from bdarma_ops.store.legacy.money import EarlierMoneyModel
from bdarma_ops.store.tables import AMOUNTS, DAYS, FORECASTS, RECOGNITION

log = logging.getLogger(__name__)

FROM_PROJECTION = {RECOGNITION: recognition_table, DAYS: days_table}


@dataclass(frozen=True, eq=False, repr=False)
class MarketForecast:
    """With a model of its shares, a market has `posterior` and `shares`. With money, it has a `projection`.

    With both it has `amounts`. `health` is the part of the simulated shares that was guarded, and of the draws that
    are explosive.
    """

    market: str
    notes: tuple[Note, ...]
    posterior: Posterior | None = None
    shares: pd.DataFrame | None = None
    paths: Paths | None = None
    health: tuple[float, float] = (0.0, 0.0)
    projection: Projection | None = None
    amounts: pd.DataFrame | None = None

    def table(self, name: str) -> pd.DataFrame | None:
        """One of `FORECAST_TABLES`, if the market has it."""
        if name in FROM_PROJECTION:
            return FROM_PROJECTION[name](self.projection) if self.projection else None
        return {FORECASTS: self.shares, AMOUNTS: self.amounts}[name]

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: table for name in FORECAST_TABLES if (table := self.table(name)) is not None}

    def stamped(self, table: pd.DataFrame) -> pd.DataFrame:
        """Outside the pipeline there is no version or run, so a digest of the draws or the paths stands for both."""
        draws = (
            self.posterior.theta if self.posterior else self.projection.surprises if self.projection else np.zeros(0)
        )
        return stamp(table, UNREGISTERED, f"local-{fingerprint(None, draws)}")

    def noting(self, *notes: Note) -> "MarketForecast":
        notes = (*self.notes, *notes)
        return replace(self, notes=notes, projection=self.projection and replace(self.projection, notes=notes))


FORECAST_TABLES = (FORECASTS, AMOUNTS, *FROM_PROJECTION)


def forecast_market(
    market: str,
    as_of: np.datetime64,
    posterior: Posterior | None,
    money: MoneyModel | EarlierMoneyModel | None,
    settings: Forecast,
    seed: int,
    notes: tuple[Note, ...] = (),
) -> MarketForecast:
    made = MarketForecast(market, notes)
    if posterior:
        paths = simulate_paths(posterior, as_of, settings.horizon, settings.paths, seed, settings.guard)
        health = paths.guarded_share, paths.explosive_share
        if any(health):
            message = "%s: the collapse guard acted on %.2f%% of simulated shares; %.1f%% of draws are explosive."
            log.info(message, market, 100 * paths.guarded_share, 100 * paths.explosive_share)
        made = replace(made, posterior=posterior, shares=forecast_table(paths, market), paths=paths, health=health)
    if money is None:
        return made
    projection, amounts = money.forecast(settings.horizon, settings.paths, seed, made.paths)
    return replace(made, projection=projection, amounts=amounts).noting(*projection.notes)
