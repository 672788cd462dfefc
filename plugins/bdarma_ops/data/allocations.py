"""One market's fees by day and bucket, as read."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.data.changes import NO_CHANGES, Changes, Kind
from bdarma_ops.model.definition.cadence import Dates


@dataclass(frozen=True)
class Note:
    """Something that was dropped, changed or suspected on the way from the input to the model."""

    kind: str
    count: int
    message: str
    warning: bool = False


@dataclass(frozen=True, eq=False)
class Leads:
    """Booking-level fees, summed by booking day and lead in days. Parallel arrays, in that order.

    They include the fees beyond the last edge, and every refund. A sum with an empty amount is NaN.
    """

    booked_on: Dates
    days: NDArray[np.int32]
    amounts: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.amounts)

    @property
    def recognised_on(self) -> Dates:
        return self.booked_on + self.days

    def take(self, which: NDArray[Any]) -> "Leads":
        return Leads(self.booked_on[which], self.days[which], self.amounts[which])

    def as_changes(self) -> Changes:
        """The books, if nothing has happened to these fees since they were booked."""
        return Changes(
            self.booked_on, self.booked_on, self.recognised_on, self.amounts, np.full(len(self), Kind.NEW, np.int8)
        )

    def joined(self, other: "Leads") -> "Leads":
        """With the fees of other booking days."""
        booked_on = np.r_[self.booked_on, other.booked_on]
        both = Leads(booked_on, np.r_[self.days, other.days], np.r_[self.amounts, other.amounts])
        return both.take(booked_on.argsort(kind="stable"))


NO_LEADS = Leads(np.array([], "datetime64[D]"), np.array([], np.int32), np.array([]))


@dataclass(frozen=True, eq=False)
class Allocations:
    """Amounts before any zero or gap repair.

    `dates` is ascending `datetime64[D]`, `(days,)`. `amounts` is `(days, buckets)`, with NaN for an
    empty cell; where `unit` is "shares" its rows sum to 1. `origins` says where each day was read,
    such as "fees.csv, row 214". `edges` is `(buckets + 1,)` lead days, where they are known: bucket
    `j` holds leads from `edges[j]` up to but excluding `edges[j + 1]`. `currency` is the one that the
    input showed, if any.

    Days that were read as bookings or snapshots are also in `leads` and `changes`. `amounts` and `leads` count
    fees as they were booked, cancelled later or not. `changes` are the books, whichever days are selected.
    """

    market: str
    dates: Dates
    buckets: tuple[str, ...]
    amounts: NDArray[np.float64]
    origins: tuple[str, ...]
    unit: Literal["amounts", "shares"] = "amounts"
    edges: tuple[int, ...] | None = None
    notes: tuple[Note, ...] = ()
    leads: Leads = NO_LEADS
    currency: str | None = None
    changes: Changes = NO_CHANGES


@dataclass(frozen=True)
class Reading:
    """What a source held. A fault confined to one market's rows is in `failures`, by market."""

    markets: dict[str, Allocations]
    failures: dict[str, str] = field(default_factory=dict)
