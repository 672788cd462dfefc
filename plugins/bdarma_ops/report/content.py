"""What a report shows."""

from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from bdarma_ops.data.allocations import Note
from bdarma_ops.evaluation.backtest import BacktestResult
from bdarma_ops.evaluation.comparison import Ranking
from bdarma_ops.model.families import Posterior
from bdarma_ops.monthly.model import MoneyModel
from bdarma_ops.monthly.projection import Projection
from bdarma_ops.monthly.tables import methods_table, months_table


@dataclass(frozen=True, eq=False)
class Content:
    """`forecast` is one market's table, with its `model_version` and `run_id`. `recognition` has `pickup` too.

    `monthly_backtest` and `monthly_record` are the scores of months beside pickup: in the backtest, and as published.
    """

    posterior: Posterior
    forecast: pd.DataFrame
    guarded_share: float
    explosive_share: float
    notes: tuple[Note, ...] = ()
    ranking: Ranking | None = None
    backtest: BacktestResult | None = None
    monthly_backtest: pd.DataFrame | None = None
    monthly_record: pd.DataFrame | None = None
    recognition: pd.DataFrame | None = None
    money: MoneyModel | None = None
    views: pd.DataFrame | None = None

    def with_money(self, money: MoneyModel | None, projection: Projection | None) -> Self:
        if money is None or projection is None:
            return self
        notes = tuple(dict.fromkeys(self.notes + projection.notes))
        return replace(
            self, notes=notes, recognition=months_table(projection), money=money, views=methods_table(projection)
        )
