"""One window's posterior mode, the scales of its prior, and the Gaussian that matches it there."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cholesky, eigh
from scipy.linalg.lapack import dtrtri

from bdarma_ops.engine.kernel import KernelData
from bdarma_ops.errors import FitError
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.families.moving.prior import LEARNT, Prior
from bdarma_ops.model.fitting.climbing import climb

MAX_ROUNDS = 8
TILT_PAIRS = 24
MAX_TILT, MAX_SCALE = 5.0, 10.0
DIFFERENCE = 1e-6


@dataclass(frozen=True, eq=False)
class Mode:
    """`information` is the likelihood's, for coefficients in units of their prior at scales of 1.

    `root` is a triangular root of their covariance, in units of their prior at `scales`.
    """

    theta: Floats
    scales: Floats
    information: Floats
    root: Floats
    tilt: Floats


@dataclass(frozen=True, eq=False)
class Gaussian:
    """θ is `theta + root @ z`, where the posterior of z under `prior` is near a standard normal.

    `root` is upper triangular, which halves the cost of that product.
    """

    theta: Floats
    root: Floats
    prior: Prior


def find_mode(data: KernelData, prior: Prior, near: Mode | None, tolerance: float) -> Mode:
    """Alternate between the coefficients and the scales, until a round gains less than `tolerance` in log density."""
    if not np.isfinite(data.moving(prior.mean)[0]):
        raise FitError("The likelihood is not finite at the starting point. Look for buckets that never vary.")
    flat = np.zeros(data.size)
    if near is None or not data.moving(near.theta)[0] > data.moving(prior.mean)[0]:
        scales, information = np.ones(len(LEARNT)), _information(data, prior, prior.mean)
        near = Mode(prior.mean, scales, information, _root(prior, scales, information), flat)
    mode, gained = _climb(data, prior, replace(near, tilt=flat), steps=40)
    for _ in range(MAX_ROUNDS):
        mode = _learn_scales(data, prior, replace(mode, information=_information(data, prior, mode.theta)))
        mode, gained = _climb(data, prior, replace(mode, tilt=_tilt(data, prior, mode)), steps=100)
        if gained < tolerance:
            break
    return mode


def follow_mode(data: KernelData, prior: Prior, near: Mode) -> Floats:
    """The coefficients' mode for days that differ little from those of `near`."""
    return _climb(data, prior, near, steps=8)[0].theta


def gaussian(prior: Prior, mode: Mode, hold_gains: bool = False) -> Gaussian:
    """With the prior's upper level held at the mode, as its scales are."""
    held = prior.held_at(mode.theta, hold_gains)
    sds = held.sds(mode.scales)
    relative = sds / prior.sd
    precision = prior.decorrelate_both_sides(mode.information) * np.outer(relative, relative)
    precision += held.decorrelate_both_sides(np.eye(len(sds)))
    return Gaussian(mode.theta, sds[:, None] * dtrtri(cholesky(precision))[0], held)


def _information(data: KernelData, prior: Prior, theta: Floats) -> Floats:
    """By differences of the gradient, with any direction of negative curvature left flat."""
    here, steps = data.moving(theta)[1], np.diag(DIFFERENCE * prior.sd)
    change = np.nan_to_num([here - data.moving(theta + step)[1] for step in steps]) * prior.sd / DIFFERENCE
    change = prior.correlate(prior.correlate((change + change.T) / 2, True).T, True)
    values, vectors = eigh(change, driver="evd")
    root = vectors * np.sqrt(values.clip(0, 1e12))
    return root @ root.T


def _root(prior: Prior, scales: Floats, information: Floats) -> Floats:
    relative = prior.sds(scales) / prior.sd
    return dtrtri(cholesky(information * np.outer(relative, relative) + np.eye(len(relative))))[0]


def _tilt(data: KernelData, prior: Prior, mode: Mode) -> Floats:
    """What averaging over β and γ adds to the gradient, to second order.

    The joint mode favours small gains, under which β can be tuned to the history. Most of the posterior lies at larger.
    κ is left out: with few buckets it lies on a curved ridge, along which the expansion would push it without end.
    """
    sds, step, averaged = prior.sds(mode.scales), 0.1, prior.static - data.buckets
    signs = np.random.default_rng(0).choice([-step, step], (averaged, TILT_PAIRS))
    offsets = sds * prior.correlate(mode.root[:, :averaged] @ signs).T
    around = np.mean([data.moving(mode.theta + offset)[1] for offset in (*offsets, *-offsets)], axis=0)
    tilt = np.nan_to_num(around - data.moving(mode.theta)[1]) / step**2
    # Far from the mode the expansion means nothing, so it may move the mode by a few sds at most.
    return tilt * MAX_TILT / max(MAX_TILT, float(np.linalg.norm(prior.correlate(sds * tilt, True) @ mode.root)))


def _climb(data: KernelData, prior: Prior, mode: Mode, steps: int) -> tuple[Mode, float]:
    """Also gives the gain in log density."""
    sds, origin = prior.sds(mode.scales), prior.standardise(mode.theta, mode.scales)

    def height(z: Floats) -> tuple[float, Floats]:
        u = origin + mode.root @ z
        theta = prior.mean + sds * prior.correlate(u)
        value, gradient = data.moving(theta)
        value += float(mode.tilt @ (theta - mode.theta) - u @ u / 2)
        return value, (prior.correlate(sds * (gradient + mode.tilt), True) - u) @ mode.root

    z, gained = climb(height, data.size, steps, slope=0.03)
    return replace(mode, theta=prior.mean + sds * prior.correlate(origin + mode.root @ z)), gained


def _learn_scales(data: KernelData, prior: Prior, mode: Mode) -> Mode:
    """MacKay's fixed point, on the quadratic model of the likelihood. The joint mode of a scale would be zero."""
    pull = prior.correlate(prior.sd * data.moving(mode.theta)[1], True)
    pull += mode.information @ prior.standardise(mode.theta, np.ones_like(mode.scales))
    better, groups = mode.scales, len(mode.scales) + 1
    for _ in range(12):
        scales, relative, root = better, prior.sds(better) / prior.sd, _root(prior, better, mode.information)
        squares = np.bincount(prior.group, (relative * (root @ (relative * pull @ root))) ** 2, groups)[1:]
        determined = np.bincount(prior.group, 1 - (root**2).sum(axis=1), groups)[1:]
        better = np.sqrt((squares + 0.002) / (determined * prior.doubt + 1)).clip(None, MAX_SCALE)
        if np.abs(np.log(better / scales))[np.unique(prior.group)[1:] - 1].max(initial=0) < 0.05:
            break
    return replace(mode, scales=scales, root=root)
