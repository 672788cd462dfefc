"""Climb a log density in coordinates under which it is near a standard normal's."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from bdarma_ops.model.definition.series import Floats


def climb(
    height: Callable[[Floats], tuple[float, Floats]], size: int, steps: int, slope: float
) -> tuple[Floats, float]:
    """L-BFGS from zero, until no derivative is over `slope`. Gives the point, and the height that was gained."""
    before = height(np.zeros(size))[0]

    def loss(z: Floats) -> tuple[float, Floats]:
        with np.errstate(all="ignore"):
            value, gradient = height(z)
        # Where there is no density, a steep bowl sends the line search back.
        return (before - value, -gradient) if np.isfinite(value + gradient.sum()) else (float(1e6 * z @ z), 2e6 * z)

    options = {"maxiter": steps, "ftol": 0, "gtol": slope}
    found = minimize(loss, np.zeros(size), jac=True, method="L-BFGS-B", options=options)
    return found.x, -found.fun
