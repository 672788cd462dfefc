"""B-DARMA's lag matrices and residuals."""

import numpy as np

from bdarma_ops.model.families.arma.posterior import ArmaPosterior
from bdarma_ops.model.families.arma.predictors import Predictors
from bdarma_ops.model.families.dynamics import Dynamics, LagMatrix

SCALES = {
    "alr": "the log of each share over that of {} (ALR)",
    "clr": "the log of each share over the geometric mean of all (CLR), leaving out {}",
    "ilr": "the balance of each bucket against {} and the buckets listed before it (ILR)",
}


def dynamics(posterior: ArmaPosterior) -> Dynamics:
    """Residuals are at the posterior mean, and NaN on a day that is not scored."""
    problem, buckets = posterior.problem, posterior.problem.link.positions.tolist()
    predicted = Predictors(problem, posterior.theta.mean(axis=0)).values[:, :-1]
    residuals = np.where(problem.scored[:, None], problem.coordinates - predicted, np.nan)
    estimates = problem.unpack(posterior.coefficients()[["mean", "q025", "q975"]].to_numpy().T)
    lags = tuple(
        LagMatrix(f"{letter}{lag}: {kind}, lag {lag}", buckets, matrix)
        for letter, kind, part in (("A", "autoregression", estimates.ar), ("B", "moving average", estimates.ma))
        for lag, matrix in enumerate(part.swapaxes(0, 1), start=1)
    )
    scale = SCALES[problem.spec.link].format(problem.spec.reference)
    return Dynamics(dict(zip(buckets, residuals.T, strict=True)), scale, lags=lags)
