"""One figure from many views, and a first guess at its error.

Weights from each view's past errors do worse: a year or two holds too few months, and they chase a one-off.
"""

import numpy as np

from bdarma_ops.model.definition.series import Floats
from bdarma_ops.money.views.methods import Views

MOST_DEVIATIONS = 2
# The error's parts: of what is still to come, of the whole month, and of a usual month.
OF_GAIN, OF_MONTH, OF_USUAL, OF_SPREAD, OF_NOISE = 0.1, 0.03, 0.01, 1.0, 0.5
WITHOUT_SEASON = 2.0


def consensus(views: Views, modelled: Floats | None = None) -> tuple[Floats, Floats]:
    """The mean of the views' gains, each held near their median, and the guess. `modelled` is one more, or NaN.

    So the views with a season outvote the others where it is strong, and a closed month gains nothing.
    """
    gains = views.gains[~np.isnan(views.gains[:, 0])]
    gain, spread = _centre(gains)
    if modelled is not None:
        gain = np.where(np.isnan(modelled), gain, _centre(np.vstack([gains, modelled]))[0])
    gain = np.maximum(gain, -views.booked.clip(0))
    variance = (OF_GAIN * gain) ** 2 + (OF_MONTH * (views.booked + gain)) ** 2 + (OF_USUAL * views.usual) ** 2
    variance *= 1 if views.is_seasonal else WITHOUT_SEASON**2
    return gain, np.sqrt(variance + (OF_SPREAD * spread) ** 2 + OF_NOISE**2 * views.noise * np.abs(gain))


def _centre(gains: Floats) -> tuple[Floats, Floats]:
    median = np.median(gains, axis=0)
    spread = np.median(np.abs(gains - median), axis=0)
    return median + (gains - median).clip(-MOST_DEVIATIONS * spread, MOST_DEVIATIONS * spread).mean(axis=0), spread
