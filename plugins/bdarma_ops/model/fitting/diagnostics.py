"""Sampler health, and the gate on it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.definition.spec import Sampler
from bdarma_ops.model.fitting.convergence import convergence


@dataclass(frozen=True)
class Diagnostics:
    """Extremes are over all coefficients and group scales. `attempts` is over 1 after a retry."""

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
    between = chdtri(halves - 1, 0.01 / parameters) / (halves - 1) * halves / (chains * draws / 4)
    return float(np.clip(np.sqrt(1 + between), 1.01, 1.1))


def diagnose(values: Floats, divergences: int, leapfrog_steps: float, sampler: Sampler, attempt: int) -> Diagnostics:
    """`values` is `(windows, chains, draws, parameters)`.

    R-hat compares the chains of one window. An ESS is that of the windows' mean, which the worst of them limits.
    An attempt with fewer draws than the sampler's earns no laxer limit by that.
    """
    windows, chains, draws, parameters = values.shape
    rhat, bulk, tail = np.stack([convergence(window) for window in values], axis=1)
    return Diagnostics(
        draws=windows * chains * draws,
        max_rhat=float(rhat.max()),
        rhat_limit=sampler.max_rhat or rhat_limit(chains, max(draws, sampler.draws // windows), windows * parameters),
        min_ess_bulk=float(np.min(windows / (1 / bulk).mean(axis=0))),
        min_ess_tail=float(np.min(windows / (1 / tail).mean(axis=0))),
        divergences=divergences,
        mean_leapfrog_steps=leapfrog_steps,
        attempts=attempt,
    )
