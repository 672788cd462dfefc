"""Joint predictive paths, and the dates that they cover."""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import Dates, calendar
from bdarma_ops.model.definition.series import Floats, Series


@dataclass(frozen=True, eq=False)
class Paths:
    """`shares` is `(paths, days, buckets)` and `mean`, the expected share, is `(days, buckets)`.

    `guarded_share` is the share of simulated cells that were floored on entering the lags.
    `explosive_share` is the share of draws with a non-stationary AR or a non-invertible MA part.
    """

    as_of: np.datetime64
    dates: Dates
    buckets: tuple[str, ...]
    shares: Floats
    mean: Floats
    guarded_share: float = 0.0
    explosive_share: float = 0.0


def target_dates(series: Series, as_of: np.datetime64, horizon: int) -> Dates:
    """The dates after `as_of`, up to `horizon` days later, on which the series is due."""
    dates = calendar(series.dates[0], as_of + np.timedelta64(horizon, "D"), series.cadence)
    if dates[-1] <= as_of:
        raise InputError(f"A horizon of {horizon} days holds no date of this {series.cadence} series. Lengthen it.")
    return dates[dates > as_of]
