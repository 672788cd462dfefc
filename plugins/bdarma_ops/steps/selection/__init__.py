"""Plan each stage's candidates and score them by LFO; then rank, backtest and register."""

from typing import TYPE_CHECKING

from bdarma_ops.support.loading import modules_on_first_use

if TYPE_CHECKING:
    from bdarma_ops.steps.selection import backtest, lfo, plan, rank, register
else:
    __getattr__ = modules_on_first_use(__name__)

__all__ = ["backtest", "lfo", "plan", "rank", "register"]
