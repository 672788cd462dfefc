"""Remove the funnel between a persistent AR part and the slow terms of the mean.

The data see the intercept only through (I - A) β, and the trend and the first yearly pairs nearly so.
As A nears a unit root, their posterior widens and bends. Each such term's offset from the mode is
therefore rescaled by its posterior precision given A. This too is an exact reparameterisation.
"""

from typing import Any

import numpy as np
from scipy.linalg import eigh

from bdarma_ops.model.definition.design import YEAR_DAYS
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.families.arma.estimation.likelihood import Likelihood
from bdarma_ops.model.families.arma.estimation.mode import Mode
from bdarma_ops.model.families.arma.estimation.priors import Prior
from bdarma_ops.model.families.arma.problem import ArmaProblem

# Below this root of A, or above this many radians a step, the rescaling costs more than it gains.
MIN_ROOT = 0.8
MAX_FREQUENCY = 0.06


class SlowTerms:
    """A term's precision given A is, up to a constant, G'WG + ridge: G is I - ΣA, and W a day's information."""

    def __init__(self, problem: ArmaProblem, prior: Prior, mode: Mode) -> None:
        self._problem, self._at_mode = problem, problem.unpack(mode.theta)
        width, persistence = problem.width, self._at_mode.ar.sum(axis=0)
        is_persistent = np.linalg.eigvals(persistence).real.max() > MIN_ROOT
        # Under a vague prior on the intercept, rescaling only turns the funnel into a spike at the unit root.
        applies = is_persistent and problem.spec.priors.intercepts_from_history and problem.spec.ar_on == "deviations"
        radians = 2 * np.pi / YEAR_DAYS * problem.series.span_days / len(problem.series)
        frequencies = {
            index: term.harmonic * radians * (term.kind == "yearly")
            for index, term in enumerate(problem.mean.terms)
            if applies and term.kind in ("intercept", "trend", "yearly")
        }
        self._terms = [index for index, frequency in frequencies.items() if frequency < MAX_FREQUENCY]
        self._weight_root = self._directions = np.eye(width)
        self._ridges = np.empty((0, width, width))
        if not self._terms:
            return
        likelihood = Likelihood(problem, mode.theta)
        roots = likelihood.by_day()[1][..., :width].reshape(-1, width)
        weight = roots.T @ roots / len(problem.rows)
        precisions = prior.precision(mode.scales)[problem.mean_part].reshape(width, -1)
        columns = problem.mean.values[problem.rows]
        energy = len(columns) * np.append(1, columns[:, 1:].var(axis=0))
        ridges = np.array([np.diag(precisions[:, r] / energy[r]) + frequencies[r] ** 2 * weight for r in self._terms])
        # With the least determined direction last, the change in G is close to triangular, as the factors are.
        gain, spread = np.eye(width) - persistence, likelihood.predictors.deviations[problem.rows]
        self._directions = eigh(np.linalg.pinv(spread.T @ spread), gain.T @ weight @ gain + ridges[0])[1]
        self._weight_root = np.linalg.cholesky(weight).T.astype(float)
        self._ridges = self._directions.T @ ridges @ self._directions

    def _factors(self, ar: Floats) -> Floats:
        """Upper Cholesky factors of the precisions, `(..., terms, coordinates, coordinates)`."""
        seen = self._weight_root @ (np.eye(self._problem.width) - ar.sum(axis=-3)) @ self._directions
        return np.linalg.cholesky((seen.mT @ seen)[..., None, :, :] + self._ridges).mT

    def _standardisers(self) -> Floats:
        return self._factors(self._at_mode.ar) @ np.linalg.inv(self._directions)

    def rescale(self, theta: Floats) -> Floats:
        """`theta` is `(..., coefficients)`."""
        if not self._terms:
            return theta
        drawn, centre = self._problem.unpack(theta.copy()), self._at_mode.mean[:, self._terms]
        standard = self._standardisers() @ (drawn.mean[..., self._terms] - centre).mT[..., None]
        offsets = self._directions @ np.linalg.solve(self._factors(drawn.ar), standard)
        drawn.mean[..., self._terms] = centre + offsets[..., 0].mT
        flat = drawn.mean.reshape(*theta.shape[:-1], -1)
        return np.concatenate([flat, theta[..., self._problem.mean_part.stop :]], axis=-1)

    def stan_data(self) -> dict[str, Any]:
        return {
            "slow": len(self._terms),
            "slow_term": np.array(self._terms, dtype=int) + 1,
            "weight_root": self._weight_root,
            "directions": self._directions,
            # Flat, since CmdStan 2.27 cannot read an empty array of matrices.
            "ridges": self._ridges.ravel(),
            "standardisers": self._standardisers().mT.ravel(),
            "log_factor_at_mode": np.log(np.linalg.det(self._factors(self._at_mode.ar))).sum(),
        }
