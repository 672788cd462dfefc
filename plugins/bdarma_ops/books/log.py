"""The log of a market's merges. Nothing in it is ever rewritten: what comes later takes back what came before."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.books.decision import Decision
from bdarma_ops.books.export import Days, Fees
from bdarma_ops.books.keys import Positions
from bdarma_ops.data.parallel import Parallel, constant
from bdarma_ops.model.definition.series import Floats, Mask


class Effect(IntEnum):
    """What an entry does to the books. The first two add its amount, and the others take it off."""

    STANDS = 0
    STOOD = 1
    GONE = 2
    VOID = 3


@dataclass(frozen=True, eq=False)
class Entries(Fees):
    """Each is a change of one `kind`, `on` a day, learnt from an export that was `seen` on another.

    `role` is its `Effect`. Unless another entry `undoes` its position, one that `STANDS` is on the books, and one that
    is `GONE` is a cancelled booking, which may return. `STOOD` is an earlier version, and `VOID` takes a version off.
    Where `cut` is not 0, the entry is only of the days from then on. If it `is_stop`, what it takes off them is
    recognised on the day before.
    """

    on: Days
    kind: NDArray[np.int8]
    role: NDArray[np.int8]
    undoes: NDArray[np.int32]
    seen: Days
    cut: Days
    is_stop: Mask

    def open_as(self, effect: Effect) -> Mask:
        """The entries with that effect that no later one has undone."""
        found = self.role == effect
        found[self.undoes[self.undoes >= 0]] = False
        return found


ENTRY_TYPES = {"id": "u8", "stamp": "i8", "booked": "i4", "time": "i4", "lead": "i4", "length": "i2", "amount": "f8"}
ENTRY_TYPES |= {"on": "i4", "kind": "i1", "role": "i1", "undoes": "i4", "seen": "i4"}
ENTRY_TYPES |= {"terms": "i1", "cut": "i4", "is_stop": "?"}
NO_ENTRIES = Entries(**{name: np.zeros(0, kind) for name, kind in ENTRY_TYPES.items()})


def enter(fees: Fees, on: Any, kind: Any, role: Effect, seen: int, undoes: Positions | int = -1) -> Entries:
    """`on` and `kind` are one value, or one for each of `fees`."""
    own = {"on": on, "kind": kind, "role": role, "undoes": undoes, "seen": seen, "cut": 0, "is_stop": False}
    own = {
        name: value.astype(ENTRY_TYPES[name], copy=False)
        if np.ndim(value)
        else constant(value, ENTRY_TYPES[name], len(fees))
        for name, value in own.items()
    }
    return Entries(**{each.name: getattr(fees, each.name) for each in fields(Fees)}, **own)


@dataclass(frozen=True, eq=False)
class Sums(Parallel):
    """Entries, summed. `amount` falls on each of `length` days, which start `lead` days after `booked`.

    `empty` counts the amounts that are left out for being empty. Only a sum of one day has any.
    """

    on: Days
    booked: Days
    lead: NDArray[np.int32]
    kind: NDArray[np.int8]
    amount: Floats
    empty: NDArray[np.int32]
    length: NDArray[np.int16]

    @property
    def worth(self) -> float:
        return float((self.amount * self.length).sum())


SUM_TYPES = {"on": "i4", "booked": "i4", "lead": "i4", "kind": "i1", "amount": "f8", "empty": "i4", "length": "i2"}
NO_SUMS = Sums(**{name: np.zeros(0, kind) for name, kind in SUM_TYPES.items()})


@dataclass(frozen=True)
class Occasion:
    """When a segment was added, in UTC, and by whom. All markets of one run share that time.

    `source` is a digest of what that run read for all markets. An undo takes back the last `undoes` segments, for a
    `reason`. So that it can restore them, a merge keeps the `currency` and the `edges` that the books had before it.
    Earlier releases stored none of this.
    """

    at: str = ""
    by: str = ""
    source: str = ""
    undoes: int = 0
    reason: str | None = None
    currency: str | None = None
    edges: tuple[int, ...] | None = None

    @classmethod
    def now(cls, by: str, source: str = "", reason: str | None = None) -> "Occasion":
        return cls(dt.datetime.now(dt.UTC).isoformat(timespec="milliseconds"), by, source, reason=reason)


@dataclass(frozen=True, eq=False)
class Segment:
    """What one merge added, less its entries, which only the next merge needs. `size` counts those.

    By booking day, `origins` says where it was read, and `horizons` has the last date that its snapshot showed.
    """

    sums: Sums = NO_SUMS
    decisions: tuple[Decision, ...] = ()
    origins: dict[int, str] = field(default_factory=dict)
    size: int = 0
    horizons: dict[int, int] = field(default_factory=dict)
    occasion: Occasion = Occasion()


@dataclass(frozen=True, eq=False)
class Log:
    """`record` has every segment, also the undos and what they took back. `load` gives the entries of `segments`."""

    record: tuple[Segment, ...] = ()
    load: Callable[[], Entries] = lambda: NO_ENTRIES

    @cached_property
    def standing(self) -> list[int]:
        """The positions in `record` of the merges that were not undone."""
        positions: list[int] = []
        for position, segment in enumerate(self.record):
            if segment.occasion.undoes:
                del positions[-segment.occasion.undoes :]
            else:
                positions.append(position)
        return positions

    def undoing(self, occasion: Occasion) -> "Log":
        return Log((*self.record, Segment(occasion=occasion)))

    @property
    def segments(self) -> list[Segment]:
        return [self.record[position] for position in self.standing]

    @property
    def decisions(self) -> list[Decision]:
        return [decision for segment in self.segments for decision in segment.decisions]

    @cached_property
    def origins(self) -> dict[int, str]:
        return {day: origin for segment in self.segments for day, origin in segment.origins.items()}

    @cached_property
    def horizons(self) -> dict[int, int]:
        """Empty unless the books are kept from snapshots."""
        return dict(sorted({day: last for each in self.segments for day, last in each.horizons.items()}.items()))
