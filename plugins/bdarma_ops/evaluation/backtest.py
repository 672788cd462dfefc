"""Rolling-origin backtests at the real horizon."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bdarma_ops.errors import FitError, InputError
from bdarma_ops.evaluation.forecasters import Forecaster
from bdarma_ops.evaluation.scores import ALL, by_band, by_bucket, score_cells
from bdarma_ops.evaluation.settings import Backtest
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.resolve import MIN_DAYS
from bdarma_ops.model.definition.series import Series
from bdarma_ops.support.progress import working

TOTAL = "total"


@dataclass(frozen=True, eq=False)
class BacktestResult:
    """`table` has, per model, a "total" row for each horizon band, then a row per bucket over all horizons.

    Its `scope` column tells those apart. A model that failed at any origin is in `failures` instead, so
    that all in the table were scored on the same days.
    """

    table: pd.DataFrame
    origins: tuple[str, ...]
    horizon: int
    failures: dict[str, str]

    @property
    def overall(self) -> pd.DataFrame:
        """A row per model: the total over buckets and horizons."""
        rows = self.table[(self.table["scope"] == TOTAL) & (self.table["band"] == ALL)]
        return rows.drop(columns=["scope", "band", "bucket"]).set_index("model")

    def to_record(self) -> dict[str, Any]:
        return vars(self) | {"table": self.table.astype(object).where(self.table.notna(), None).to_dict("list")}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        return cls(pd.DataFrame(record["table"]), tuple(record["origins"]), record["horizon"], record["failures"])


def plan_origins(series: Series, horizon: int, settings: Backtest) -> tuple[Dates, int]:
    """The origins, and the horizon cut to what the history allows.

    Each fit keeps at least half of the history, and a year of it where there is a quarter to spare.
    """
    span = series.span_days
    shortest = max(
        span // 2, 365 if span >= 365 + 91 else 0, int((series.dates[:MIN_DAYS][-1] - series.dates[0]).astype(int)) + 1
    )
    horizon = min(horizon, span - shortest)
    if horizon < 7:
        raise InputError(f"A history of {span} days is too short to backtest. Supply a longer one.")
    kept = span - horizon - settings.spacing_days * np.arange(settings.origins)[::-1]
    return series.dates[0] + kept[kept >= shortest] - 1, horizon


def backtest(series: Series, models: Mapping[str, Forecaster], origins: Dates, horizon: int) -> BacktestResult:
    tables, failures = [], {}
    for name, forecaster in models.items():
        try:
            with working(f"Backtesting {name} {horizon} days ahead of {', '.join(map(str, origins))}"):
                histories = (series.head(int(np.searchsorted(series.dates, day, side="right"))) for day in origins)
                cells = pd.concat([score_cells(forecaster(history, horizon), series) for history in histories])
        except (FitError, InputError) as error:
            failures[name] = str(error)
            continue
        cells = cells.reset_index(drop=True)
        totals = by_band(cells).reset_index().assign(model=name, scope=TOTAL, bucket="")
        tables += [totals, by_bucket(cells).reset_index().assign(model=name, scope="bucket", band=ALL)]
    table = pd.concat(tables).set_index(["model", "scope", "band", "bucket"]).reset_index()
    return BacktestResult(table, tuple(map(str, origins)), horizon, failures)
