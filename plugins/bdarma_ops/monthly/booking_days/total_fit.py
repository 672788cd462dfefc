"""Fit the daily total by the Gaussian that matches each window's posterior at its mode.

NUTS would cost several times as much, and fails its gate on some markets over a weekday gain that has two modes
and no bearing on a month. A month's uncertainty comes mostly from the states' future errors, which are simulated.
"""

import numpy as np

from bdarma_ops.model.families.moving.estimation.fitting import find_windows
from bdarma_ops.model.families.moving.estimation.likelihood import last_states
from bdarma_ops.model.families.moving.posterior import MovingPosterior
from bdarma_ops.model.families.moving.problem import MovingProblem
from bdarma_ops.support.blas import one_blas_thread

DRAWS = 400


def fit_total(problem: MovingProblem, seed: int) -> MovingPosterior:
    """The draws are those from which chains would start, so none lies where the states run away."""
    rng, theta, states = np.random.default_rng(seed), [], []
    with one_blas_thread():
        windows = find_windows(problem)
        for window in windows:
            theta.append(window.restore(np.array([window.start(rng)["z"] for _ in range(DRAWS // len(windows))])))
            states.append(last_states(window.data, theta[-1]))
    return MovingPosterior(problem, np.concatenate(theta), np.concatenate(states))
