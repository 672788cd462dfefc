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
from bdarma_ops.evaluation.settings import Gate
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.families import Posterior
from bdarma_ops.model.fitting.diagnostics import Diagnostics
from bdarma_ops.model.forecasting.summary import paths_table
from bdarma_ops.monthly.model import MoneyModel
from bdarma_ops.shares.repair import announce
from bdarma_ops.store.legacy.money import EarlierMoneyModel
from bdarma_ops.store.money_files import money_bytes, parse_money
from bdarma_ops.store.posterior_file import parse_posterior, posterior_bytes
from bdarma_ops.store.tables import AMOUNTS, DAYS, FORECASTS, RECOGNITION
from bdarma_ops.workflow.forecasting import MarketForecast, forecast_market
from bdarma_ops.workflow.gate import with_doubts


@dataclass(frozen=True, eq=False, repr=False)
class FittedModel:
    """What `fit` returns. `notes` lists all that was dropped, repaired or suspected in the data."""

    _posterior: Posterior
    market: str
    as_of: dt.date
    seed: int
    notes: tuple[Note, ...] = ()
    _money: MoneyModel | EarlierMoneyModel | None = None

    def __repr__(self) -> str:
        days, warnings = len(self._posterior.problem.series), sum(note.warning for note in self.notes)
        return (
            f"FittedModel of {self.market!r} as of {self.as_of}\n  model: {self.spec.label}\n"
            f"  history: {days} days, {len(self.buckets)} buckets\n"
            f"  forecasts: shares{', amounts, months and days' * bool(self._money)}\n"
            f"  warnings: {warnings}{', in notes' * bool(warnings)}"
        )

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
        return self._table(FORECASTS, horizon, paths, seed, guard)

    def sample_paths(
        self, horizon: int = 365, *, paths: int = 2000, seed: int | None = None, guard: bool = True
    ) -> pd.DataFrame:
        """The joint paths behind `forecast`: a row per path, target date and bucket."""
        made = self._forecast(FORECASTS, horizon, paths, seed, guard)
        assert made.paths, "a fitted model has shares"
        return paths_table(made.paths, self.market)

    def amounts(
        self, horizon: int = 365, *, paths: int = 2000, seed: int | None = None, guard: bool = True
    ) -> pd.DataFrame:
        """The fees that will be booked, by day and bucket. This, `recognition` and `days` need a fit with `money`."""
        return self._table(AMOUNTS, horizon, paths, seed, guard)

    def recognition(
        self, horizon: int = 365, *, paths: int = 2000, seed: int | None = None, guard: bool = True
    ) -> pd.DataFrame:
        """The fees that will be recognised, by calendar month."""
        return self._table(RECOGNITION, horizon, paths, seed, guard)

    def days(
        self, horizon: int = 365, *, paths: int = 2000, seed: int | None = None, guard: bool = True
    ) -> pd.DataFrame:
        """The fees that will be recognised, by day."""
        return self._table(DAYS, horizon, paths, seed, guard)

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

    def _table(self, name: str, horizon: int, paths: int, seed: int | None, guard: bool) -> pd.DataFrame:
        made = self._forecast(name, horizon, paths, seed, guard)
        if (table := made.table(name)) is None:
            raise InputError("This model has only shares. Fit it with money=Money(), or set money in bdarma.yaml.")
        return made.stamped(table)

    def _forecast(self, name: str, horizon: int, paths: int, seed: int | None, guard: bool) -> MarketForecast:
        settings = parse(Forecast, {"horizon": horizon, "paths": paths, "guard": guard}, "forecast")
        money, seed = None if name == FORECASTS else self._money, self.seed if seed is None else seed
        made = forecast_market(self.market, np.datetime64(self.as_of), self._posterior, money, settings, seed)
        made = with_doubts(made, Gate())
        announce(tuple(note for note in made.notes if note not in self.notes))
        return made
