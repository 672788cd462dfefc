"""What a source delivers of one market's bookings or snapshots, before it meets the books."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.books.keys import Keys, Positions, mix
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.parallel import Parallel, constant
from bdarma_ops.model.definition.series import Floats, Mask

Days = NDArray[np.int32]
# As the day of an event: it has not happened; it has, on a day that is not known.
NEVER, UNDATED = 2**30, -(2**30)
# Up to so many bookings may do anything by chance.
FEW = 3


def as_date(day: Any) -> Any:
    """Of one day or an array of them."""
    return np.asarray(day).astype("datetime64[D]")[()]


def as_day(date: Any) -> int:
    return int(np.datetime64(date, "D").astype(int))


class Terms(IntEnum):
    """The bits of `Fees.terms`. Without any, each day gets the same, and a credit may fall on days that are past."""

    # Each whole calendar month gets the same.
    BY_MONTH = 1
    # A credit's days that are past fall on its booking day, as a fee's always do.
    FROM_BOOKING = 2


class EndsBy(IntEnum):
    """What tells that a booking is cancelled. With all but the first, a service keeps the days that it had earned."""

    VOID = 0
    STATUS = 1
    DATE = 2
    # A date on which the days that are left are recognised at once.
    STOP = 3


@dataclass(frozen=True, eq=False)
class Fees(Parallel):
    """`amount` is recognised on its `terms` over `length` days, which start `lead` days after `booked`.

    `id` is a digest of the booking's id, and `stamp` its `updated_at` in seconds; each is 0 where there is none.
    `time` orders the bookings of one day.
    """

    id: Keys
    stamp: NDArray[np.int64]
    booked: Days
    time: NDArray[np.int32]
    lead: NDArray[np.int32]
    length: NDArray[np.int16]
    amount: Floats
    terms: NDArray[np.int8]

    @property
    def due(self) -> Days:
        return self.booked + self.lead

    def keys(self, which: Positions | slice, *fields: str) -> Keys:
        """A negative row never shares a key with a positive one: it stands beside its booking.

        The terms go with the length. They share the sign's place, so that the stored digests of exports still hold.
        """
        sign = self.amount[which] < 0
        first = sign + 2 * self.terms[which] if "length" in fields else sign
        return mix(first, *(getattr(self, name)[which] for name in fields))


# The fields that say which booking a row belongs to, where in the books it lies, and all that it adds to them.
BOOKING = ("id", "booked")
CELL = ("booked", "lead")
CONTENT = (*CELL, "length", "amount")


@dataclass(frozen=True, eq=False)
class Lines(Fees):
    """An export's rows. `row` says where each was read.

    A version of a booking was `edited` on one day and `replaced` on another, and `is_later` unless it is the first.
    A `hidden` row is one that the user leaves out. It can end a stored booking, but never enters the books.
    A cancellation takes off the days from `cut` on, or all of them if that is 0. `ends_by` is an `EndsBy`.
    """

    cancelled: Days
    edited: Days
    replaced: Days
    is_later: Mask
    hidden: Mask
    row: NDArray[np.int32]
    cut: Days
    ends_by: NDArray[np.int8]


def ending(fees: Fees) -> Lines:
    """Hidden rows that cancel these fees."""
    marks = {"cancelled": UNDATED, "edited": UNDATED, "replaced": NEVER, "row": 0, "is_later": False, "hidden": True}
    columns = {
        name: constant(mark, bool if isinstance(mark, bool) else np.int32, len(fees)) for name, mark in marks.items()
    }
    columns |= {"cut": constant(0, np.int32, len(fees)), "ends_by": constant(EndsBy.VOID, np.int8, len(fees))}
    return Lines(**{each.name: getattr(fees, each.name) for each in fields(Fees)}, **columns)


@dataclass(frozen=True, eq=False)
class Export:
    """`newest` is the last day on which anything in it happened, in any market.

    It `is_dated` if that is also when it was taken, because its rows say when they changed. `size` counts its
    rows in all markets.
    """

    label: str
    lines: Lines
    newest: int
    is_dated: bool
    where: Callable[[int], str]
    size: int = 0

    @cached_property
    def digest(self) -> str:
        """The same for the same rows in any order, under any file name."""
        lines, total = self.lines, self.newest
        for start in range(0, len(lines), 1_000_000):
            keys = lines.keys(slice(start, start + 1_000_000), "id", "stamp", "cancelled", "hidden", *CONTENT)
            total += int(keys.sum())
        return f"{total % 2**64:016x}"

    def place(self, line: int | np.integer[Any]) -> str:
        return self.where(int(self.lines.row[line]))


@dataclass(frozen=True, eq=False)
class Delivery:
    """A market's exports, in the order of their files. In snapshots, `booked` is the snapshot's day.

    `columns` names those that were read, by role, and `header` has the names of all.
    """

    market: str
    exports: list[Export]
    is_snapshots: bool = False
    currency: str | None = None
    notes: tuple[Note, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)
    header: tuple[str, ...] = ()

    @property
    def is_left_out(self) -> bool:
        """Whether it can only end bookings that are stored."""
        return all(export.lines.hidden.all() for export in self.exports)
