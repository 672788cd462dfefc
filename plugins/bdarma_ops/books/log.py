"""The log itself. Nothing in it is ever rewritten: a later entry undoes an earlier one."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.books.export import UNDATED, Days, Fees
from bdarma_ops.books.keys import Positions
from bdarma_ops.data.parallel import Parallel, constant
from bdarma_ops.model.definition.series import Floats, Mask

Cover = Literal["all", "window", "future", "days", "changes", "additions", "untold"]
# As the day on which an entry was seen: it is a sum by booking day and lead, from a lake of format 2.
SUMMED = UNDATED


class Effect(IntEnum):
    """The first two add their amount to the books, and the others take it off."""

    STANDS = 0
    STOOD = 1
    GONE = 2
    VOID = 3


@dataclass(frozen=True, eq=False)
class Entries(Fees):
    """Each is a change of one `kind`, `on` a day, learnt from an export that was `seen` on another.

    Unless another entry `undoes` its position, one that `STANDS` is on the books, and one that is `GONE` is a
    cancelled booking, which may return. `STOOD` is an earlier version, and `VOID` takes a version off.
    """

    on: Days
    kind: NDArray[np.int8]
    role: NDArray[np.int8]
    undoes: NDArray[np.int32]
    seen: Days

    def open_as(self, role: Effect) -> Mask:
        found = self.role == role
        found[self.undoes[self.undoes >= 0]] = False
        return found


ENTRY_TYPES = {"id": "u8", "stamp": "i8", "booked": "i4", "time": "i4", "lead": "i4", "length": "i2", "amount": "f8"}
ENTRY_TYPES |= {"on": "i4", "kind": "i1", "role": "i1", "undoes": "i4", "seen": "i4"}
NO_ENTRIES = Entries(**{name: np.zeros(0, kind) for name, kind in ENTRY_TYPES.items()})


def enter(fees: Fees, on: Any, kind: Any, role: Effect, seen: int, undoes: Positions | int = -1) -> Entries:
    """`on` and `kind` are one value, or one for each of `fees`."""
    own = {"on": on, "kind": kind, "role": role, "undoes": undoes, "seen": seen}
    own = {
        name: value.astype(ENTRY_TYPES[name], copy=False)
        if np.ndim(value)
        else constant(value, ENTRY_TYPES[name], len(fees))
        for name, value in own.items()
    }
    return Entries(**{each.name: getattr(fees, each.name) for each in fields(Fees)}, **own)


@dataclass(frozen=True, eq=False)
class Sums(Parallel):
    """Entries, spread over their days and summed. `empty` counts the amounts that are left out for being empty."""

    on: Days
    booked: Days
    lead: NDArray[np.int32]
    kind: NDArray[np.int8]
    amount: Floats
    empty: NDArray[np.int32]


SUM_TYPES = {"on": "i4", "booked": "i4", "lead": "i4", "kind": "i1", "amount": "f8", "empty": "i4"}
NO_SUMS = Sums(**{name: np.zeros(0, kind) for name, kind in SUM_TYPES.items()})


@dataclass(frozen=True)
class Merged:
    """The record of an export, which was `taken` on one day and whose undated changes went on `day`.

    It spoke for the booking days from `first` to `last`, and among those for the fees due from `due_from`.
    `has_falls` says that it dated its own cancellations. `size` counts its rows in all markets.
    """

    digest: str
    taken: int
    day: int
    cover: Cover
    first: int
    last: int
    due_from: int
    is_newest: bool = True
    has_falls: bool = False
    confirmed: str | None = None
    size: int = 0


@dataclass(frozen=True, eq=False)
class Segment:
    """What one merge or several added, less their entries, which only the next merge needs. `sizes` counts those.

    By booking day, `origins` says where it was read, and `horizons` has the last date that its snapshot showed.
    """

    sums: Sums
    exports: list[Merged]
    origins: dict[int, str]
    sizes: tuple[int, ...] = (0,)
    horizons: dict[int, int] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Log:
    """`load` gives the entries of all `segments`, in order."""

    segments: tuple[Segment, ...] = ()
    load: Callable[[], Entries] = lambda: NO_ENTRIES

    @property
    def exports(self) -> list[Merged]:
        return [export for segment in self.segments for export in segment.exports]

    @property
    def origins(self) -> dict[int, str]:
        return {day: origin for segment in self.segments for day, origin in segment.origins.items()}

    @property
    def horizons(self) -> dict[int, int]:
        """Empty unless the books are kept from snapshots."""
        return dict(sorted({day: last for each in self.segments for day, last in each.horizons.items()}.items()))


def latest(exports: list[Merged]) -> Merged | None:
    return next((export for export in reversed(exports) if export.is_newest), None)
