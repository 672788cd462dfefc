"""The Dirichlet density of a day, and its derivatives in the day's predictors.

A day's predictors are its link coordinates (η) followed by its log precision (log φ).
"""

import numpy as np
from scipy.special import digamma, gammaln, zeta

from bdarma_ops.model.definition.series import Floats, Mask
from bdarma_ops.model.families.arma.links import Link

SERIES_TERMS = 16


def concentrations(link: Link, predictors: Floats) -> Floats:
    return link.shares(predictors[..., :-1]) * np.exp(predictors[..., -1:])


def log_density(shares: Floats, censored: Mask, concentration: Floats) -> Floats:
    """The arguments broadcast to `(..., buckets)`. A censored cell counts as lying below its share."""
    precision = concentration.sum(axis=-1, keepdims=True)
    cells = (concentration - 1) * np.log(shares) - gammaln(concentration)
    if censored.any():
        *arguments, below = np.broadcast_arrays(shares, concentration, precision, censored)
        cells[below] += _log_mass_over_density(*(argument[below] for argument in arguments))
    return gammaln(precision[..., 0]) + cells.sum(axis=-1)


def _log_mass_over_density(limit: Floats, concentration: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """The beta distribution function over its density, by the series of DLMF 8.17.8."""
    series = np.ones_like(concentration)
    for k in reversed(range(SERIES_TERMS)):
        series = 1 + series * limit * (precision + k) / (concentration + k + 1)
    return np.log(series / concentration * limit * (1 - limit))


def sensitivity(link: Link, concentration: Floats) -> Floats:
    """The derivative of the concentrations in the predictors, `(days, buckets, predictors)`."""
    mean = concentration / concentration.sum(axis=-1, keepdims=True)
    by_coordinate = link.to_logits.T - (mean @ link.to_logits.T)[:, None, :]
    return concentration[..., None] * np.concatenate([by_coordinate, np.ones_like(mean)[..., None]], axis=-1)


def trigamma(x: Floats) -> Floats:
    return zeta(2, x)


def score_and_information(link: Link, shares: Floats, censored: Mask, predictors: Floats) -> tuple[Floats, Floats]:
    """Each day's gradient, `(days, predictors)`, and its information, `(days, predictors, predictors)`.

    The information is Fisher's, less what censoring hides.
    """
    concentration = concentrations(link, predictors)
    precision = concentration.sum(axis=-1, keepdims=True)
    score = np.log(shares) - digamma(concentration) + digamma(precision)
    curvature = trigamma(concentration)
    if censored.any():
        limit, own, total = shares[censored], concentration[censored], precision[np.nonzero(censored)[0], 0]
        # The function is analytic, so an imaginary step gives its derivatives to full precision.
        by_own, nearby = (
            _log_mass_over_density(limit, at * (1 + 1e-20j), total).imag / (at * 1e-20) for at in (own, own * 1.0001)
        )
        by_total = np.zeros_like(score)
        by_total[censored] = _log_mass_over_density(limit, own + 0j, total + 1e-20j).imag / 1e-20
        score[censored] += by_own
        score += by_total.sum(axis=-1, keepdims=True)
        curvature[censored] -= (nearby - by_own) / (own * 0.0001)
    slope = sensitivity(link, concentration)
    of_total = slope.sum(axis=1)
    information = slope.swapaxes(1, 2) @ (curvature[..., None] * slope)
    information -= trigamma(precision)[..., None] * of_total[:, :, None] * of_total[:, None, :]
    return np.einsum("tj,tjk->tk", score, slope), information


def information_root(information: Floats) -> np.ndarray:
    """U with U'U the information. Censoring can leave that short of positive definite, and then it is clipped."""
    try:
        return np.linalg.cholesky(information).mT
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(information)
        return np.sqrt(np.maximum(values, 0))[..., None] * vectors.mT
