"""Find the posterior mode, or the maximum of the likelihood, by Fisher scoring."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky
from scipy.linalg.lapack import dtrtri

from bdarma_ops.errors import FitError
from bdarma_ops.model.arma.likelihood import Likelihood
from bdarma_ops.model.arma.predictors import Predictors
from bdarma_ops.model.arma.priors import Prior
from bdarma_ops.model.arma.problem import ArmaProblem
from bdarma_ops.model.series import Floats


@dataclass(frozen=True, eq=False)
class Mode:
    """`root` is triangular, and `root @ root.T` is the inverse information given the group `scales`."""

    theta: Floats
    root: Floats
    scales: Floats
    converged: bool


def find_mode(
    problem: ArmaProblem, prior: Prior, start: Floats | None = None, steps: int = 40, tolerance: float = 1e-2
) -> Mode:
    """Climb until a full step promises a gain in log density below `tolerance`.

    Group scales are set to their marginal mode, since the joint mode can collapse to zero.
    """
    theta = least_squares_start(problem, prior) if start is None else start
    scales = np.ones(len(prior.group_names))
    current = Likelihood(problem, theta)
    if not np.isfinite(current.value):
        raise FitError("The likelihood is not finite at the starting point. Look for buckets that never vary.")
    for _ in range(steps):
        try:
            gradient, information = current.derivatives()
            if len(scales):
                scales = _marginal_scales(prior, scales, information, gradient + information @ (theta - prior.mean))
            precision = prior.precision(scales)
            factor = cholesky(information + np.diag(precision))
        except ValueError as error:
            raise FitError(
                "The information matrix is singular: the data do not identify every coefficient. "
                "Use fewer terms or lags, or a longer history."
            ) from error
        gradient -= precision * (theta - prior.mean)
        step = cho_solve((factor, False), gradient)
        promised = gradient @ step / 2
        if promised < tolerance or not (found := _line_search(current, theta, step, promised, prior.mean, precision)):
            break
        theta, current = found
    return Mode(theta, dtrtri(factor)[0], scales, converged=bool(promised < tolerance))


def _line_search(
    current: Likelihood, theta: Floats, step: Floats, promised: float, mean: Floats, precision: Floats
) -> tuple[Floats, Likelihood] | None:
    height = current.value - precision @ (theta - mean) ** 2 / 2
    for length in 0.5 ** np.arange(25):
        moved = theta + length * step
        trial = Likelihood(current.problem, moved)
        if trial.value - precision @ (moved - mean) ** 2 / 2 > height + 0.5 * length * promised:
            return moved, trial
    return None


def _marginal_scales(prior: Prior, scales: Floats, information: Floats, pull: Floats) -> Floats:
    """MacKay's fixed point for the mode of the log scales, on the quadratic model of the likelihood."""
    for _ in range(30):
        precision = prior.precision(scales)
        root = dtrtri(cholesky(information + np.diag(precision)))[0]
        squares = np.bincount(prior.group, (root @ (root.T @ pull) / prior.sd) ** 2)[1:]
        determined = np.bincount(prior.group, 1 - precision * (root**2).sum(axis=1))[1:]
        previous, scales = (scales, np.sqrt((squares + scales**2) / (determined + 2 * scales**2 / (1 + scales**2))))
        if np.abs(np.log(scales / previous)).max() < 0.005:
            break
    return scales


def least_squares_start(problem: ArmaProblem, prior: Prior) -> Floats:
    """A lightly penalised regression, one AR coefficient per coordinate, and a precision by moments."""
    terms, targets = problem.mean.values[problem.rows], problem.coordinates[problem.rows]
    penalty = np.minimum(prior.sd[: terms.shape[1]] ** -2 * targets.var(axis=0).mean(), 1e6) + 1e-8
    beta = np.linalg.solve(terms.T @ terms + np.diag(penalty), terms.T @ targets)
    theta = np.zeros(problem.size)
    if problem.spec.p:
        deviations = problem.coordinates - problem.mean.values @ beta
        now, before = deviations[problem.rows], deviations[problem.rows - 1]
        own_lag = np.clip((now * before).sum(axis=0) / ((before**2).sum(axis=0) + 1e-12), -0.9, 0.98)
        theta[problem.ar_part.start + np.flatnonzero(problem.free_row == problem.free_col)] = own_lag
        if problem.spec.ar_on == "levels":
            beta *= 1 - own_lag
    theta[problem.mean_part] = beta.T.ravel()
    if problem.precision.terms:
        fitted = problem.link.shares(Predictors(problem, theta).values[problem.rows, :-1])
        error = ((problem.series.shares[problem.rows] - fitted) ** 2).sum()
        theta[problem.precision_part.start] = np.log(np.clip((fitted * (1 - fitted)).sum() / (error + 1e-12), 1, 1e7))
    return theta
