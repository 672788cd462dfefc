"""Carry learnt trends on. That a slope was steep is well known, but says little of how long it will last."""

from collections.abc import Iterator

import numpy as np

from bdarma_ops.model.definition.design import TREND, Regressors
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.families.moving.problem import MovingProblem

RECENT_ROWS = 28
STEEP = 0.2  # the slope, for a year, that is half in doubt
MAX_TURN, MAX_MOVE = 1.0, 2.5  # of a logit: the sd of a turn's slope, and what a move flattens towards


def future_moves(problem: MovingProblem, terms: Regressors, beta: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """What the trend's terms add to the logits on each day of `terms`, `(draws, buckets)`.

    Each path keeps from none to twice of a steep slope, and where the whole mix is on the move, any bucket may turn.
    """
    trend = terms.terms.index(TREND)
    year_on = problem.regressors(problem.series.dates[-1:] + 365, np.zeros(1, bool))[0].values[0]
    slopes = (year_on * [term.kind == "trend" for term in terms.terms] / year_on[trend]) @ beta
    mix = problem.series.actual[problem.rows[-RECENT_ROWS:]].mean(axis=0)
    slopes = (slopes - (slopes @ mix)[:, None]) * problem.open
    pace = np.sqrt(slopes**2 @ mix)[:, None].clip(None, MAX_TURN)
    slopes *= 1 + _doubt(slopes) * rng.uniform(-1, 1, slopes.shape)
    slopes += pace * _doubt(pace) * rng.standard_normal(slopes.shape)
    for years in terms.values[:, trend]:
        yield slopes * years / (1 + np.abs(slopes) * years / MAX_MOVE)


def _doubt(slopes: Floats) -> Floats:
    return slopes**2 / (slopes**2 + STEEP**2)
