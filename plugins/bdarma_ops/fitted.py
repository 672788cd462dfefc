"""A fitted model as users hold it."""

import datetime as dt
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from bdarma_ops.config import Forecast, parse
from bdarma_ops.data.allocations import Note
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.families import Posterior
from bdarma_ops.model.fitting.diagnostics import Diagnostics
from bdarma_ops.model.forecast import simulate_paths
from bdarma_ops.model.forecasting.paths import Paths
from bdarma_ops.model.forecasting.summary import UNREGISTERED, forecast_table, paths_table, stamp
from bdarma_ops.monthly.forecast import MoneyForecast, MoneyModel, tail_notes
from bdarma_ops.shares.repair import announce
from bdarma_ops.store.formats import fingerprint
from bdarma_ops.store.money_files import money_bytes, parse_money
from bdarma_ops.store.posterior_file import parse_posterior, posterior_bytes


@dataclass(frozen=True, eq=False)
class FittedModel:
    """What `fit` returns. `notes` lists all that was dropped, repaired or suspected in the data."""

    _posterior: Posterior
    market: str
    as_of: dt.date
    seed: int
    notes: tuple[Note, ...] = ()
    _money: MoneyModel | None = None

    @property
    def spec(self) -> ModelSpec:
        """The specification, with every open field settled."""
        return self._posterior.problem.spec

    @property
    def buckets(self) -> tuple[str, ...]:
        return self._posterior.problem.series.buckets

    @property
    def diagnostics(self) -> Diagnostics | None:
        """The sampler's health; None for a maximum-likelihood fit."""
        return self._posterior.diagnostics

    def coefficients(self) -> pd.DataFrame:
        """Estimate, sd and 95% interval of each coefficient."""
        return self._posterior.coefficients()

    def forecast(
        self, horizon: int = 365, *, paths: int = 2000, seed: int | None = None, guard: bool = True
    ) -> pd.DataFrame:
        """The forecast table for the `horizon` days after the as-of date."""
        table = forecast_table(self._simulate(horizon, paths, seed, guard), self.market)
        return stamp_unregistered(table, self._posterior)

    def sample_paths(
        self, horizon: int = 365, *, paths: int = 2000, seed: int | None = None, guard: bool = True
    ) -> pd.DataFrame:
        """The joint paths behind `forecast`: a row per path, target date and bucket."""
        return paths_table(self._simulate(horizon, paths, seed, guard), self.market)

    def amounts(
        self, horizon: int = 365, *, paths: int = 2000, seed: int | None = None, guard: bool = True
    ) -> pd.DataFrame:
        """The fees that will be booked, by day and bucket. This and `recognition` need a fit with `money`."""
        return stamp_unregistered(self._in_money(horizon, paths, seed, guard).amounts, self._posterior)

    def recognition(
        self, horizon: int = 365, *, paths: int = 2000, seed: int | None = None, guard: bool = True
    ) -> pd.DataFrame:
        """The fees that will be recognised, by calendar month."""
        outlook = self._in_money(horizon, paths, seed, guard).outlook
        announce(tail_notes(outlook))
        return stamp_unregistered(outlook.table(), self._posterior)

    def save(self, path: str | Path) -> None:
        """Write one pickle-free file, which `load` reads back."""
        about = {"market": self.market, "as_of": self.as_of, "seed": self.seed, "notes": [*map(asdict, self.notes)]}
        Path(path).write_bytes(
            posterior_bytes(self._posterior, **about, money=self._money and money_bytes(self._money))
        )

    @classmethod
    def load(cls, path: str | Path) -> Self:
        posterior, about = parse_posterior(Path(path).read_bytes(), str(path))
        notes = tuple(Note(**note) for note in about["notes"])
        money = parse_money(about["money"], str(path)) if about.get("money") else None
        return cls(posterior, about["market"], dt.date.fromisoformat(about["as_of"]), about["seed"], notes, money)

    def _in_money(self, horizon: int, paths: int, seed: int | None, guard: bool) -> MoneyForecast:
        if self._money is None:
            raise InputError("This model has only shares. Fit it with money=Money(), or set money in bdarma.yaml.")
        return self._money.forecast(self._simulate(horizon, paths, seed, guard), self.seed if seed is None else seed)

    def _simulate(self, horizon: int, paths: int, seed: int | None, guard: bool) -> Paths:
        parse(Forecast, {"horizon": horizon, "paths": paths}, "forecast")
        seed = self.seed if seed is None else seed
        return simulate_paths(self._posterior, np.datetime64(self.as_of), horizon, paths, seed, guard)


def stamp_unregistered(table: pd.DataFrame, posterior: Posterior) -> pd.DataFrame:
    """Outside the pipeline there is no version or run, so a digest of the draws identifies the fit."""
    return stamp(table, UNREGISTERED, f"local-{fingerprint(None, posterior.theta)}")
