"""Fit each window of the moving-states model by NUTS, and pool the draws."""

from collections.abc import Iterator
from copy import copy
from typing import Any

import numpy as np

from bdarma_ops.engine.kernel import root_data
from bdarma_ops.engine.programs import MOVING_PROGRAM
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.definition.spec import Sampler
from bdarma_ops.model.families.moving.density import Days
from bdarma_ops.model.families.moving.estimation.likelihood import last_states, window_data
from bdarma_ops.model.families.moving.estimation.mode import Mode, find_mode, gaussian
from bdarma_ops.model.families.moving.posterior import MovingPosterior
from bdarma_ops.model.families.moving.prior import Prior
from bdarma_ops.model.families.moving.problem import MovingProblem
from bdarma_ops.model.fitting import sampling

FIRST_DRAWS = 300  # a chain, over all the windows
DRAWS_PER_ESS = 12  # short trajectories are tried only with this many to spare


class Window:
    """The posterior given the days from `start` on, whitened at its mode."""

    program = MOVING_PROGRAM

    def __init__(self, days: Days, start: int, near: Mode | None, tolerance: float) -> None:
        self.data, self.prior = window_data(days, start), Prior(days.problem, start)
        self.mode = find_mode(self.data, self.prior, near, tolerance)
        self.gaussian = gaussian(self.prior, self.mode)

    def with_gains_held(self) -> "Window":
        held = copy(self)
        held.gaussian = gaussian(self.prior, self.mode, hold_gains=True)
        return held

    def stan_data(self) -> dict[str, Any]:
        near, prior = self.gaussian, self.gaussian.prior
        return {
            "C": len(near.theta),
            "mode": near.theta,
            **root_data(near.root),
            "prior_mean": prior.mean,
            "prior_sd": prior.sds(self.mode.scales),
            "B": len(prior.blocks),
            "W": 2 * self.data.buckets,
            "block_start": [part.start + 1 for part, _ in prior.blocks],
            "decorrelation": [np.linalg.inv(root) for _, root in prior.blocks],
            **self.data.stan_data(),
        }

    def start(self, rng: np.random.Generator) -> dict[str, Floats]:
        """A standard normal draw, drawn in towards the mode if it lands where the states run away."""
        z = rng.standard_normal(self.data.size)
        lowest = self.data.moving(self.mode.theta)[0] - 2 * len(z) - 20
        while self.data.moving(self.restore(z))[0] < lowest:
            z /= 2
        return {"z": z}

    def restore(self, draws: Floats) -> Floats:
        return self.gaussian.theta + draws @ self.gaussian.root.T


def fit(problem: MovingProblem, sampler: Sampler, seed: int) -> MovingPosterior:
    return sample(problem, find_windows(problem), sampler, seed)


def find_windows(problem: MovingProblem, tolerance: float = 1.0) -> list[Window]:
    """Each search starts from the mode of the next longer window."""
    days, windows = Days(problem), list[Window]()
    for start in problem.windows:
        windows.append(Window(days, start, windows[-1].mode if windows else None, tolerance))
    return windows


def sample(problem: MovingProblem, windows: list[Window], sampler: Sampler, seed: int) -> MovingPosterior:
    theta, diagnostics = sampling.sample(_attempts(windows, sampler), problem.spec.label, sampler, seed)
    states = [last_states(window.data, draws) for window, draws in zip(windows, theta, strict=True)]
    return MovingPosterior(problem, np.concatenate(theta), np.concatenate(states), diagnostics)


def _attempts(windows: list[Window], sampler: Sampler) -> Iterator[sampling.Attempt]:
    """Gains that sum to nearly 1 mix slowly, which longer trajectories cure. They cannot cure a second mode."""
    quick = sampler if sampler.has_own_draws else sampler.model_copy(update={"draws": FIRST_DRAWS})
    if sampler.target_acceptance is None and sampler.chains * quick.draws >= DRAWS_PER_ESS * sampler.min_ess:
        # Seven steps of a size that is accepted seven times in ten already decorrelate a near-Gaussian's draws.
        yield sampling.Attempt(windows, sampling.first_effort(quick, 0.7, 3, shared_by=len(windows)))
    yield sampling.Attempt(windows, sampling.first_effort(sampler, 0.8, 4, shared_by=len(windows)))
    yield sampling.Attempt(windows, longer := sampling.first_effort(sampler, 0.9, 5))
    held = [window.with_gains_held() for window in windows]
    yield sampling.Attempt(held, longer, "with the gains held near their mode")
