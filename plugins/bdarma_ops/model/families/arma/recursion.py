"""Step the model through time for many draws at once."""

from collections import deque
from collections.abc import Iterator

import numpy as np
from scipy.special import digamma

from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.families.arma import dirichlet
from bdarma_ops.model.families.arma.problem import ArmaProblem

# Far beyond any fitted value, and short of overflow: an explosive draw stays a number.
MAX_COORDINATE = 200.0
MAX_LOG_PRECISION = 40.0


class Recursion:
    """Call `predict` and then `observe` for each day in turn. `theta` is `(draws, coefficients)`."""

    def __init__(self, problem: ArmaProblem, theta: Floats) -> None:
        self.problem = problem
        self.coefficients = problem.unpack(theta)
        self._mean = np.ascontiguousarray(self.coefficients.mean)
        self._deviations: deque[Floats] = deque(maxlen=problem.spec.p)
        self._innovations: deque[Floats] = deque(maxlen=problem.spec.q)

    def predict(self, mean_terms: Floats, precision_terms: Floats) -> Floats:
        """The day's predictors, `(draws, coordinates + 1)`."""
        self._level = (self._mean.reshape(-1, len(mean_terms)) @ mean_terms).reshape(self._mean.shape[:2])
        coordinates = self._level.copy()
        for matrices, past in ((self.coefficients.ar, self._deviations), (self.coefficients.ma, self._innovations)):
            for lag, values in enumerate(past):
                coordinates += np.einsum("dij,dj->di", matrices[:, lag], values)
        log_precision = (self.coefficients.precision @ precision_terms).clip(-MAX_LOG_PRECISION, MAX_LOG_PRECISION)
        self._predictors = np.column_stack([coordinates.clip(-MAX_COORDINATE, MAX_COORDINATE), log_precision])
        return self._predictors

    def observe(self, coordinates: Floats, conditioned: bool = False) -> None:
        """A `conditioned` day, such as the first, has no innovation."""
        spec, link = self.problem.spec, self.problem.link
        self._deviations.appendleft(coordinates - self._level * (spec.ar_on == "deviations"))
        if not spec.q:
            return
        expected = self._predictors[:, :-1]
        if spec.innovations == "centred" and spec.method != "tvarma":
            expected = digamma(dirichlet.concentrations(link, self._predictors)) @ link.contrast
        self._innovations.appendleft(np.zeros_like(expected) if conditioned else coordinates - expected)

    def replay(self, first: int, stop: int) -> Iterator[tuple[int, Floats]]:
        """Follow the history up to `stop`, giving the predictors of each scored day from `first` on."""
        problem = self.problem
        for day in range(0 if problem.spec.q else max(first - problem.lags, 0), stop):
            predictors = self.predict(problem.mean.values[day], problem.precision.values[day])
            self.observe(problem.coordinates[day], conditioned=not problem.scored[day])
            if day >= first and problem.scored[day]:
                yield day, predictors


def log_densities(problem: ArmaProblem, theta: Floats, first: int) -> Iterator[tuple[int, Floats]]:
    """Each scored day from `first` on, with its one-step Dirichlet log density under each draw."""
    shares, censored = problem.series.shares, problem.series.censored
    for day, predictors in Recursion(problem, theta).replay(first, len(problem.series)):
        concentration = dirichlet.concentrations(problem.link, predictors)
        yield day, dirichlet.log_density(shares[day], censored[day], concentration)
