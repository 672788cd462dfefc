"""The data of stan/bdarma.stan, and the map from its whitened draws back to coefficients."""

from typing import Any

import numpy as np

from bdarma_ops.engine.kernel import root_data
from bdarma_ops.engine.programs import BDARMA_PROGRAM
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.families.arma.estimation.kernel_data import kernel_data
from bdarma_ops.model.families.arma.estimation.mode import Mode
from bdarma_ops.model.families.arma.estimation.persistence import SlowTerms
from bdarma_ops.model.families.arma.estimation.priors import Prior
from bdarma_ops.model.families.arma.problem import ArmaProblem


class Whitening:
    """An exact reparameterisation under which the posterior is close to a standard normal."""

    program = BDARMA_PROGRAM

    def __init__(self, problem: ArmaProblem, prior: Prior, mode: Mode) -> None:
        self.problem, self.prior, self.mode = problem, prior, mode
        self.data = kernel_data(problem)
        self.slow_terms = SlowTerms(problem, prior, mode)
        weight = (mode.root**2).sum(axis=1) * prior.precision(mode.scales)
        self.prior_weight = np.minimum(weight, 1) * (prior.group > 0)
        self.log_scale_sd = (1 + 2 * np.bincount(prior.group, (1 - self.prior_weight) ** 2)[1:]) ** -0.5

    def restore(self, draws: Floats) -> Floats:
        """Stan's draws `(..., coefficients + groups)` as coefficients, and then group scales."""
        z, z_scale = np.split(draws, [self.problem.size], axis=-1)
        shift = self.log_scale_sd * z_scale
        by_coefficient = np.concatenate([np.zeros_like(z[..., :1]), shift], axis=-1)[..., self.prior.group]
        spread = (1 + self.prior_weight * np.expm1(-2 * by_coefficient)) ** -0.5
        theta = self.prior.mean + spread * (spread * (self.mode.theta - self.prior.mean) + z @ self.mode.root.T)
        return np.concatenate([self.slow_terms.rescale(theta), self.mode.scales * np.exp(shift)], axis=-1)

    def start(self, rng: np.random.Generator) -> dict[str, Floats]:
        """A standard normal draw, drawn in towards the mode if it lands where an MA recursion explodes."""
        size = self.problem.size
        z = rng.standard_normal(size + len(self.mode.scales))
        lowest = self.data.arma(self.mode.theta)[0] - 2 * size - 20
        while self.data.arma(self.restore(z)[:size])[0] < lowest:
            z /= 2
        return {"z": z[:size], "z_scale": z[size:]}

    def stan_data(self) -> dict[str, Any]:
        problem = self.problem
        return {
            "K": problem.width,
            "P": problem.spec.p,
            "R": len(problem.mean.terms),
            "S": len(problem.precision.terms),
            **self.data.stan_data(),
            "F": len(problem.free_row),
            "free_row": problem.free_row + 1,
            "free_col": problem.free_col + 1,
            "C": problem.size,
            "G": len(self.mode.scales),
            "prior_mean": self.prior.mean,
            "prior_sd": self.prior.sd,
            "group": self.prior.group,
            "mode": self.mode.theta,
            **root_data(self.mode.root),
            "log_scale_mode": np.log(self.mode.scales),
            "log_scale_sd": self.log_scale_sd,
            "prior_weight": self.prior_weight,
            **self.slow_terms.stan_data(),
        }
