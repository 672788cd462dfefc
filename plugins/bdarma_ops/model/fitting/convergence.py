"""R-hat and effective sample sizes of Vehtari et al. (2021), for all parameters at once.

ArviZ takes one parameter at a time, which for a large model lasts as long as the sampling. It is the oracle here.
"""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.special import ndtri

from bdarma_ops.model.definition.series import Floats

VALUES_AT_ONCE = 200_000


def convergence(values: Floats) -> Floats:
    """Rank-normalised split R-hat, bulk ESS and tail ESS, `(3, parameters)`, of `(chains, draws, parameters)`."""
    half, step = values.shape[1] // 2, max(1, VALUES_AT_ONCE // values[..., 0].size)
    halves = np.concatenate([values[:, :half], values[:, -half:]]).transpose(2, 0, 1)
    with np.errstate(all="ignore"):
        parts = [_measure(halves[first : first + step].copy()) for first in range(0, len(halves), step)]
    return np.where(np.isfinite(halves).all(axis=(1, 2)), np.hstack(parts), np.nan)


def _measure(halves: Floats) -> Floats:
    """`halves` is `(parameters, half chains, draws)`, here and below."""
    low, median, high = np.quantile(halves, [0.05, 0.5, 0.95], axis=(1, 2), keepdims=True)
    normal = _normal_scores(halves)
    rhat = np.maximum(_rhat(normal), _rhat(_normal_scores(np.abs(halves - median))))
    return np.array([rhat, _ess(normal), np.minimum(_ess(halves <= low), _ess(halves <= high))])


def _normal_scores(halves: Floats) -> Floats:
    flat = halves.reshape(len(halves), -1)
    scores, count = np.empty_like(flat), flat.shape[1]
    np.put_along_axis(scores, flat.argsort(axis=1), ndtri((np.arange(count) + 5 / 8) / (count + 1 / 4)), axis=1)
    return scores.reshape(halves.shape)


def _rhat(halves: Floats) -> Floats:
    between, within = halves.mean(axis=2).var(axis=1, ddof=1), halves.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(between / within + 1 - 1 / halves.shape[2])


def _ess(halves: np.ndarray) -> Floats:
    """By Geyer's initial monotone sequence."""
    _, chains, draws = halves.shape
    means, length = halves.mean(axis=2, keepdims=True), next_fast_len(2 * draws, real=True)
    spectrum = rfft((halves - means).astype(np.float32), length)
    covariances = irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1), length)[:, :draws].astype(float) / draws
    total = covariances[:, :1] + means.var(axis=1, ddof=1)
    correlations = 1 - (covariances[:, :1] * draws / (draws - 1) - covariances) / total
    correlations[:, 0] = 1
    even, odd = correlations[:, 0 : draws - 2 : 2], correlations[:, 1 : draws - 1 : 2]
    pairs = even + odd
    pairs[:, -1] = 0
    kept = np.logical_and.accumulate(pairs > 0, axis=1)
    time = 2 * (np.minimum.accumulate(pairs, axis=1) * kept).sum(axis=1) - 1
    time += even[np.arange(len(even)), kept.sum(axis=1)].clip(0)
    return chains * draws / np.maximum(time, 1 / np.log10(chains * draws))
