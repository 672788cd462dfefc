"""A fitted moving-states model, from which forecasts follow without Stan or the kernel."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.families.moving.problem import MovingProblem
from bdarma_ops.model.fitting.diagnostics import Diagnostics


@dataclass(frozen=True, eq=False)
class MovingPosterior:
    """`theta` is `(draws, coefficients)`, and `states`, after the last day, `(draws, 10, buckets)`.

    The draws come window by window, equally many from each.
    """

    problem: MovingProblem
    theta: Floats
    states: Floats
    diagnostics: Diagnostics | None = None

    def by_window(self) -> Floats:
        """`theta` as `(windows, draws, coefficients)`."""
        return self.theta.reshape(len(self.problem.windows), -1, self.problem.size)

    def coefficients(self) -> pd.DataFrame:
        """Estimate, sd and 95% interval of each coefficient, over the pooled windows.

        Shares ignore what all logits have in common, so that is taken out of β.
        """
        problem, theta = self.problem, self.theta.copy()
        beta = problem.unpack(theta).mean
        theta[:, problem.mean_part] = (beta - beta[..., problem.open].mean(axis=2, keepdims=True)).reshape(
            len(theta), -1
        )
        low, high = np.quantile(theta, [0.025, 0.975], axis=0)
        columns = {"mean": theta.mean(axis=0), "sd": theta.std(axis=0), "q025": low, "q975": high}
        return pd.DataFrame(columns, index=pd.Index(self.problem.names, name="coefficient"))
