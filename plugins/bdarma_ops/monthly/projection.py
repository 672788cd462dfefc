"""The one result: what a market or a group has recognised, has booked and is still to book, by day.

Every table and page is cut from it, by `between`.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.months import between, by_month, fit_to, month_after, months_from, quotient
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats, Mask
from bdarma_ops.monthly.booked.curves import MONTHS, Curves
from bdarma_ops.monthly.groups.dependence import NO_ERRORS, PastErrors
from bdarma_ops.monthly.methods import constants
from bdarma_ops.monthly.methods.surprises import below, scattered
from bdarma_ops.monthly.scores import RECORD_AMOUNTS, RECORD_KEY, record_table

AHEAD = ("booked", "to_add", "to_cancel", "tail", "came_last_year")
# These are by day too, and say how far a period can lie from what is expected.
BOUNDS = ("scatter", "headroom")


class Figures(NamedTuple):
    """Of some periods. `to_book` is `(paths, periods)`, and net of `to_cancel`. The others are `(periods,)`.

    `recognised` is NaN where a period starts before the history, and `pickup` where last year is not known. Like
    `booked`, `pickup` is of the days after the as-of date. A period is `complete` if the horizon covers it.
    """

    recognised: Floats
    booked: Floats
    to_book: Floats
    to_cancel: Floats
    pickup: Floats
    beyond_last_edge: Floats
    complete: Mask


@dataclass(frozen=True, eq=False, repr=False)
class Projection:
    market: str
    currency: str | None
    as_of: np.datetime64
    made_on: np.datetime64
    """The as-of date of the forecast itself. It is earlier than `as_of` once that is `seen_from` a later day."""
    covered_until: np.datetime64
    """No booking day beyond the horizon can add to the days up to this one."""
    recognised: Floats
    """By day, up to `as_of`. The next five are by day after it."""
    booked: Floats
    to_add: Floats
    """New fees that are expected from the horizon's booking days."""
    to_cancel: Floats
    """What is expected to be cancelled, of the fees that are booked and of the new ones."""
    tail: Floats
    """New fees with a lead beyond the last edge, which the forecast leaves out."""
    came_last_year: Floats
    """What pickup expects. It ends where last year is not known."""
    months: Dates
    surprises: Floats
    """`(paths, months)`: how far each path lies from what is expected."""
    by_lead: Floats
    """Each lead's part of a day's new fees."""
    curves: Curves | None = None
    record: pd.DataFrame = field(default_factory=lambda: record_table({}))
    """The forecast replayed from past month ends, as `record_table` describes it."""
    errors: PastErrors = NO_ERRORS
    by_method: dict[str, Floats] = field(default_factory=dict)
    """What each method alone makes of the first of `months`."""
    notes: tuple[Note, ...] = ()
    is_planned: bool = False
    scatter: Floats = field(default_factory=lambda: np.zeros(0))
    """By day, the standard deviation of a day within its month, which leaves the month as it is."""
    headroom: Floats = field(default_factory=lambda: np.zeros(0))
    """By day, how far the capacity lies above what is expected. Without a capacity it is empty."""

    def __repr__(self) -> str:
        return f"Projection({self.market!r}, as of {self.as_of}, complete until {self.covered_until})"

    @property
    def known_from(self) -> np.datetime64:
        return self.as_of + 1 - len(self.recognised)

    def between(self, starts: Dates, ends: Dates) -> Figures:
        """The ends are inclusive."""
        booked, to_add, to_cancel, tail, came = (
            between(getattr(self, name), self.as_of + 1, starts, ends) for name in AHEAD
        )
        recognised = between(self.recognised, self.known_from, starts, ends)
        return Figures(
            recognised=np.where(starts >= self.known_from, recognised, np.nan),
            booked=booked,
            to_book=to_add - to_cancel + self._surprises(starts, ends, booked, to_add, to_cancel),
            to_cancel=to_cancel,
            pickup=np.where(ends <= self.as_of + len(self.came_last_year), booked + came, np.nan),
            beyond_last_edge=tail,
            complete=ends <= self.covered_until,
        )

    def by_month(self) -> Figures:
        return self.between(self.months, month_after(self.months) - 1)

    def seen_from(self, day: np.datetime64, months: Dates | None = None) -> "Projection":
        """On a later day, and on other months. The days in between count as recognised, as they were expected."""
        gone, months = int((day - self.as_of).astype(int)), self.months if months is None else months
        since = fit_to(self.booked, gone) + fit_to(self.to_add, gone) - fit_to(self.to_cancel, gone)
        return replace(
            self,
            as_of=day,
            recognised=np.r_[self.recognised, since],
            months=months,
            surprises=self.surprises @ self._parts(np.maximum(months, day + 1), month_after(months) - 1),
            curves=self.curves and self.curves.on(months_from(day + 1, MONTHS)),
            by_method={},
            **{name: getattr(self, name)[gone:] for name in (*AHEAD, *BOUNDS)},
        )

    def times(self, rate: float) -> "Projection":
        """In another currency."""
        amounts = self.record.columns.difference(RECORD_KEY)
        return replace(
            self,
            curves=self.curves and Curves(self.curves.months, *(rate * each for each in self.curves.amounts)),
            record=self.record if rate == 1 else self.record.assign(**dict((rate * self.record[amounts]).items())),
            by_method={name: rate * months for name, months in self.by_method.items()},
            **{name: rate * getattr(self, name) for name in ("recognised", "surprises", *AHEAD, *BOUNDS)},
        )

    def _surprises(self, starts: Dates, ends: Dates, booked: Floats, to_add: Floats, to_cancel: Floats) -> Floats:
        """`(paths, periods)`: their parts of the months' surprises, and the scatter of any that splits a month."""
        parts = self._parts(starts, ends)
        surprises = self.surprises @ parts
        if len(self.scatter) and (is_split := (parts > 0) & (parts < 1 - 1e-9)).any():
            rows, columns = np.nonzero(is_split)
            firsts = np.maximum(starts[columns], np.maximum(self.months[rows], self.as_of + 1))
            lasts = np.minimum(ends[columns], month_after(self.months[rows]) - 1)
            days = (lasts - firsts).astype(int) + 1
            variances = between(self.scatter**2, self.as_of + 1, firsts, lasts) * days**constants.SCATTER_MEMORY
            # What strays out of a part of a month lands in its rest, so a whole month has no scatter.
            scatter = np.sqrt(np.bincount(columns, variances * (1 - parts[is_split]), len(starts)))
            cancellable = constants.MOST_CANCELLED * to_cancel * (1 + quotient(scatter, to_add + to_cancel))
            room = to_add - to_cancel + np.minimum(booked.clip(0), cancellable)
            surprises = scattered(surprises, room, scatter)
        if not len(self.headroom):
            return surprises
        return below(surprises, between(self.headroom, self.as_of + 1, starts, ends))

    def _parts(self, starts: Dates, ends: Dates) -> Floats:
        """Each period's part of each month's surprise, `(months, periods)`: that of the money still to move in it."""
        firsts, lasts = np.maximum(self.months, self.as_of + 1), month_after(self.months) - 1
        days = max(int((lasts[-1] - self.as_of).astype(int)), 0)
        moving = fit_to(self.to_add, days) + fit_to(self.to_cancel, days)
        is_still = by_month(moving, self.as_of, self.months) <= 0
        running = np.r_[0, moving.cumsum()]

        def before(dates: Dates) -> Floats:
            index, low, high = (
                (each - self.as_of).astype(int).clip(1, days + 1) - 1
                for each in (dates.clip(firsts[:, None], lasts[:, None] + 1), firsts[:, None], lasts[:, None] + 1)
            )
            evenly = (index - low) / np.maximum(high - low, 1)
            whole = running[high] - running[low]
            return np.divide(running[index] - running[low], whole, out=evenly, where=~is_still[:, None] & (whole > 0))

        return before(ends + 1) - before(starts)


def part_booked_within(by_lead: Floats, booking_days: int, days: int) -> Floats:
    """For each of the coming `days`, the part of its new fees that the first `booking_days` bring, if all are alike."""
    below, ahead = np.r_[0, by_lead.cumsum()], np.arange(1, days + 1)
    whole, later = (below[leads.clip(0, len(by_lead))] for leads in (ahead, ahead - booking_days))
    return 1 - np.divide(later, whole, out=(ahead > booking_days).astype(float), where=whole > 0)


def added(name: str, parts: list[Projection], surprises: Floats) -> Projection:
    """The sum of projections that share their as-of date and months, with the joint `surprises` of that sum."""

    def by_day(name: str, longest: bool = True, power: int = 1) -> Floats:
        days = (max if longest else min)(len(getattr(part, name)) for part in parts)
        return np.sum([fit_to(getattr(part, name), days) ** power for part in parts], axis=0)

    alike = constants.SCATTER_CORRELATION
    known, curves = min(len(part.recognised) for part in parts), [part.curves for part in parts if part.curves]
    amounts = [np.sum(each, axis=0) for each in zip(*(own.amounts for own in curves), strict=True)]
    rows = pd.concat([part.record for part in parts]).groupby(RECORD_KEY)[RECORD_AMOUNTS].sum(min_count=len(parts))
    return Projection(
        market=name,
        currency=parts[0].currency,
        as_of=parts[0].as_of,
        made_on=min(part.made_on for part in parts),
        covered_until=min(part.covered_until for part in parts),
        recognised=np.sum([part.recognised[len(part.recognised) - known :] for part in parts], axis=0),
        booked=by_day("booked"),
        to_add=by_day("to_add"),
        to_cancel=by_day("to_cancel"),
        tail=by_day("tail"),
        came_last_year=by_day("came_last_year", longest=False),
        months=parts[0].months,
        surprises=surprises,
        by_lead=by_day("by_lead") / len(parts),
        curves=Curves(curves[0].months, *amounts) if len(curves) == len(parts) else None,
        record=rows.dropna(subset="actual").reset_index(),
        scatter=np.sqrt(alike * by_day("scatter") ** 2 + (1 - alike) * by_day("scatter", power=2)),
        headroom=by_day("headroom") if all(len(part.headroom) for part in parts) else np.zeros(0),
    )
