"""What each model of a search makes of the months, on the paths that the backtest of the shares has made anyway."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bdarma_ops.data.allocations import Allocations
from bdarma_ops.data.months import month_after, month_of
from bdarma_ops.data.source import Source
from bdarma_ops.errors import FitError, InputError
from bdarma_ops.evaluation.forecasters import Forecaster
from bdarma_ops.model.definition.series import Series
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.forecasting.paths import Paths
from bdarma_ops.monthly.booked.opening import open_books
from bdarma_ops.monthly.booking_days.amounts import BOOKING_DAYS
from bdarma_ops.monthly.booking_days.plan import read_plan
from bdarma_ops.monthly.booking_days.totals import total_spec
from bdarma_ops.monthly.fitting import daily_total, money_model, with_totals
from bdarma_ops.monthly.model import MoneyModel
from bdarma_ops.monthly.scores import score_months, with_actuals
from bdarma_ops.monthly.settings import Money
from bdarma_ops.monthly.tables import recognition_table
from bdarma_ops.shares.timeline import Timeline, until


@dataclass(eq=False)
class ModelsByMonth:
    """Nobody knows what the plan was at a past origin, so the totals are always forecast."""

    allocations: Allocations
    timeline: Timeline
    settings: Money
    seed: int
    failures: dict[str, str] = field(default_factory=dict)
    _rows: dict[str, list[pd.DataFrame]] = field(default_factory=dict)
    _models: dict[tuple[str, np.datetime64], MoneyModel] = field(default_factory=dict)

    def watch(self, name: str, spec: ModelSpec, forecaster: Forecaster) -> Forecaster:
        """`forecaster`, with each of its forecasts also turned into months and scored."""

        def forecast(history: Series, horizon: int) -> Paths:
            paths = forecaster(history, horizon)
            holds_a_month = month_after(month_after(month_of(paths.as_of))) - 1 <= paths.dates[-1]
            if holds_a_month and name not in self.failures:
                try:
                    self._rows.setdefault(name, []).append(self._months(spec, history, paths))
                except (FitError, InputError) as error:
                    self.failures[name] = str(error)
            return paths

        return forecast

    def scores(self, failed: set[str]) -> pd.DataFrame:
        """Models that `failed` at some origin are left out, so that all are judged on the same months."""
        left_out = failed | set(self.failures)
        tables = {name: pd.concat(rows) for name, rows in self._rows.items() if name not in left_out}
        # By default a model has no say in the months. This shows what it would make of them alone.
        alone = {f"{name} alone": rows.assign(mean=rows["alone"], q05=np.nan) for name, rows in tables.items()}
        return score_months(tables | alone)

    def _months(self, spec: ModelSpec, history: Series, paths: Paths) -> pd.DataFrame:
        settings = self.settings.model_copy(update={"planned_fees": None, "plan_sd": 0.0})
        key, horizon = (
            (total_spec(spec, settings.trend_sd).key, paths.as_of),
            int((paths.dates[-1] - paths.as_of).astype(int)),
        )
        if key not in self._models:
            no_plan, then = read_plan(settings, self.allocations.market, Source()), until(self.timeline, paths.as_of)
            model, books = money_model(self.allocations, then, settings, no_plan, horizon, spec)
            total = daily_total(self.allocations, then, books, spec, history, settings)
            self._models[key] = with_totals(model, total, self.seed)
        projection = self._models[key].forecast(horizon, len(paths.shares), self.seed, paths).projection
        books = open_books(self.allocations, self.timeline, settings)
        rows = with_actuals(recognition_table(projection), books, paths.as_of)
        alone = pd.Series(projection.by_method.get(BOOKING_DAYS), dtype=float)
        return rows.assign(alone=alone.reindex(rows.index).fillna(rows["mean"]))
