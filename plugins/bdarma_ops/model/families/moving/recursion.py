"""Step the states through time for many draws at once, in NumPy alone."""

import numpy as np

from bdarma_ops.model.definition.series import Floats, Mask
from bdarma_ops.model.families.moving.problem import KNEE, REACH, Coefficients, MovingProblem

FAST, SLOW, LEVEL, MONDAY = range(4)
SERIES_TERMS = 64
# Short of overflow and of a concentration of zero.
MIN_LOGIT, MAX_LOG_PRECISION = -60.0, 25.0


class Recursion:
    """Call `predict` and then `observe` for each day in turn. `states` is `(draws, 10, buckets)`."""

    def __init__(self, problem: MovingProblem, coefficients: Coefficients, states: Floats) -> None:
        self.coefficients = coefficients
        self.states = states.swapaxes(0, 1).copy()
        self._gains = coefficients.gains.swapaxes(0, 1).copy()
        self._keeps = (coefficients.rho, *problem.keeps)

    def predict(self, regression: Floats, weekday: int, exists: Mask) -> Floats:
        """The day's mean shares, `(draws, buckets)`, from its Xβ. At least one bucket `exists`."""
        states = self.states
        logits = regression + states[FAST] + states[SLOW] + states[LEVEL] + states[MONDAY + weekday]
        logits -= logits[:, exists].max(axis=1, keepdims=True)
        odds = np.exp(logits.clip(MIN_LOGIT, 0)) * exists
        return odds / odds.sum(axis=1, keepdims=True)

    def scales(self, terms: Floats, volume: Floats | float) -> Floats:
        """φκ, which turns mean shares into concentrations. `volume` may have leading axes of its own."""
        gamma = self.coefficients.precision
        log_precision = (gamma[:, :-1] @ terms + gamma[:, -1] * volume).clip(-MAX_LOG_PRECISION, MAX_LOG_PRECISION)
        return np.exp(log_precision)[..., None] * self.coefficients.kappa

    def observe(self, weekday: int, shares: Floats, mean: Floats, scales: Floats) -> None:
        error = (shares - mean) * scales / (scales * mean + 0.5)
        excess = np.maximum(error - KNEE, 0)
        self.update(weekday, error - excess * excess / (REACH + excess))

    def update(self, weekday: int, error: Floats | float = 0.0) -> None:
        """With no error, as on a missing day, the states only fade."""
        for state, keep, gain in zip((FAST, SLOW, LEVEL, MONDAY + weekday), self._keeps, self._gains, strict=True):
            self.states[state] *= keep
            self.states[state] += gain * error
