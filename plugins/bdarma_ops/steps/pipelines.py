"""The daily and the weekly pipeline for one market, in one process."""

from collections.abc import Callable, Iterator
from functools import partial

from bdarma_ops.config import Config
from bdarma_ops.evaluation.search import STAGES
from bdarma_ops.steps.daily import fit, forecast, gate, log, prune, publish, score, validate
from bdarma_ops.steps.selection import backtest, lfo, plan, rank, register
from bdarma_ops.workspace.reference import Ref


def run_daily(config: Config, ref: Ref, override_gate: str | None = None) -> Ref:
    *_, last = daily_steps(config, ref, override_gate)
    return last


def daily_steps(config: Config, ref: Ref, override_gate: str | None = None, user: str | None = None) -> Iterator[Ref]:
    """Run the steps in turn, and yield what each returns. `user` is who gave the override.

    Scoring precedes the gate, since a surprising day matters most when a forecast is held back.
    """
    steps: tuple[Callable[[Config, Ref], Ref], ...] = (
        validate.validate,
        fit.fit,
        forecast.forecast,
        log.log,
        score.score,
        partial(gate.gate, override=override_gate, user=user),
        publish.publish,
        prune.prune,
    )
    for step in steps:
        ref = step(config, ref)
        yield ref


def run_selection(config: Config, ref: Ref) -> Ref:
    ref = plan.open_search(config, validate.validate(config, ref))
    for stage in STAGES:
        lfo.score_stage(config, plan.plan(config, ref, stage))
    ref = rank.rank(config, ref, STAGES)
    for step in (backtest.backtest, register.register, register.promote_if_clear):
        ref = step(config, ref)
    return ref


def run_backtest(config: Config, ref: Ref) -> Ref:
    return backtest.backtest(config, validate.validate(config, ref))
