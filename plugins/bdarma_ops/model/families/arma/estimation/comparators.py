"""The paper's comparators: maximum-likelihood DARMA, and Gaussian VARMA on log-ratios (tVARMA)."""

import numpy as np

from bdarma_ops.errors import FitError
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.families.arma.estimation.likelihood import Likelihood
from bdarma_ops.model.families.arma.estimation.mode import Mode, find_mode
from bdarma_ops.model.families.arma.estimation.priors import make_prior
from bdarma_ops.model.families.arma.posterior import ArmaPosterior
from bdarma_ops.model.families.arma.problem import ArmaProblem

MAX_DIFFERENCED = 100


def maximise_likelihood(problem: ArmaProblem) -> ArmaPosterior:
    mode = find_mode(problem, make_prior(problem), steps=200, tolerance=1e-5)
    if not mode.converged:
        raise FitError(
            f"{problem.spec.label} did not reach a maximum of the likelihood. "
            "Use fewer terms or lags, or B-DARMA, whose priors steady the fit."
        )
    covariance = Likelihood(problem, mode.theta).covariance() if problem.spec.method == "tvarma" else None
    return ArmaPosterior(
        problem, mode.theta[None], standard_errors=_standard_errors(problem, mode), covariance=covariance
    )


def _standard_errors(problem: ArmaProblem, mode: Mode) -> Floats:
    """From the observed information, as in the paper; from the expected where differencing is too slow."""
    if problem.size > MAX_DIFFERENCED:
        return np.linalg.norm(mode.root, axis=1)
    # Differenced along whitened directions, where one step length suits every coefficient.
    step = 1e-4
    at_mode = Likelihood(problem, mode.theta).gradient()
    change = [at_mode - Likelihood(problem, mode.theta + step * along).gradient() for along in mode.root.T]
    observed = np.array(change) @ mode.root / step
    try:
        factor = np.linalg.cholesky((observed + observed.T) / 2)
    except np.linalg.LinAlgError as error:
        raise FitError(f"{problem.spec.label} stopped at a saddle of the likelihood. Use fewer lags.") from error
    return np.linalg.norm(np.linalg.solve(factor, mode.root.T), axis=0)
