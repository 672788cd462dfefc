"""Tell a bucket that appears or disappears in long input from one that is merely sparse."""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.cadence import Dates
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.reading.table import Mask
from bdarma_ops.data.reading.wording import quoted
from bdarma_ops.errors import InputError

_STEADY = 0.95
_LASTING_DAYS = 7
_UNLIKELY = 1e-3


@dataclass(frozen=True)
class _Life:
    """The first and last day on which a bucket has a row, and how many rows it has."""

    bucket: str
    first: int
    last: int
    rows: int

    @property
    def days(self) -> int:
        return self.last - self.first + 1

    @property
    def is_steady(self) -> bool:
        return self.rows >= _STEADY * self.days


def check_bucket_changes(buckets: list[str], dates: Dates, origins: tuple[str, ...], present: Mask) -> list[Note]:
    """Raise for a rename or a lasting change to a steady bucket; warn of other unlikely absences."""
    lives = [
        _Life(bucket, int(days[0]), int(days[-1]), len(days))
        for bucket, days in zip(buckets, map(np.flatnonzero, present.T), strict=True)
        if len(days)
    ]
    remedy = "Use the same buckets throughout or, if absent rows are zeros, list them in buckets (--buckets)."
    for old in lives:
        for new in lives:
            spans_all = old.first == 0 and new.first == old.last + 1 and new.last == len(dates) - 1
            if spans_all and old.is_steady and new.is_steady and len(dates) > 3:
                raise InputError(
                    f"{origins[new.first]}: on {dates[new.first]} the bucket {quoted(old.bucket)} disappears "
                    f"and {quoted(new.bucket)} appears. {remedy}"
                )
    notes = []
    for life in lives:
        for absent, day, change in (
            (life.first, life.first, "first appears on"),
            (len(dates) - 1 - life.last, life.last, "disappears after"),
        ):
            message = f"{origins[day]}: the bucket {quoted(life.bucket)} {change} {dates[day]}"
            if life.is_steady and min(absent, life.days) >= _LASTING_DAYS:
                raise InputError(f"{message}. {remedy}")
            if (1 - life.rows / (life.days + 1)) ** absent < _UNLIKELY:
                message += "; it was taken for zero on the days without it. Check that the buckets did not change."
                notes.append(Note("bucket_change", absent, message, warning=True))
    return notes
