"""The prior of each coefficient."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.model.definition.design import YEAR_DAYS, Term
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.definition.spec import LagPriors, Normal, Priors, TermPriors
from bdarma_ops.model.families.arma.problem import ArmaProblem

Entry = tuple[float, float, str | None]


@dataclass(frozen=True, eq=False)
class Prior:
    """Independent normals, `(coefficients,)`. Group g > 0 has its sds multiplied by scale g - 1."""

    mean: Floats
    sd: Floats
    group: NDArray[np.intp]
    group_names: tuple[str, ...] = ()

    def precision(self, scales: Floats) -> Floats:
        return (self.sd * np.append(1.0, scales)[self.group]) ** -2


def make_prior(problem: ArmaProblem) -> Prior:
    """The specification's prior; for the maximum-likelihood methods, a flat one."""
    spec, size = problem.spec, problem.size
    if spec.method != "bdarma":
        return Prior(np.zeros(size), np.full(size, np.inf), np.zeros(size, dtype=int))
    priors = spec.priors
    entries = [
        _term(priors, priors.mean, term, "mean", problem.series.buckets[position])
        for position in problem.link.positions
        for term in problem.mean.terms
    ]
    entries += [_term(priors, priors.precision, term, "precision", "") for term in problem.precision.terms]
    distances = problem.distance[problem.free_row, problem.free_col]
    for chosen, lags in ((priors.ar, spec.p), (priors.ma, spec.q)):
        entries += [_cell(chosen, lag, distance) for lag in range(lags) for distance in distances]
    means, sds, groups = zip(*entries, strict=True)
    names = tuple(dict.fromkeys(filter(None, groups)))
    mean, sd = np.array(means), np.array(sds)
    if priors.intercepts_from_history and spec.ar_on == "deviations":
        history = problem.coordinates[problem.series.observed]
        intercepts = slice(0, problem.mean_part.stop, len(problem.mean.terms))
        mean[intercepts], sd[intercepts] = history.mean(axis=0), np.maximum(history.std(axis=0), 1e-3)
    return Prior(mean, sd, np.array([(None, *names).index(group) for group in groups]), names)


def _term(priors: Priors, chosen: TermPriors, term: Term, part: str, bucket: str) -> Entry:
    # The paper's trend counts days, and ours years.
    unit = YEAR_DAYS if term.kind == "trend" else 1.0
    if priors.shrinkage == "horseshoe":
        return 0.0, priors.horseshoe_tau * unit, f"{part} {bucket}".strip()
    normal: Normal = getattr(chosen, "covariate" if term.kind == "shift" else term.kind)
    decay = term.harmonic**chosen.fourier_decay if term.kind == "yearly" else 1.0
    learnt = priors.shrinkage == "adaptive" and term.kind in ("weekly", "yearly", "event")
    return normal.mean * unit, normal.sd * unit / decay, f"{part} {term.kind}" if learnt else None


def _cell(chosen: LagPriors, lag: int, distance: int) -> Entry:
    mean = {0: chosen.diagonal_mean, 1: chosen.neighbor_mean}.get(distance, 0.0) if lag == 0 else 0.0
    sd = chosen.sd / (1 + distance) ** chosen.distance_decay
    return mean, sd if distance else chosen.diagonal_sd or sd, None
