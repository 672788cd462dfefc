"""What a market's report shows."""

from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from bdarma_ops.data.allocations import Note
from bdarma_ops.evaluation.backtest import BacktestResult
from bdarma_ops.evaluation.comparison import Ranking
from bdarma_ops.model.families import Posterior
from bdarma_ops.monthly.model import MoneyModel
from bdarma_ops.monthly.projection import Projection


@dataclass(frozen=True, eq=False)
class Content:
    """A market's shares, its money, or both. `forecast` is the table of shares, with `model_version` and `run_id`.

    `monthly_backtest` and `monthly_record` are the scores of months beside pickup: in the backtest, and as published.
    """

    posterior: Posterior | None = None
    forecast: pd.DataFrame | None = None
    guarded_share: float = 0.0
    explosive_share: float = 0.0
    notes: tuple[Note, ...] = ()
    ranking: Ranking | None = None
    backtest: BacktestResult | None = None
    monthly_backtest: pd.DataFrame | None = None
    monthly_record: pd.DataFrame | None = None
    money: MoneyModel | None = None
    projection: Projection | None = None

    def with_money(self, money: MoneyModel | None, projection: Projection | None) -> Self:
        if projection is None:
            return self
        notes = tuple(dict.fromkeys(self.notes + projection.notes))
        return replace(self, notes=notes, money=money, projection=projection)
