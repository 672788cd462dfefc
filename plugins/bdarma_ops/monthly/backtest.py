"""Backtest the monthly figure, on the paths of shares that the backtest of the shares has made anyway."""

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
from bdarma_ops.monthly.booked.books import open_ledger
from bdarma_ops.monthly.daily_total.plan import read_plan
from bdarma_ops.monthly.daily_total.totals import total_spec
from bdarma_ops.monthly.fitting import fit_money, money_problem
from bdarma_ops.monthly.forecast import MoneyModel
from bdarma_ops.monthly.scores import score_months, with_actuals
from bdarma_ops.monthly.settings import Money
from bdarma_ops.shares.timeline import Timeline, until


@dataclass(eq=False)
class MonthlyBacktest:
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
        # A model is only one view of the months, and the one that a replay cannot judge.
        alone = {f"{name} alone": rows.assign(mean=rows["alone"], q05=np.nan) for name, rows in tables.items()}
        return score_months(tables | alone)

    def _months(self, spec: ModelSpec, history: Series, paths: Paths) -> pd.DataFrame:
        settings = Money(edges=self.settings.edges, trend_sd=self.settings.trend_sd)
        key = total_spec(spec, settings.trend_sd).key, paths.as_of
        if key not in self._models:
            no_plan = read_plan(settings, self.allocations.market, Source())
            then = until(self.timeline, paths.as_of)
            problem = money_problem(self.allocations, then, spec, history, settings, no_plan, paths.dates)
            self._models[key] = fit_money(problem, self.seed)
        outlook = self._models[key].forecast(paths, self.seed).outlook
        rows = with_actuals(outlook.table(), open_ledger(self.allocations, self.timeline, settings), paths.as_of)
        return rows.assign(alone=pd.Series(outlook.views[-2]).reindex(rows.index).fillna(rows["mean"]))
