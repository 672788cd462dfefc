"""A market's books over its whole history."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bdarma_ops.books.spread import Spread, learn_spread
from bdarma_ops.data.changes import ChangeKind, Changes
from bdarma_ops.data.months import month_after, month_of, quotient
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats, Mask

RECENT_DAYS = 365
NEARLY_ALL = 0.99
# A window of snapshots may move a month at a time.
WINDOW_SLACK_DAYS = 31


@dataclass(frozen=True, eq=False)
class Books:
    """The books up to `as_of`. No booking day is known to be whole before `start`.

    Days that were read as bookings or snapshots are in `changes`, and exact; `leads` has their fees as they were
    booked. The others are in `amounts`, `(days, buckets)` on `dates`, and are spread over their buckets' leads.
    """

    start: np.datetime64
    as_of: np.datetime64
    edges: tuple[int, ...]
    leads: Changes
    changes: Changes
    dates: Dates
    amounts: Floats

    @cached_property
    def recent(self) -> Changes:
        booked_on = self.leads.booked_on
        return self.leads.take((booked_on > self.as_of - RECENT_DAYS) & (booked_on >= self.start))

    @cached_property
    def spread(self) -> Spread:
        return learn_spread(self.recent, self.edges)

    @cached_property
    def mix(self) -> Floats:
        """Each bucket's part of the last year's fees within the edges, `(buckets,)`. With none, the parts are equal."""
        fees = self.recent.take((self.recent.amounts > 0) & (self.recent.days < self.edges[-1]))
        buckets = np.searchsorted(self.edges[1:], fees.days, "right")
        sums = np.nansum(self.amounts[self.dates > self.as_of - RECENT_DAYS], axis=0).clip(0)
        sums = sums + np.bincount(buckets, fees.amounts, len(sums))
        return quotient(sums, sums.sum(), 1 / len(sums))

    @property
    def last_lead(self) -> int:
        """New fees with this lead or more are not forecast. A snapshot's first sight of a date is within it."""
        reach = self.changes.reach
        return self.edges[-1] if reach is None or reach > self.edges[-1] else self.edges[-1] + WINDOW_SLACK_DAYS

    @cached_property
    def first_sights(self) -> Floats:
        """By lead, what dates held when they came into the snapshots' window, as a part of the last year's bookings."""
        changes, booked = self.changes, np.nansum(self.recent.amounts)
        seen = changes.take(
            (changes.kinds == ChangeKind.OPENING) & (changes.on > max(self.start, self.as_of - RECENT_DAYS))
        )
        leads = (seen.recognised_on - seen.on).astype(int).clip(0)
        return quotient(np.bincount(leads, np.nan_to_num(seen.amounts), 1).astype(float)[: self.last_lead], booked)

    @cached_property
    def known_from(self) -> np.datetime64:
        """The first day of recognition that lacks none of its bookings, or as good as none.

        That is `start` if the books opened with a balance. Otherwise the first days' long leads must run out first.
        """
        changes, amounts = self.changes, np.nan_to_num(self.changes.amounts)
        opening = amounts[(changes.on <= self.start) & (changes.recognised_on > self.start)].sum()
        later = min(self.start + self.edges[-1], self.as_of)
        if opening > max(amounts[(changes.on <= later) & (changes.recognised_on > later)].sum() / 4, 0):
            return self.start
        by_lead = self.spread.by_lead(np.nansum(self.amounts, axis=0).clip(0))
        fees = self.recent.take((self.recent.amounts > 0) & (self.recent.days < self.edges[-1]))
        by_lead = (by_lead + np.bincount(fees.days.clip(0), fees.amounts, len(by_lead))).cumsum()
        whole = self.start + int(np.searchsorted(by_lead, NEARLY_ALL * by_lead[-1]))
        if len(changes) and not len(self.dates):
            whole = max(whole, changes.recognised_on.min())
        return min(whole, self.as_of + 1)

    def until(self, day: np.datetime64) -> "Books":
        """As it stood on an earlier day."""
        leads, early = self.leads.take(self.leads.booked_on <= day), self.dates <= day
        return Books(
            self.start, day, self.edges, leads, self.changes.until(day), self.dates[early], self.amounts[early]
        )

    def booked(self) -> Floats:
        """What is recognised on each day after the as-of date, the fees beyond the last edge included."""
        return self.by_day(self.as_of)

    def by_day(self, after: np.datetime64) -> Floats:
        """What stands for each day after the given one. An amount that is empty counts as nothing."""
        due, _, amounts = self._numbers
        return self._by_day(due, amounts, np.ones(len(self.dates), bool), after)

    def stood(self, month: np.datetime64, days: Dates) -> Floats:
        """What stood for a whole month at the end of each of `days`."""
        bounds, changes = np.r_[month, month_after(month_of(month))], self.changes
        own = changes.take(np.flatnonzero((changes.recognised_on >= month) & (changes.recognised_on < bounds[1])))
        near = (self.dates < bounds[1]) & (self.dates + self.edges[-1] > month)
        parts = np.diff(self.spread.before(self.dates[near], bounds))[..., 0] if near.any() else 0
        spread = np.nansum(parts * self.amounts[near], axis=1)
        exact, estimated = (
            np.r_[0, np.nan_to_num(amounts).cumsum()][np.searchsorted(on, days, "right")]
            for on, amounts in ((own.on, own.amounts), (self.dates[near], spread))
        )
        return exact + estimated

    def stood_on(self, day: np.datetime64) -> Floats:
        """What stood at the end of an earlier day, for each day after it."""
        due, _, amounts = (each[self._dated(None, day)] for each in self._numbers)
        return self._by_day(due, amounts, self.dates <= day, day)

    def gained(self, after: np.datetime64, until: np.datetime64) -> Floats:
        """What each day beyond `after` gained, net, from then to the end of `until`.

        Like a forecast, this leaves out new fees beyond the last edge.
        """
        rows, own = self._dated(after, until), (self.dates > after) & (self.dates <= until)
        due, booked, amounts = (each[rows] for each in self._numbers)
        is_beyond = (booked > after.astype(int)) & (due - booked >= self.last_lead)
        return self._by_day(due, np.where(is_beyond, 0, amounts), own, after)

    @cached_property
    def _numbers(self) -> tuple[np.ndarray, np.ndarray, Floats]:
        """The changes' days of recognition and booking, and their amounts, as a replay reads them many times."""
        changes = self.changes
        return (
            changes.recognised_on.astype(np.int32),
            changes.booked_on.astype(np.int32),
            np.nan_to_num(changes.amounts),
        )

    def _dated(self, after: np.datetime64 | None, until: np.datetime64) -> slice:
        first = 0 if after is None else np.searchsorted(self.changes.on, after, "right")
        return slice(first, np.searchsorted(self.changes.on, until, "right"))

    def _by_day(self, due: np.ndarray, amounts: Floats, totals: Mask, after: np.datetime64) -> Floats:
        """Of some changes, and of the days that are held as `totals` by bucket."""
        spread = np.zeros(0)
        if totals.any():
            spread = self.spread.recognised(self.dates[totals], np.nan_to_num(self.amounts[totals]), after)
        daily = np.bincount((due - int(after.astype(int))).clip(0), amounts, len(spread) + 1)[1:].astype(float)
        daily[: len(spread)] += spread
        # Fees that were all cancelled leave rounding behind.
        return np.where(np.abs(daily) < 1e-12 * np.abs(daily).max(initial=0), 0, daily)
