"""A market's books as a log of dated changes. What stood on a day is the sum of the changes up to it."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.data.parallel import Parallel, constant
from bdarma_ops.model.definition.cadence import Dates


class ChangeKind(IntEnum):
    """`OPENING` is what a first snapshot found on the books, which was booked on days that are not known."""

    NEW = 0
    CANCELLED = 1
    CHANGED = 2
    OPENING = 3


@dataclass(frozen=True, eq=False)
class Changes(Parallel):
    """Parallel arrays, summed by all but the amount, in order of `on`: the day on which the change happened.

    A fall is negative, and a sum with an empty amount is NaN. A change may come after its recognition day.
    Snapshots show dates up to `reach` days ahead, so a date's first sight holds all its earlier bookings.
    Where only a project's own exports show what is cancelled, they do so from `watched_from`, and the days
    before it hold just the bookings that survived until then.
    """

    on: Dates
    booked_on: Dates
    recognised_on: Dates
    amounts: NDArray[np.float64]
    kinds: NDArray[np.int8]
    reach: int | None = None
    watched_from: np.datetime64 | None = None

    @classmethod
    def as_booked(cls, booked_on: Dates, days: NDArray[np.int32], amounts: NDArray[np.float64]) -> "Changes":
        """Fees with a lead of `days`, to which nothing has happened since they were booked."""
        return cls(booked_on, booked_on, booked_on + days, amounts, constant(ChangeKind.NEW, np.int8, len(days)))

    @property
    def days(self) -> NDArray[np.int32]:
        """Each row's lead: the days from its booking to its recognition."""
        return (self.recognised_on.view(np.int64) - self.booked_on.view(np.int64)).astype(np.int32)

    def until(self, day: np.datetime64) -> "Changes":
        """The books as they stood at the end of that day."""
        return self.take(self.on <= day)


_NO_DATES = np.array([], "datetime64[D]")
NO_CHANGES = Changes(_NO_DATES, _NO_DATES, _NO_DATES, np.array([]), np.array([], np.int8))
