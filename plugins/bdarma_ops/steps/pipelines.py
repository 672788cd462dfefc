"""The daily and the weekly pipeline for one market, without a scheduler."""

import logging

from bdarma_ops.config import Config
from bdarma_ops.errors import FitError, InputError
from bdarma_ops.evaluation.search import STAGES
from bdarma_ops.steps import backtest, fit, forecast, gate, log, prune, publish, register, score, selection, validate
from bdarma_ops.steps.reference import Ref

logger = logging.getLogger(__name__)


def run_daily(config: Config, ref: Ref, override_gate: str | None = None) -> Ref:
    """Scoring precedes the gate, since a surprising day matters most when a forecast is held back."""
    for step in (validate.validate, fit.fit, forecast.forecast, log.log, score.score):
        ref = step(config, ref)
    return prune.prune(config, publish.publish(config, gate.gate(config, ref, override_gate)))


def run_selection(config: Config, ref: Ref) -> Ref:
    ref = selection.open_search(config, validate.validate(config, ref))
    for stage in STAGES:
        for candidate in selection.plan(config, ref, stage):
            try:
                selection.score_candidate(config, candidate)
            except (FitError, InputError) as error:
                logger.warning("%s: a candidate failed, and the others go on. %s", ref.market, error)
    for step in (selection.rank, backtest.backtest, register.register, register.promote_if_clear):
        ref = step(config, ref)
    return ref


def run_backtest(config: Config, ref: Ref) -> Ref:
    return backtest.backtest(config, validate.validate(config, ref))
