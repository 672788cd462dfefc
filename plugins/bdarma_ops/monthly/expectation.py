"""All that a market's books alone say of the days to come, whatever the horizon and the seed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bdarma_ops.books.books import Books
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.months import by_month, days_until_end, fit_to, month_after, month_of, months_from, quotient
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.monthly.groups.dependence import PastErrors
from bdarma_ops.monthly.methods import constants
from bdarma_ops.monthly.methods.ceiling import sold_out_level
from bdarma_ops.monthly.methods.days import by_day
from bdarma_ops.monthly.methods.notes import notes_of
from bdarma_ops.monthly.methods.record import past_errors, track_record
from bdarma_ops.monthly.methods.replay import replay
from bdarma_ops.monthly.methods.rhythm import learn_rhythm
from bdarma_ops.monthly.methods.second_year import second_year
from bdarma_ops.monthly.methods.special_days import occasions
from bdarma_ops.monthly.methods.surprises import month_surprises
from bdarma_ops.monthly.methods.triangle import MONTHS, Triangle
from bdarma_ops.monthly.methods.vantage import DAYS, Vantage


@dataclass(frozen=True, eq=False)
class Expectation:
    """The arrays by day start after `as_of`. `new` and `loss` cover 24 calendar months, and later years repeat."""

    as_of: np.datetime64
    new: Floats
    """By day, the new fees that all booking days to come will bring, before cancellations."""
    loss: Floats
    """By day, the part of new fees that will be cancelled."""
    cancelled: Floats
    """By day, what will be cancelled of the fees that are already booked."""
    scale: Floats
    """The standard error of each of the 24 months."""
    scatter: float
    """Within its month, a day strays by this times the power `SCATTER_POWER` of the fees that will move for it."""
    gains: dict[str, Floats]
    """What each method that the history allows expects the next twelve months to gain, net."""
    is_seasonal: bool
    takings: Floats
    """The net new fees of the last quarter's booking days, the latest first."""
    events: Floats
    """By day, the factor that the user's events put on what is recognised, beyond that of the past that is repeated."""
    record: pd.DataFrame
    errors: PastErrors

    @property
    def months(self) -> Dates:
        return months_from(self.as_of + 1, 2 * MONTHS)

    @property
    def kept(self) -> Floats:
        """By day, the new fees that will not be cancelled."""
        return self.new * (1 - self.loss)

    def by_day(self, days: int) -> tuple[Floats, Floats]:
        """`new` and `loss` for so many days."""
        dates = self.as_of + 1 + np.arange(days)
        months = month_of(dates.astype("datetime64[M]") - 12 * self._years_beyond(dates))
        index = (np.minimum(months + (dates - month_of(dates)), month_after(months) - 1) - self.as_of).astype(int) - 1
        return self.new[index], self.loss[index]

    def surprises(self, months: Dates, booked: Floats, new: Floats, paths: int, rng: np.random.Generator) -> Floats:
        """`(paths, months)`, where `new` is the part of the new fees, by day, that is forecast and not planned."""
        whole, loss = self.by_day(len(new))
        booked, cancelled, kept, new, whole = (
            by_month(daily, self.as_of, months) for daily in (booked, self.cancelled, new * (1 - loss), new, whole)
        )
        years = self._years_beyond(months)
        ahead = (months.astype("datetime64[M]") - (self.as_of + 1).astype("datetime64[M]")).astype(int)
        scale = self.scale[ahead - 12 * years] * np.sqrt(1 + years / 2)
        scale *= quotient(new + cancelled, whole + cancelled).clip(max=1)
        room = kept - cancelled + np.minimum(booked.clip(0), constants.MOST_CANCELLED * cancelled)
        return month_surprises(room, scale, paths, rng)

    def day_scatter(self, moving: Floats) -> Floats:
        """Each day's standard deviation within its month, from the new and cancelled fees that are expected for it."""
        return self.scatter * moving.clip(0) ** constants.SCATTER_POWER

    def _years_beyond(self, dates: Dates) -> np.ndarray:
        """By how many years each date lies beyond the second."""
        ahead = (dates.astype("datetime64[M]") - (self.as_of + 1).astype("datetime64[M]")).astype(int)
        return (ahead // 12 - 1).clip(0)


def expect(
    books: Books, ordinary: Books, unknown: Dates, spec: ModelSpec | None = None, has_capacity: bool = False
) -> tuple[Expectation, list[Note]]:
    """`ordinary` is the books without their one-offs. What the `unknown` booking days brought is no guide.

    `spec` names the holidays and events. A market that `has_capacity` needs no ceiling from its past.
    """
    as_of, triangle, months = books.as_of, Triangle(ordinary, unknown), months_from(books.as_of + 1, 2 * MONTHS)
    first_year, days = (days_until_end(as_of, each) for each in (months[:MONTHS], months))
    rhythm = learn_rhythm(triangle, occasions(spec, triangle.start, as_of + days))
    past, month_end = replay(Vantage(triangle, rhythm, as_of)), months[0] - 1
    from_month_ends = past if not triangle.start < month_end < as_of else replay(Vantage(triangle, rhythm, month_end))
    seen, (gain, scale) = past.seen, past.latest()

    by_lead, booked = books.spread.by_lead(books.mix), books.booked()
    kept, cancelled, scatter = by_day(seen, gain)
    later = booked[first_year:].clip(0) * (1 - triangle.survival.standing[-1])
    cancelled = np.r_[cancelled[:first_year], later]
    second = second_year(ordinary, seen, gain, by_lead)
    kept = np.r_[kept[:first_year], second + fit_to(later, len(second)) * (second > 0)]
    if (ceiling := None if has_capacity else sold_out_level(triangle)) is not None:
        kept = np.minimum(kept, (ceiling - fit_to(booked, days) + fit_to(cancelled, days)).clip(0))

    # The second year is as uncertain, for its size, as the first one's last months, and then as much again.
    far = slice(MONTHS // 2, MONTHS)
    sums = by_month(kept + fit_to(cancelled, days), as_of, months)
    scale = np.r_[scale, np.sqrt(2) * sums[MONTHS:] * quotient(scale[far].sum(), sums[far].sum())]
    lost = by_lead * fit_to(1 - triangle.survival.new, len(by_lead), 1 - triangle.survival.new[-1])
    loss = quotient(lost.cumsum(), by_lead.cumsum())[np.arange(days).clip(max=len(by_lead) - 1)]
    expectation = Expectation(
        as_of=as_of,
        new=kept / (1 - loss),
        loss=loss,
        cancelled=cancelled,
        scale=scale,
        scatter=scatter,
        gains=past.gains(),
        is_seasonal=bool(seen.has_a_year[-1, 0]),
        takings=triangle.takings(min(7 * constants.QUARTER_WEEKS, triangle.today + 1)),
        events=rhythm.of_events(as_of + 1 + np.arange(DAYS), bool(seen.has_a_year[-1, 0])),
        record=track_record(from_month_ends, books),
        errors=past_errors(from_month_ends),
    )
    return expectation, notes_of(past, ceiling)
