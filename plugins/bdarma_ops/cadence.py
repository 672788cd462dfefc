"""The calendars that a series can follow."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

Cadence = Literal["daily", "weekdays", "weekly"]
Dates = NDArray[np.datetime64]


def calendar(first: np.datetime64, last: np.datetime64, cadence: Cadence) -> Dates:
    """Every date from `first` to `last` on which a series that starts at `first` is due."""
    days = np.arange(first, last + np.timedelta64(1, "D"), dtype="datetime64[D]")
    if cadence == "weekly":
        return days[::7]
    return days[np.is_busday(days)] if cadence == "weekdays" else days
