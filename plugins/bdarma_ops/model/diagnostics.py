"""Sampler health, and the gate on it."""

from dataclasses import dataclass

import numpy as np
from arviz_stats.base import array_stats
from scipy.stats import chi2

from bdarma_ops.model.series import Floats
from bdarma_ops.model.spec import Sampler


@dataclass(frozen=True)
class Diagnostics:
    """Extremes are over all coefficients and group scales. `attempts` is 2 after a retry."""

    draws: int
    max_rhat: float
    rhat_limit: float
    min_ess_bulk: float
    min_ess_tail: float
    divergences: int
    mean_leapfrog_steps: float
    attempts: int

    def failures(self, sampler: Sampler) -> list[str]:
        """What the gate objects to. A value that is not a number fails."""
        passed = {
            f"R-hat {self.max_rhat:.3f} is over {self.rhat_limit:.3f}": self.max_rhat <= self.rhat_limit,
            f"bulk ESS {self.min_ess_bulk:.0f} is under {sampler.min_ess:.0f}": self.min_ess_bulk >= sampler.min_ess,
            f"tail ESS {self.min_ess_tail:.0f} is under {sampler.min_ess:.0f}": self.min_ess_tail >= sampler.min_ess,
            f"{self.divergences} of {self.draws} transitions diverged": (
                self.divergences <= sampler.max_divergent_share * self.draws
            ),
        }
        return [message for message, ok in passed.items() if not ok]


def rhat_limit(chains: int, draws: int, parameters: int) -> float:
    """The largest split R-hat that healthy chains show over all parameters in 99 fits of 100.

    The variance between half-chains is chi-squared, scaled by their effective size. Healthy means an
    effective size of a quarter of the draws.
    """
    halves = 2 * chains
    between = chi2.isf(0.01 / parameters, halves - 1) / (halves - 1) * halves / (chains * draws / 4)
    return float(np.clip(np.sqrt(1 + between), 1.01, 1.1))


def diagnose(values: Floats, divergences: int, leapfrog_steps: float, sampler: Sampler, attempt: int) -> Diagnostics:
    """`values` is `(chains, draws, parameters)`."""
    chains, draws, parameters = values.shape
    by_parameter = np.ascontiguousarray(np.moveaxis(values, -1, 0))
    with np.errstate(all="ignore"):
        return Diagnostics(
            draws=chains * draws,
            max_rhat=float(np.max(array_stats.rhat(by_parameter))),
            rhat_limit=sampler.max_rhat or rhat_limit(chains, draws, parameters),
            min_ess_bulk=float(np.min(array_stats.ess(by_parameter, method="bulk"))),
            min_ess_tail=float(np.min(array_stats.ess(by_parameter, method="tail", prob=(0.05, 0.95)))),
            divergences=divergences,
            mean_leapfrog_steps=leapfrog_steps,
            attempts=attempt,
        )
