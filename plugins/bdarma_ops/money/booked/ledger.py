"""The fees that are on the books, and when they are recognised."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bdarma_ops.data.allocations import Leads
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.money.booked.spread import Spread, learn_spread
from bdarma_ops.money.months import a_year_before, by_month, month_after, month_of

RECENT_DAYS = 365


@dataclass(frozen=True, eq=False)
class Ledger:
    """What was booked up to `as_of`. No booking day is known to be whole before `start`.

    Days that were read as bookings are in `leads`, and exact. The others are in `amounts`,
    `(days, buckets)` on `dates`, and are spread over their buckets' leads.
    """

    start: np.datetime64
    as_of: np.datetime64
    edges: tuple[int, ...]
    leads: Leads
    dates: Dates
    amounts: Floats

    @cached_property
    def _recent(self) -> Leads:
        booked_on = self.leads.booked_on
        return self.leads.take((booked_on > self.as_of - RECENT_DAYS) & (booked_on >= self.start))

    @cached_property
    def spread(self) -> Spread:
        return learn_spread(self._recent, self.edges)

    def until(self, day: np.datetime64) -> "Ledger":
        """As it stood on an earlier day."""
        leads, early = self.leads.take(self.leads.booked_on <= day), self.dates <= day
        return replace(self, as_of=day, leads=leads, dates=self.dates[early], amounts=self.amounts[early])

    def trimmed(self) -> "Ledger":
        """Without the fees that no forecast from `as_of` looks at."""
        opens = min(a_year_before(self.as_of), self.as_of - self.edges[-1])
        leads = self.leads.take((self.leads.booked_on > opens) | (self.leads.recognised_on > self.as_of))
        late = self.dates > opens
        return replace(self, leads=leads, dates=self.dates[late], amounts=self.amounts[late])

    def booked(self) -> Floats:
        """What is recognised on each day after the as-of date, the fees beyond the last edge included."""
        return self._recognised(self.leads, self.dates, self.amounts, self.as_of)

    def booked_since(self, day: np.datetime64, months: Dates) -> Floats:
        """What each month gained after `day`. Like a forecast, this leaves out the fees beyond the last edge."""
        leads, late = (
            self.leads.take((self.leads.booked_on > day) & (self.leads.days < self.edges[-1])),
            self.dates > day,
        )
        return by_month(self._recognised(leads, self.dates[late], self.amounts[late], day), day, months)

    def came_last_year(self, months: Dates) -> Floats:
        """What was still to come for each month at this point last year. NaN where the history cannot say."""
        then, earlier = a_year_before(self.as_of), month_of(months.astype("datetime64[M]") - 12)
        known = (month_after(earlier) - 1 <= self.as_of) & (then + 1 >= self.start)
        return np.where(known, self.booked_since(then, earlier), np.nan)

    def tail(self, dates: Dates, totals: Floats) -> Floats:
        """If `totals` are booked within the edges, what the last year suggests beyond them, by day after `as_of`."""
        recent, edge = self._recent, self.edges[-1]
        within = np.nansum(recent.amounts[recent.days < edge])
        beyond = recent.take((recent.days >= edge) & (recent.amounts > 0))
        if not len(beyond) or within <= 0:
            return np.zeros(0)
        ratio = max(np.nansum(recent.amounts[recent.days >= edge]), 0) / within
        spread = learn_spread(beyond, (edge, int(beyond.days.max()) + 1))
        return spread.recognised(dates, ratio * totals[:, None], self.as_of)

    def _recognised(self, leads: Leads, dates: Dates, amounts: Floats, after: np.datetime64) -> Floats:
        due = leads.take(leads.recognised_on > after)
        spread = self.spread.recognised(dates, amounts, after)
        daily = np.bincount((due.recognised_on - after).astype(int) - 1, due.amounts, len(spread)).astype(float)
        daily[: len(spread)] += spread
        return daily
