"""The days on which a calendar's periods close."""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.model.definition.cadence import Dates

LONG_AGO, FAR_AHEAD = np.datetime64("1000-01-01"), np.datetime64("9000-01-01")


@dataclass(frozen=True, eq=False)
class Closing:
    """`ends` are the periods' last days, in order. Each closes at the end of the day that is `after_days` later."""

    ends: Dates
    after_days: int

    def day_of(self, days: Dates) -> Dates:
        """When the period of each day closes."""
        return np.r_[self.ends + self.after_days, FAR_AHEAD][np.searchsorted(self.ends, days)]

    def closed_through(self, as_of: np.datetime64) -> np.datetime64:
        """The last day of the last period that is closed at the end of `as_of`."""
        return self.start_of(as_of - self.after_days + 1) - 1

    def start_of(self, day: np.datetime64) -> np.datetime64:
        """The first day of the period that holds it."""
        return np.r_[LONG_AGO, self.ends + 1][np.searchsorted(self.ends, day)]


NO_CLOSING = Closing(np.array([], "datetime64[D]"), 0)
