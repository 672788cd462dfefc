"""Find the posterior mode, or the maximum of the likelihood, by Fisher scoring and L-BFGS in turn."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.lapack import dtrtri

from bdarma_ops.engine.kernel import KernelData
from bdarma_ops.errors import FitError
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.families.arma.estimation.kernel_data import kernel_data
from bdarma_ops.model.families.arma.estimation.likelihood import Likelihood
from bdarma_ops.model.families.arma.estimation.priors import Prior
from bdarma_ops.model.families.arma.predictors import Predictors
from bdarma_ops.model.families.arma.problem import ArmaProblem
from bdarma_ops.model.fitting.climbing import climb


@dataclass(frozen=True, eq=False)
class Mode:
    """`root` is triangular, and `root @ root.T` is the inverse of `information` plus the prior's at `scales`."""

    theta: Floats
    root: Floats
    scales: Floats
    information: Floats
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
    data = None if problem.spec.method == "tvarma" else kernel_data(problem)
    for _ in range(steps):
        with _identified():
            gradient, information = current.derivatives()
            mode = _gaussian(prior, theta, scales, gradient, information)
        scales, precision = mode.scales, prior.precision(mode.scales)
        gradient -= precision * (theta - prior.mean)
        step = mode.root @ (gradient @ mode.root)
        if (promised := float(gradient @ step) / 2) < tolerance:
            return replace(mode, converged=True)
        # The kernel's gradient costs a thousandth of the information, so each information serves many steps.
        if data and (climbed := _climb(data, prior, mode))[1] > tolerance / 10:
            theta, current = climbed[0], Likelihood(problem, climbed[0])
        elif found := _line_search(current, theta, step, promised, prior.mean, precision):
            theta, current = found
        else:
            break
    return replace(mode, theta=theta)


def follow_mode(problem: ArmaProblem, prior: Prior, earlier: Mode, known: int) -> Mode:
    """The mode of a history that has grown a little since `earlier` saw `known` days, whose information is kept."""
    data = kernel_data(problem)
    theta = _climb(data, prior, earlier)[0]
    with _identified():
        information = earlier.information + Likelihood(problem, theta).derivatives(first=known)[1]
        mode = _gaussian(prior, theta, earlier.scales, data.arma(theta)[1], information)
    return replace(mode, theta=_climb(data, prior, mode)[0])


@contextmanager
def _identified() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise FitError(
            "The information matrix is singular: the data do not identify every coefficient. "
            "Use fewer terms or lags, or a longer history."
        ) from error


def _gaussian(prior: Prior, theta: Floats, scales: Floats, gradient: Floats, information: Floats) -> Mode:
    """With MacKay's fixed point for the mode of the log scales, on the quadratic model of the likelihood."""
    pull, better = gradient + information @ (theta - prior.mean), scales
    for _ in range(30):
        scales, precision = better, prior.precision(better)
        root = dtrtri(cholesky(information + np.diag(precision), overwrite_a=True), overwrite_c=True)[0]
        squares = np.bincount(prior.group, (root @ (root.T @ pull) / prior.sd) ** 2)[1:]
        determined = np.bincount(prior.group, 1 - precision * np.einsum("ij,ij->i", root, root))[1:]
        better = np.sqrt((squares + scales**2) / (determined + 2 * scales**2 / (1 + scales**2)))
        if np.abs(np.log(better / scales)).max(initial=0) < 0.02:
            break
    return Mode(theta, root, scales, information, converged=False)


def _climb(data: KernelData, prior: Prior, mode: Mode) -> tuple[Floats, float]:
    precision = prior.precision(mode.scales)

    def height(z: Floats) -> tuple[float, Floats]:
        offset = mode.theta + mode.root @ z - prior.mean
        value, gradient = data.arma(prior.mean + offset)
        return value - float(precision @ offset**2) / 2, (gradient - precision * offset) @ mode.root

    z, gained = climb(height, data.size, steps=30, slope=1e-3)
    return mode.theta + mode.root @ z, gained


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
