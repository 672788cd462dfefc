"""The data of stan/bdarma.stan, and the map from its whitened draws back to coefficients."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr

from bdarma_ops.model.dirichlet import SERIES_TERMS
from bdarma_ops.model.mode import Mode
from bdarma_ops.model.persistence import SlowTerms
from bdarma_ops.model.priors import Prior
from bdarma_ops.model.problem import Problem
from bdarma_ops.model.series import Floats


class Whitening:
    """An exact reparameterisation under which the posterior is close to a standard normal."""

    def __init__(self, problem: Problem, prior: Prior, mode: Mode) -> None:
        self.problem, self.prior, self.mode = problem, prior, mode
        self.slow_terms = SlowTerms(problem, prior, mode)
        weight = (mode.root**2).sum(axis=1) * prior.precision(mode.scales)
        self.prior_weight = np.minimum(weight, 1) * (prior.group > 0)
        self.log_scale_sd = (1 + 2 * np.bincount(prior.group, (1 - self.prior_weight) ** 2)[1:]) ** -0.5

    def restore(self, draws: Floats) -> tuple[Floats, Floats]:
        """Stan's draws `(..., coefficients + groups)` as coefficients and group scales."""
        z, z_scale = np.split(draws, [self.problem.size], axis=-1)
        shift = self.log_scale_sd * z_scale
        by_coefficient = np.concatenate([np.zeros_like(z[..., :1]), shift], axis=-1)[..., self.prior.group]
        spread = (1 + self.prior_weight * np.expm1(-2 * by_coefficient)) ** -0.5
        theta = self.prior.mean + spread * (spread * (self.mode.theta - self.prior.mean) + z @ self.mode.root.T)
        return self.slow_terms.rescale(theta), self.mode.scales * np.exp(shift)

    def stan_data(self) -> dict[str, Any]:
        problem, spec, rows = self.problem, self.problem.spec, self.problem.rows
        regressors = [problem.mean.values[rows]]
        for lag in range(1, spec.p + 1):
            regressors += [problem.lagged_terms(rows, lag), problem.coordinates[rows - lag]]
        basis, loading = _factorise(np.hstack(regressors))
        position = np.arange(len(rows))
        censored_day, censored_bucket = np.nonzero(problem.series.censored[rows])
        return {
            "N": len(rows),
            "J": problem.width + 1,
            "P": spec.p,
            "Q": spec.q,
            "R": len(problem.mean.terms),
            "S": len(problem.precision.terms),
            "centred": int(spec.innovations == "centred"),
            "log_shares": np.log(problem.series.shares[rows]),
            "contrast": problem.link.contrast,
            "to_logits": problem.link.to_logits,
            "precision_terms": problem.precision.values[rows],
            "rank_of_basis": len(loading),
            "basis": basis,
            "loading": loading,
            "run": position - np.maximum.accumulate(position * (np.diff(rows, prepend=-1) > 1)),
            "F": len(problem.free_row),
            "free_row": problem.free_row + 1,
            "free_col": problem.free_col + 1,
            "Z": len(censored_day),
            "censored_day": censored_day + 1,
            "censored_bucket": censored_bucket + 1,
            "series_terms": self._series_terms(rows[censored_day], censored_bucket),
            "C": problem.size,
            "G": len(self.mode.scales),
            "prior_mean": self.prior.mean,
            "prior_sd": self.prior.sd,
            "group": self.prior.group,
            "mode": self.mode.theta,
            "root": self.mode.root,
            "log_scale_mode": np.log(self.mode.scales),
            "log_scale_sd": self.log_scale_sd,
            "prior_weight": self.prior_weight,
            **self.slow_terms.stan_data(),
        }

    def _series_terms(self, days: NDArray[np.intp], buckets: NDArray[np.intp]) -> int:
        """How many terms of the censoring series matter, even at three times the fitted precision."""
        precision = 3 * np.exp(self.problem.precision.values[days] @ self.mode.theta[self.problem.precision_part])
        k = np.arange(SERIES_TERMS)[:, None]
        bounds = np.cumprod(self.problem.series.shares[days, buckets] * (precision + k) / (k + 1), axis=0)
        return max(1, int((bounds > 1e-6).any(axis=1).sum()))


def _factorise(matrix: Floats) -> tuple[Floats, Floats]:
    """`basis @ loading` equals `matrix` to rounding error, with no more columns than its rank."""
    norms = np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
    basis, triangle, _ = qr(matrix / norms, mode="economic", pivoting=True)
    basis = basis[:, np.abs(np.diag(triangle)) > 1e-11]
    return basis, basis.T @ matrix
