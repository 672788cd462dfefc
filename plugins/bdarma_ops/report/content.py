"""What a report shows."""

from dataclasses import dataclass

import pandas as pd

from bdarma_ops.data.allocations import Note
from bdarma_ops.evaluation.backtest import BacktestResult
from bdarma_ops.evaluation.comparison import Ranking
from bdarma_ops.model.families import Posterior


@dataclass(frozen=True, eq=False)
class Content:
    """`forecast` and `recognition` are one market's tables, with their `model_version` and `run_id`."""

    posterior: Posterior
    forecast: pd.DataFrame
    guarded_share: float
    explosive_share: float
    notes: tuple[Note, ...] = ()
    recognition: pd.DataFrame | None = None
    ranking: Ranking | None = None
    backtest: BacktestResult | None = None
