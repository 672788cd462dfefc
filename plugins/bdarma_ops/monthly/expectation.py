"""All that a market's books alone say of the days to come, whatever the horizon and the seed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bdarma_ops.books.books import Books
from bdarma_ops.data.months import (
    between,
    by_month,
    days_until_end,
    fit_to,
    month_after,
    month_of,
    months_from,
    quotient,
    shaped,
)
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.groups.dependence import PastErrors
from bdarma_ops.monthly.views.calibration import Calibration, calibrate, past_errors
from bdarma_ops.monthly.views.consensus import consensus
from bdarma_ops.monthly.views.methods import MONTHS, VIEWS, month_bounds, views_on
from bdarma_ops.monthly.views.replay import replay, track_record
from bdarma_ops.monthly.views.triangle import Triangle

# No path loses more than this many times the cancellations that are expected.
MOST_CANCELLED = 3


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
    calibration: Calibration
    gains: dict[str, Floats]
    """What each method that the history allows expects the next twelve months to gain, net."""
    is_seasonal: bool
    record: pd.DataFrame
    errors: PastErrors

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
        room = kept - cancelled + np.minimum(booked.clip(0), MOST_CANCELLED * cancelled)
        return self.calibration.surprises(room, scale, paths, rng)

    def _years_beyond(self, dates: Dates) -> np.ndarray:
        """By how many years each date lies beyond the second."""
        ahead = (dates.astype("datetime64[M]") - (self.as_of + 1).astype("datetime64[M]")).astype(int)
        return (ahead // 12 - 1).clip(0)


def expect(books: Books, ordinary: Books, unknown: Dates) -> Expectation:
    """`ordinary` is the books without their one-offs. What the `unknown` booking days brought is no guide."""
    as_of, triangle = books.as_of, Triangle(ordinary, unknown)
    views, past = views_on(triangle, as_of), replay(triangle)
    calibration = calibrate(past, as_of, (month_bounds(as_of)[1:] - 1 - as_of).astype(int), views.is_seasonal)
    gain, guess = consensus(views)
    scale = guess * calibration.scales

    # The second year's months end as the first year's do.
    months = months_from(as_of + 1, 2 * MONTHS)
    days = days_until_end(as_of, months)
    booked = by_month(daily_booked := books.booked(), as_of, months)
    final = booked[:MONTHS] + gain
    final[0] += between(books.by_day(months[0] - 1), months[0], months[:1], np.array([as_of]))[0]
    daily_cancelled = daily_booked.clip(0) * _extended(1 - triangle.survival.standing[1:], len(daily_booked))
    cancelled = by_month(daily_cancelled, as_of, months)
    # The methods leave the one-offs out, so these are not expected to cancel either.
    cancelled[:MONTHS] *= quotient(views.booked, booked[:MONTHS], 1).clip(0, 1)
    scale = np.r_[scale, np.sqrt(2) * final * quotient(scale[1:].sum(), (views.booked + gain)[1:].sum())]
    gain = np.r_[gain, np.maximum(final - booked[MONTHS:], -cancelled[MONTHS:])]

    by_lead = books.spread.by_lead(books.mix)
    lost = by_lead * _extended(1 - triangle.survival.new, len(by_lead))
    usual, lost = (_extended(each.cumsum(), days) for each in (by_lead, lost))
    loss = quotient(by_month(lost, as_of, months), by_month(usual, as_of, months))
    dates = as_of + 1 + np.arange(days)
    new = shaped(usual * views.rhythm.postings(dates), (gain + cancelled).clip(0) / (1 - loss), as_of, months)
    cancelled = shaped(fit_to(daily_cancelled, days), np.maximum(cancelled, -gain), as_of, months)
    return Expectation(
        as_of=as_of,
        new=new,
        loss=loss[np.searchsorted(months, dates, "right") - 1],
        cancelled=np.r_[cancelled, daily_cancelled[days:]],
        scale=scale,
        calibration=calibration,
        gains={name: own for name, own in zip(VIEWS, views.gains, strict=True) if not np.isnan(own[0])},
        is_seasonal=views.is_seasonal,
        record=track_record(past, books),
        errors=past_errors(past),
    )


def _extended(values: Floats, length: int) -> Floats:
    return fit_to(values, length, values[-1])
