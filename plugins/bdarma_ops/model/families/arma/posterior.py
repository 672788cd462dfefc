"""A fitted model, from which forecasts follow without Stan."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.families.arma.problem import ArmaProblem
from bdarma_ops.model.fitting.diagnostics import Diagnostics


@dataclass(frozen=True, eq=False)
class ArmaPosterior:
    """`theta` is `(draws, coefficients)`.

    A maximum-likelihood fit has one draw, its estimate, and `standard_errors` in place of
    `diagnostics`. tVARMA also has the `covariance` of its coordinates.
    """

    problem: ArmaProblem
    theta: Floats
    diagnostics: Diagnostics | None = None
    standard_errors: Floats | None = None
    covariance: Floats | None = None

    def coefficients(self) -> pd.DataFrame:
        """Estimate, sd and 95% interval of each coefficient."""
        mean = self.theta.mean(axis=0)
        if self.standard_errors is None:
            sd, (low, high) = self.theta.std(axis=0), np.quantile(self.theta, [0.025, 0.975], axis=0)
        else:
            sd = self.standard_errors
            low, high = mean - 1.96 * sd, mean + 1.96 * sd
        index = pd.Index(self.problem.names, name="coefficient")
        return pd.DataFrame({"mean": mean, "sd": sd, "q025": low, "q975": high}, index=index)
