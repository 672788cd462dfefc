"""The calendars that a series can follow."""

import numpy as np
from numpy.typing import NDArray

# "daily", "weekdays", "weekly", or the working days, such as "Mon Tue Wed Thu Sun".
Cadence = str
Dates = NDArray[np.datetime64]


def calendar(first: np.datetime64, last: np.datetime64, cadence: Cadence) -> Dates:
    """Every date from `first` to `last` on which a series that starts at `first` is due."""
    days = np.arange(first, last + np.timedelta64(1, "D"), dtype="datetime64[D]")
    if cadence == "weekly":
        return days[::7]
    return days if cadence == "daily" else days[np.is_busday(days, "1111100" if cadence == "weekdays" else cadence)]


def days_a_week(cadence: Cadence) -> int:
    return {"daily": 7, "weekdays": 5, "weekly": 1}.get(cadence, len(cadence.split()))
