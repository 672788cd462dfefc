"""Run NUTS on whitened posteriors, and gate on its health. A failed gate earns a retry with more effort."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from bdarma_ops.engine.nuts import run_nuts
from bdarma_ops.engine.processes import available_cores
from bdarma_ops.errors import FitError
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.definition.spec import Sampler
from bdarma_ops.model.fitting.diagnostics import Diagnostics, diagnose

log = logging.getLogger(__name__)

MIN_WARMUP = 30


class Target(Protocol):
    """A posterior in coordinates under which it is near a standard normal."""

    program: Path

    def stan_data(self) -> dict[str, Any]: ...

    def start(self, rng: np.random.Generator) -> dict[str, Floats]: ...

    def restore(self, draws: Floats) -> Floats:
        """Stan's draws as the coefficients, and after them any other parameter."""


class Attempt(NamedTuple):
    """`effort` is cmdstanpy's options. `how` tells the user what a retry changes."""

    targets: Sequence[Target]
    effort: dict[str, Any]
    how: str = "with more effort"


def first_effort(sampler: Sampler, acceptance: float, depth: int, shared_by: int = 1) -> dict[str, Any]:
    """The step size alone adapts. Targets that are to be pooled share the draws and the warm-up."""
    return {
        "metric": "unit_e",
        "iter_warmup": max(sampler.warmup // shared_by, min(sampler.warmup, MIN_WARMUP)),
        "iter_sampling": -(-sampler.draws // shared_by),
        "adapt_delta": sampler.target_acceptance or acceptance,
        "max_treedepth": depth,
    }


def last_effort(sampler: Sampler) -> dict[str, Any]:
    return {
        "metric": "diag_e",
        "iter_warmup": max(4 * sampler.warmup, 400),
        "iter_sampling": 2 * sampler.draws,
        "adapt_delta": max(sampler.target_acceptance or 0, 0.95),
        "max_treedepth": 7,
    }


def sample(attempts: Iterable[Attempt], label: str, sampler: Sampler, seed: int) -> tuple[Floats, Diagnostics]:
    """The draws of the first attempt that passes, as `(targets, draws, parameters)`."""
    rng, failures = np.random.default_rng(seed), ""
    for attempt, (targets, effort, how) in enumerate(attempts, start=1):
        if failures:
            log.warning("%s: %s. Sampling again %s.", label, failures, how)
        runs = [
            run_nuts(
                target.stan_data(),
                [target.start(rng) for _ in range(sampler.chains)],
                target.program,
                cores=sampler.cores or available_cores(),
                seed=int(rng.integers(1, 2**31)),
                step_size=0.3,
                **effort,
            )
            for target in targets
        ]
        values = np.array([target.restore(run.values) for target, run in zip(targets, runs, strict=True)])
        divergences, steps = sum(run.divergent.sum() for run in runs), np.mean([run.leapfrog_steps for run in runs])
        diagnostics = diagnose(values, int(divergences), float(steps), sampler, attempt)
        if not (failures := "; ".join(diagnostics.failures(sampler))):
            return values.reshape(len(targets), -1, values.shape[-1]), diagnostics
    raise FitError(
        f"{label} did not converge, even on a retry with more effort: {failures}. "
        "Use fewer terms or lags, merge sparse buckets, or raise sampler.draws."
    )
