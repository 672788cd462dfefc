"""The log likelihood of one coefficient vector, with its gradient and information."""

import numpy as np
from scipy.linalg.blas import dsyrk

from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.families.arma import dirichlet
from bdarma_ops.model.families.arma.predictors import Predictors
from bdarma_ops.model.families.arma.problem import ArmaProblem


class Likelihood:
    """Dirichlet, or for tVARMA Gaussian with its covariance profiled out. `value` is -inf on overflow."""

    def __init__(self, problem: ArmaProblem, theta: Floats) -> None:
        self.problem = problem
        rows = problem.rows
        with np.errstate(all="ignore"):
            self.predictors = Predictors(problem, theta)
            self.residuals = problem.coordinates[rows] - self.predictors.values[rows, :-1]
            if problem.spec.method == "tvarma":
                log_determinant = np.linalg.slogdet(2 * np.pi * np.e * self.covariance())[1]
                value = -len(rows) / 2 * log_determinant
            else:
                concentration = dirichlet.concentrations(problem.link, self.predictors.values[rows])
                series = problem.series
                value = dirichlet.log_density(series.shares[rows], series.censored[rows], concentration).sum()
        self.value = float(value) if np.isfinite(value) else -np.inf

    def covariance(self) -> Floats:
        return self.residuals.T @ self.residuals / len(self.residuals)

    def by_day(self, first: int = 0) -> tuple[Floats, Floats]:
        """The gradient in its predictors of each scored day from `first` on, and a root of its information."""
        problem, series, rows = self.problem, self.problem.series, self.problem.rows[self.problem.rows >= first]
        if problem.spec.method != "tvarma":
            days = series.shares[rows], series.censored[rows], self.predictors.values[rows]
            score, information = dirichlet.score_and_information(problem.link, *days)
            return score, dirichlet.information_root(information)
        root = np.pad(np.linalg.inv(np.linalg.cholesky(self.covariance())), (0, 1))
        score = np.pad(self.residuals[problem.rows >= first], ((0, 0), (0, 1))) @ root.T @ root
        return score, np.broadcast_to(root, (len(rows), *root.shape))

    def gradient(self) -> Floats:
        return self.derivatives(with_information=False)[0]

    def derivatives(self, with_information: bool = True, first: int = 0) -> tuple[Floats, Floats]:
        """The gradient `(coefficients,)` and the expected information of the days from `first` on."""
        size, wanted = self.problem.size, self.problem.rows[self.problem.rows >= first]
        score, root = self.by_day(first)
        gradient, upper = np.zeros(size), np.zeros((size, size), order="F")
        for rows, jacobian in self.predictors.jacobians(first):
            at = np.searchsorted(wanted, rows)
            gradient += score[at].ravel() @ jacobian.reshape(-1, size)
            if with_information:
                upper = dsyrk(1.0, (root[at] @ jacobian).reshape(-1, size).T, 1.0, upper, overwrite_c=True)
        return gradient, upper + np.triu(upper, 1).T
