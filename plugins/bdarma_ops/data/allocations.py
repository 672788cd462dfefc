"""One market's fees by day and bucket, as read."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.data.changes import NO_CHANGES, ChangeKind, Changes
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Mask


@dataclass(frozen=True)
class Note:
    """Something that was dropped, changed or suspected on the way from the input to the model.

    It no longer holds for a history that starts on or after `moot_from`, a date such as 2024-01-31.
    """

    kind: str
    count: int
    message: str
    warning: bool = False
    moot_from: str | None = None


@dataclass(frozen=True, eq=False)
class Allocations:
    """Amounts before any zero or gap repair.

    `dates` is ascending `datetime64[D]`, `(days,)`. `amounts` is `(days, buckets)`, with NaN for an
    empty cell; where `unit` is "shares" its rows sum to 1. `origins` says where each day was read,
    such as "fees.csv, row 214". `edges` is `(buckets + 1,)` lead days, where they are known: bucket
    `j` holds leads from `edges[j]` up to but excluding `edges[j + 1]`. `currency` is the one that the
    input showed, if any.

    Days that were read as bookings or snapshots are also in `leads` and `changes`, and one that is known to have
    had no booking is a row of zeros. `amounts` and `leads` count fees as they were booked, cancelled later or not,
    and `leads` includes those beyond the last edge. `changes` are the books, whichever days are selected.
    """

    market: str
    dates: Dates
    buckets: tuple[str, ...]
    amounts: NDArray[np.float64]
    origins: tuple[str, ...]
    unit: Literal["amounts", "shares"] = "amounts"
    edges: tuple[int, ...] | None = None
    notes: tuple[Note, ...] = ()
    leads: Changes = NO_CHANGES
    currency: str | None = None
    changes: Changes = NO_CHANGES

    @property
    def is_snapshots(self) -> bool:
        return bool((self.changes.kinds == ChangeKind.OPENING).any())


@dataclass(frozen=True)
class Reading:
    """What a source held. A fault confined to one market's rows is in `failures`, by market.

    Where they were asked for, `pasts` give the books of bookings or snapshots as they stood on an earlier day.
    """

    markets: dict[str, Allocations]
    failures: dict[str, str] = field(default_factory=dict)
    pasts: dict[str, Callable[[dt.date], Allocations]] = field(default_factory=dict)

    def stood_on(self, market: str, day: dt.date) -> Allocations:
        """With no repair that a later day brought."""
        now = self.markets[market]
        if market in self.pasts:
            return replace(self.pasts[market](day), currency=now.currency)
        if now.dates[0] > np.datetime64(day):
            raise InputError(f"{market}: the data starts after {day}.")
        return select_days(now, now.dates <= np.datetime64(day))


def lead_names(edges: Sequence[int]) -> tuple[str, ...]:
    return tuple(f"lead_{low:03d}_{high - 1:03d}" for low, high in pairwise(edges))


def select_days(allocations: Allocations, keep: Mask) -> Allocations:
    origins = tuple(origin for origin, kept in zip(allocations.origins, keep, strict=True) if kept)
    dates = allocations.dates[keep]
    leads = allocations.leads.take(np.isin(allocations.leads.booked_on, dates))
    return replace(allocations, dates=dates, amounts=allocations.amounts[keep], origins=origins, leads=leads)


def has_fees(allocations: Allocations) -> Mask:
    return (allocations.amounts != 0).any(axis=1)
