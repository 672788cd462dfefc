"""A window's days, as the kernel reads them."""

import numpy as np

from bdarma_ops.engine.kernel import STATES, KernelData, pack_days, padded
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.families.moving.density import Days
from bdarma_ops.model.families.moving.problem import KNEE, MAX_RHO, REACH
from bdarma_ops.model.families.moving.recursion import SERIES_TERMS


def window_data(days: Days, start: int, stop: int | None = None) -> KernelData:
    part = slice(start, stop)
    precision = np.c_[days.precision[part], days.volume[part]]
    packed = pack_days(days.shares[part], days.censored[part], days.mean[part], precision, SERIES_TERMS)
    constants = [MAX_RHO, *days.problem.keeps, KNEE, REACH]
    return packed.extended([days.weekdays[part]], [padded(days.actual[part]), constants], days.problem.size)


def last_states(data: KernelData, theta: Floats) -> Floats:
    """Each draw's states after the window's last day, `(draws, STATES, buckets)`."""
    states = np.empty((len(theta), STATES, data.buckets))
    for draw, into in zip(theta, states, strict=True):
        data.moving(draw, into)
    return states
