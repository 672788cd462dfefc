"""Leave-future-out scores of the moving-states model.

Its fast method draws from the Gaussian that whitens NUTS. The draws' states follow every day. Every other day the
mode is found again, and the draws and their states move with it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bdarma_ops.model.definition.series import Floats, Series
from bdarma_ops.model.definition.spec import ModelSpec, Sampler
from bdarma_ops.model.families.moving.density import Days, log_mean
from bdarma_ops.model.families.moving.estimation.fitting import Window, find_windows, sample
from bdarma_ops.model.families.moving.estimation.likelihood import last_states, window_data
from bdarma_ops.model.families.moving.estimation.mode import follow_mode
from bdarma_ops.model.families.moving.posterior import MovingPosterior
from bdarma_ops.model.families.moving.problem import MovingProblem
from bdarma_ops.model.families.moving.recursion import Recursion
from bdarma_ops.model.families.scorer import Anchor

DRAWS = 192
# A mode that lasts a week scores about 0.02 a day too low, which would count against this family in a search.
DAYS_AT_ONE_MODE = 2
ROUGH_TOLERANCE = 20.0
BLOCK_GROWTH, MIN_BLOCK, MAX_BLOCK = 1 / 6, 7, 91


class MovingScorer:
    def __init__(self, spec: ModelSpec, series: Series, sampler: Sampler, seed: int) -> None:
        self.spec, self.series, self.sampler, self.seed = spec, series, sampler, seed
        self.scored = series.observed
        self._windows: dict[int, tuple[MovingProblem, list[Window]]] = {}
        self._posterior: MovingPosterior | None = None

    def densities(self, origin: int, stop: int) -> Iterator[tuple[int, Floats, Floats]]:
        problem, windows = self._at(origin)
        if self._posterior is None or self._posterior.problem is not problem:
            self._posterior = sample(problem, windows, self.sampler, self.seed * 100_003 + origin)
        recursion = Recursion(problem, problem.unpack(self._posterior.theta), self._posterior.states)
        for day, forecast, likelihood in Days(problem, self.series.head(stop)).follow(recursion, origin, stop):
            yield day, forecast.reshape(len(windows), -1), likelihood.reshape(len(windows), -1)

    def anchor(self, origin: int) -> tuple[Floats, Floats]:
        """Nothing is carried, since the mode search finds its own tilt."""
        return np.empty(0), np.empty(0)

    def carried_scores(self, origin: int, stop: int, previous: Anchor) -> list[float]:
        return [score for _, score in self._gaussian_scores(origin, stop, stop - origin)]

    def block_days(self, start: int) -> int:
        return int(np.clip(start * BLOCK_GROWTH, MIN_BLOCK, MAX_BLOCK))

    def block_scores(self, anchor: Anchor, start: int, stop: int) -> Iterator[tuple[int, float]]:
        return self._gaussian_scores(start, stop, DAYS_AT_ONE_MODE)

    def _at(self, origin: int) -> tuple[MovingProblem, list[Window]]:
        if origin not in self._windows:
            problem = MovingProblem(self.spec, self.series.head(origin))
            self._windows = {origin: (problem, find_windows(problem, ROUGH_TOLERANCE))}
        return self._windows[origin]

    def _gaussian_scores(self, origin: int, stop: int, step: int) -> Iterator[tuple[int, float]]:
        problem, windows = self._at(origin)
        days = Days(problem, self.series.head(stop))
        # A window's first draw is its mode, against which the moves of the states are measured.
        z = np.random.default_rng(0).standard_normal((DRAWS // len(windows) // 2, problem.size))
        theta = np.array([window.restore(np.r_[0 * z[:1], z, -z]) for window in windows])
        states = np.array([last_states(window.data, own) for window, own in zip(windows, theta, strict=True)])
        for first in range(origin, stop, step):
            for index, (window, start) in enumerate(zip(windows, problem.windows, strict=True)):
                if first > origin:
                    # The shorter windows slide, and the first grows.
                    data = window_data(days, start + (first - origin) * (index > 0), first)
                    mode = follow_mode(data, window.prior, replace(window.mode, theta=theta[index, 0]))
                    theta[index] += mode - theta[index, 0]
                    states[index] += last_states(data, mode[None]) - states[index, 0]
            recursion = Recursion(problem, problem.unpack(np.concatenate(theta)), np.concatenate(states))
            for day, forecast, _ in days.follow(recursion, first, min(first + step, stop)):
                yield day, float(log_mean(forecast.reshape(len(windows), -1)[:, 1:].ravel()))
            states = recursion.states.swapaxes(0, 1).reshape(states.shape)
