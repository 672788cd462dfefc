"""One figure from many views, and a first guess at its error.

Weights from each view's past errors do worse: a year or two holds too few months, and they chase a one-off.
"""

import numpy as np

from bdarma_ops.data.months import quotient
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.views.methods import Views

# A view counts for less the further it lies from the median, on the scale of this many median deviations.
REACH = 5
# Views are never taken to agree more closely than this part of their median.
LEAST_SPREAD = 0.02
# The guess is made of parts: of what is still to come, of the whole month, of a usual month, and of the scatter
# between the views and between weeks.
OF_GAIN, OF_MONTH, OF_USUAL, OF_SCATTER = 0.1, 0.03, 0.01, 0.5
WITHOUT_SEASON = 2.0


def consensus(views: Views) -> tuple[Floats, Floats]:
    """Each month's gain, and the guess.

    The views with a season are the majority. So they prevail where it is strong, and a closed month gains nothing.
    """
    is_known = ~np.isnan(views.gains[:, 0])
    gains, weights = views.gains[is_known], views.weights[is_known]
    gain, spread = _centre(gains, weights)
    gain = np.maximum(gain, -views.booked.clip(0))
    variance = (OF_GAIN * gain) ** 2 + (OF_MONTH * (views.booked + gain)) ** 2 + (OF_USUAL * views.usual) ** 2
    variance *= 1 if views.is_seasonal else WITHOUT_SEASON**2
    return gain, np.sqrt(variance + OF_SCATTER**2 * (spread**2 + views.noise * np.abs(gain)))


def _centre(gains: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """One step of Welsch's robust mean from the median, and the median deviation."""
    median = _median(gains, weights)
    spread = _median(np.abs(gains - median), weights)
    apart = quotient(gains - median, REACH * (spread + LEAST_SPREAD * np.abs(median)), np.inf)
    near = weights[:, None] * np.exp(-(apart**2) / 2)
    return median + quotient((near * (gains - median)).sum(axis=0), near.sum(axis=0)), spread


def _median(values: Floats, weights: Floats) -> Floats:
    """The mean of the middle tenth of the weight, which unlike the very middle does not jump as the weights move."""
    order = values.argsort(axis=0)
    bounds = np.vstack([np.zeros(values.shape[1]), weights[order].cumsum(axis=0)]) / weights.sum()
    return np.average(
        np.take_along_axis(values, order, axis=0), axis=0, weights=np.diff(bounds.clip(0.45, 0.55), axis=0)
    )
