"""The Gaussian prior of one window's coefficients, given the scales of its groups of terms."""

from copy import copy
from itertools import pairwise

import numpy as np

from bdarma_ops.model.definition.design import TREND, YEAR_DAYS, Regressors, Term
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.families.moving import launches
from bdarma_ops.model.families.moving.problem import MovingProblem

# Of a learnt group, the sd is where its scale starts.
MEAN_SDS = {"intercept": 2, "weekly": 0.3, "yearly": 0.2, "event": 0.25, "recurring": 0.25, "shift": 0.5}
PRECISION_SDS = {"intercept": 5, "trend": 0.05, "weekly": 0.3, "yearly": 0.2, "event": 0.1}
COVARIATE_SD = 0.5  # for each sd of the covariate
LEARNT = ("mean weekly", "mean yearly", "mean event", "precision weekly", "precision yearly")
GAIN_MEANS = (-0.7, -3.5, -4.5, -5.0)
SHARED_SD, BUCKET_SD = 1.5, 0.7  # of the logits of the gains and of rho
# The part of its prior sd that NUTS explores: of log κ, and of the logits of the four gains and of rho.
# The weekday gain trades off against the weekly pairs, where it is apt to have a second mode.
FREE_PARTS = (0.25, 0.7, 0.7, 0.7, 0.4, 0.7)
HELD_PARTS = (0.25, *[1 / 7] * 5)
SHARED_SEASON = 0.8


class Prior:
    """`group` is 0 where the sd is fixed, and otherwise 1 + the index of the coefficient's scale.

    The first `static` coefficients are β, γ and κ.
    """

    def __init__(self, problem: MovingProblem, start: int) -> None:
        buckets, series = len(problem.series.buckets), problem.series
        mean_sds, mean_groups = _by_term(problem.mean, series.observed, MEAN_SDS | {"trend": 1}, "mean")
        precision_sds, precision_groups = _by_term(problem.precision, series.observed, PRECISION_SDS, "precision")
        own_sds = np.repeat([problem.kappa_sd, *[BUCKET_SD] * 5], buckets)
        self.sd = np.r_[np.repeat(mean_sds, buckets), precision_sds, 0.5, own_sds]
        self.group = np.r_[np.repeat(mean_groups, buckets), precision_groups, [0] * (1 + 6 * buckets)].astype(int)
        self.mean = np.zeros(problem.size)
        self.mean[:buckets], self.mean[problem.precision_part.start] = _from_history(problem, start)
        self.mean[problem.precision_part.stop - 1] = 0.5
        for index, term in enumerate(problem.mean.terms):
            if term.kind == "trend":
                part = slice(index * buckets, (index + 1) * buckets)
                self.mean[part], self.sd[part] = _of_trend(problem, term)
        # A step that spans more days should move the slow states further.
        gains = np.array(GAIN_MEANS) + np.log(problem.step_days) * np.array([0, 1, 1, 0])
        self.mean[problem.gain_part] = np.repeat(gains, buckets)

        self.static = problem.gain_part.start
        # Under two years, a wandering level passes for a season. So the evidence for its scale counts for less.
        years = (series.dates[-1] - series.dates[start]).astype(int) / YEAR_DAYS
        self.doubt = 1 + np.clip(2 - years, 0, 1) * (np.array(LEARNT) == "mean yearly")
        self.blocks: list[tuple[slice, np.ndarray]] = []
        pooled = np.linalg.cholesky(np.eye(buckets) + (SHARED_SD / BUCKET_SD) ** 2)
        for first in range(problem.gain_part.start, problem.size, buckets):
            self.blocks.append((slice(first, first + buckets), pooled))
        for index, term in enumerate(problem.mean.terms):
            if series.edges and term.name.startswith("yearly sin"):
                self.blocks.append((slice(index * buckets, (index + 2) * buckets), _season_root(term, series.edges)))

    def sds(self, scales: Floats) -> Floats:
        return self.sd * np.append(1.0, scales)[self.group]

    def correlate(self, standard: Floats, transposed: bool = False) -> Floats:
        """The product of a root L of the prior's correlations, or of L', with `standard`, `(coefficients, ...)`.

        The prior is `mean + sds * correlate(u)` for standard normal u. L never mixes two groups.
        """
        result = standard.copy()
        for part, root in self.blocks:
            result[part] = (root.T if transposed else root) @ standard[part]
        return result

    def decorrelate(self, values: Floats) -> Floats:
        """The inverse of `correlate`."""
        result = values.copy()
        for part, root in self.blocks:
            result[part] = np.linalg.solve(root, values[part])
        return result

    def decorrelate_both_sides(self, precision: Floats) -> Floats:
        """A precision matrix of u as one of `correlate(u)`."""
        result = precision.copy()
        for part, root in self.blocks:
            inverse = np.linalg.inv(root)
            result[part] = inverse.T @ result[part]
            result[:, part] = result[:, part] @ inverse
        return result

    def standardise(self, theta: Floats, scales: Floats) -> Floats:
        """The u that gives `theta`."""
        return self.decorrelate((theta - self.mean) / self.sds(scales))

    def held_at(self, theta: Floats, hold_gains: bool = False) -> "Prior":
        """The prior once its upper level is set to what `theta` implies. The mode stays where it is.

        That level is the means that the buckets' logits share, and a part of each bucket's own logits and log κ. The
        data tell little of how these divide, between two gains or two buckets, and NUTS cannot follow such ridges.
        """
        held = copy(self)
        held.mean, held.sd = self.mean.copy(), self.sd.copy()
        held.blocks = [block for block in self.blocks if block[0].start < self.static]
        offsets = (theta - self.mean)[self.static :].reshape(5, -1)
        buckets = offsets.shape[1]
        held.mean[self.static :] += np.repeat(offsets.sum(axis=1) / (buckets + (BUCKET_SD / SHARED_SD) ** 2), buckets)
        own = slice(self.static - buckets, None)
        free = np.repeat(HELD_PARTS if hold_gains else FREE_PARTS, buckets)
        held.mean[own], held.sd[own] = theta[own] - (theta - held.mean)[own] * free**2, self.sd[own] * free
        return held


def _by_term(part: Regressors, observed: np.ndarray, sds: dict[str, float], name: str) -> tuple[list, list]:
    spreads = part.values[observed].std(axis=0)
    own = [
        COVARIATE_SD / (spread if spread > 1e-12 else 1) if term.kind == "covariate" else sds[term.kind]
        for term, spread in zip(part.terms, spreads, strict=True)
    ]
    decays = [term.harmonic if term.kind == "yearly" else 1 for term in part.terms]
    groups = [LEARNT.index(key) + 1 if (key := f"{name} {term.kind}") in LEARNT else 0 for term in part.terms]
    return list(np.divide(own, decays)), groups


def _of_trend(problem: MovingProblem, term: Term) -> tuple[Floats | float, Floats | float]:
    """The mean and the sd, by bucket. By that mean, a short window knows of a move that it can hardly see."""
    if problem.states.trend_sd:
        return 0.0, problem.states.trend_sd
    if term.name.startswith(launches.PREFIX):
        return 0.0, launches.prior_sds(term.name, problem.series.buckets)
    return (problem.trends.slope, problem.trends.slope_sd) if term == TREND else (0.0, problem.trends.bend_sd)


def _from_history(problem: MovingProblem, start: int) -> tuple[Floats, float]:
    """The log of each bucket's mean share while it exists, and a log precision from day-to-day changes."""
    rows = start + np.flatnonzero(problem.exists[start:].any(axis=1))
    actual, days = problem.series.actual[rows] * problem.exists[rows], problem.exists[rows].sum(axis=0)
    mean = np.where(days > 0, actual.sum(axis=0) / days.clip(1) + 1e-6, 1 / len(days))
    precisions = 2 * mean * (1 - mean) / (np.diff(actual, axis=0).var(axis=0) + 1e-14)
    return np.log(mean), float(np.log(np.clip(np.median(precisions[days > 0]), 2, 1e7)))


def _season_root(term: Term, edges: tuple[int, ...]) -> Floats:
    """Most of a yearly pair's variance is one wave in the recognition date, which each bucket sees at its leads."""
    radians = 2 * np.pi * term.harmonic / YEAR_DAYS
    phases = np.array([np.exp(1j * radians * np.arange(*leads)).mean() for leads in pairwise(edges)])
    loading = np.block([[phases.real, phases.imag], [-phases.imag, phases.real]]).T
    return np.linalg.cholesky((1 - SHARED_SEASON) * np.eye(len(loading)) + SHARED_SEASON * loading @ loading.T)
