"""One-step scores from a Gaussian posterior that is updated day by day and corrected at NUTS anchors.

Three approximations stand in for a refit each day:

- Every few weeks the mode is found afresh, and the coming days' predictors are
  linearised there. The likelihood is close to quadratic in the predictors, even where the posterior of
  the coefficients is curved.
- Within those weeks, each day updates the joint Gaussian of the remaining predictors, as in a Kalman filter.
- The posterior mean lies off the mode by the covariance times a `tilt` that comes from the posterior's
  skew, and changes slowly. A NUTS fit measures it at each anchor, and it is carried until the next.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.blas import dgemm

from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.families.arma import dirichlet
from bdarma_ops.model.families.arma.estimation.likelihood import Likelihood
from bdarma_ops.model.families.arma.estimation.mode import Mode
from bdarma_ops.model.families.arma.estimation.priors import make_prior
from bdarma_ops.model.families.arma.predictors import Predictors
from bdarma_ops.model.families.arma.problem import ArmaProblem
from bdarma_ops.model.families.arma.recursion import Recursion

INTEGRATION_POINTS = 64
SAFE_STEP, LAST_STEP = 1.0, 0.1  # in sds


def measure_tilt(problem: ArmaProblem, mode: Mode, draws: Floats) -> Floats:
    """The tilt under which the linearised predictors have the mean that they have under the `draws`."""
    likelihood = Likelihood(problem, mode.theta)
    means = np.array([values.mean(axis=0) for _, values in Recursion(problem, draws).replay(0, len(problem.series))])
    _, root = likelihood.by_day()
    shift = means - likelihood.predictors.values[problem.rows]
    pull = np.einsum("tki,tk->ti", root, np.einsum("tkj,tj->tk", root, shift))
    tilt = make_prior(problem).precision(mode.scales) * (draws.mean(axis=0) - mode.theta)
    for rows, jacobian in likelihood.predictors.jacobians():
        tilt += pull[np.searchsorted(problem.rows, rows)].ravel() @ jacobian.reshape(-1, problem.size)
    return tilt


def gaussian_scores(
    problem: ArmaProblem, origin: int, mode: Mode, tilt: Floats, update: bool = True
) -> Iterator[tuple[int, float]]:
    """The log predictive density of each scored day from `origin` on. `mode` has seen the days before it.

    Without `update`, the posterior stays as it was at the origin.
    """
    predictors = Predictors(problem, mode.theta)
    # The coefficients are Gaussian about `mode + offset`, with covariance `root @ root.T`.
    offset, root = mode.root @ (mode.root.T @ tilt), mode.root.copy(order="F")
    points = _standard_points(min(problem.width + 1, problem.size))
    for rows, jacobians in predictors.jacobians(origin):
        for day, jacobian in zip(rows, jacobians, strict=True):
            shares, censored = problem.series.shares[day], problem.series.censored[day]
            mean = predictors.values[day] + jacobian @ offset
            directions, triangle = np.linalg.qr((jacobian @ root).T)
            moved, narrowed = _condition(problem, day, mean, triangle.T)
            # Importance sampling from the Gaussian given the day, which is so close that few points serve.
            u = moved + points @ narrowed.T
            logs = dirichlet.log_density(shares, censored, dirichlet.concentrations(problem.link, mean + u @ triangle))
            logs += (points**2 - u**2).sum(axis=1) / 2 + np.log(np.diag(narrowed)).sum()
            yield int(day), float(np.logaddexp.reduce(logs) - np.log(len(points)))
            if update:
                along = root @ directions
                offset += along @ moved
                root = dgemm(1.0, along @ (narrowed - np.eye(len(narrowed))), directions.T, 1.0, root, overwrite_c=True)


def _standard_points(size: int) -> Floats:
    """Points in opposite pairs, whose covariance is exactly the identity."""
    count = max(INTEGRATION_POINTS, 2 * size)
    half = np.linalg.qr(np.random.default_rng(0).standard_normal((count, size)))[0] * np.sqrt(count)
    return np.vstack([half, -half])


def _condition(problem: ArmaProblem, day: int, mean: Floats, spread: Floats) -> tuple[Floats, Floats]:
    """The mode and a triangular covariance root of u given the day, where its predictors are `mean + spread @ u`."""
    shares, censored = problem.series.shares[day : day + 1], problem.series.censored[day : day + 1]

    def height(u: Floats) -> float:
        concentration = dirichlet.concentrations(problem.link, mean + spread @ u)
        return float(dirichlet.log_density(shares, censored, concentration[None])[0] - u @ u / 2)

    u = np.zeros(spread.shape[1])
    for _ in range(20):
        score, curvature = dirichlet.score_and_information(problem.link, shares, censored, (mean + spread @ u)[None])
        root = dirichlet.information_root(curvature[0]) @ spread
        information = np.eye(len(u)) + root.T @ root
        step = np.linalg.solve(information, spread.T @ score[0] - u)
        while np.abs(step).max() > SAFE_STEP and not height(u + step) > height(u):
            step /= 2
        u += step
        if np.abs(step).max() <= LAST_STEP:
            break
    return u, np.linalg.inv(np.linalg.cholesky(information)).T
