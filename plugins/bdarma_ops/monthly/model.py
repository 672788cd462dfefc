"""From what a market's books say, and any plan or model of its booking days, to a projection."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.months import by_month, days_until_end, fit_to, month_after, month_of, months_between, quotient
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import Cadence, Dates, calendar
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.forecasting.paths import Paths
from bdarma_ops.model.forecasting.summary import forecast_table
from bdarma_ops.monthly.booked.standing import Standing
from bdarma_ops.monthly.booking_days.amounts import BOOKING_DAYS, BookingDays, month_paths, to_the_median
from bdarma_ops.monthly.booking_days.plan import Plan
from bdarma_ops.monthly.booking_days.totals import Totals
from bdarma_ops.monthly.capacity import held_to, within_capacity
from bdarma_ops.monthly.expectation import Expectation
from bdarma_ops.monthly.projection import Projection, part_booked_within

# A tail that is larger than this part of all future fees earns a warning.
LARGE_TAIL = 0.05


class MoneyForecast(NamedTuple):
    """`amounts` is the table of fees by booking day and bucket, which needs a model of the shares."""

    projection: Projection
    amounts: pd.DataFrame | None


@dataclass(frozen=True, eq=False, repr=False)
class MoneyModel:
    """All that a market's months are made from. Booking days follow the `cadence` from the `first_day`.

    Input in shares has no `expectation`, so its plan must cover the horizon. `totals` is the model of the daily total.
    """

    market: str
    currency: str | None
    first_day: np.datetime64
    cadence: Cadence
    standing: Standing
    expectation: Expectation | None
    plan: Plan
    notes: tuple[Note, ...] = ()
    with_booking_days: bool = False
    totals: Totals | None = None
    capacity: float | None = None

    @property
    def uses_model(self) -> bool:
        """Whether the model of the shares and the daily total has any say in the months."""
        return self.plan.is_given or self.with_booking_days or bool(self.totals and self.totals.has_named_effects)

    def booking_dates(self, horizon: int) -> Dates:
        dates = calendar(self.first_day, self.standing.as_of + horizon, self.cadence)
        if dates[-1] <= self.standing.as_of:
            raise InputError(f"A horizon of {horizon} days holds no date of this {self.cadence} series. Lengthen it.")
        return dates[dates > self.standing.as_of]

    def forecast(self, horizon: int, paths: int, seed: int, shares: Paths | None = None) -> MoneyForecast:
        """Without the paths of the `shares`, a plan takes the last year's mix of leads."""
        if self.capacity is None:
            return self._forecast(horizon, paths, seed, shares)
        expectation = self.expectation and within_capacity(self.expectation, self.standing.booked, self.capacity)
        projection, amounts = replace(self, expectation=expectation)._forecast(horizon, paths, seed, shares)
        loss = expectation.by_day(len(projection.to_add))[1] if expectation else np.zeros(0)
        return MoneyForecast(held_to(projection, loss, self.capacity), amounts)

    def _forecast(self, horizon: int, paths: int, seed: int, shares: Paths | None) -> MoneyForecast:
        dates, standing = self.booking_dates(horizon), self.standing
        as_of, spread = standing.as_of, standing.spread
        reached = months_between(as_of + 1, dates[-1] + spread.edges[-1] - 1)
        days, booking_days = days_until_end(as_of, reached), int((dates[-1] - as_of).astype(int))
        new = self.expectation.by_day(days)[0] if self.expectation else np.zeros(days)
        new = new * part_booked_within(spread.by_lead(standing.mix), booking_days, days)
        if shares is None and not self.plan.is_given:
            return MoneyForecast(self._projection(dates, new, new, paths, seed), None)

        rng = np.random.default_rng([seed, 1])
        mixes = shares.shares if shares else np.broadcast_to(standing.mix, (paths, len(dates), len(standing.mix)))
        planned, totals = self.plan.simulate(dates, paths, rng), self._total_paths(dates, paths, rng)
        modelled = np.einsum("pd,pdb->db", totals, mixes) / paths
        own = BookingDays(
            as_of, dates, reached, spread, modelled, self._lift(dates), new, self.plan.on(dates)[0], mixes.mean(axis=0)
        )
        if self.expectation is None and not own.is_planned.all():
            raise InputError(
                f"The plan has no amount for {dates[~own.is_planned][0]}, and input in shares has no totals to "
                "forecast. Shorten the horizon, or extend the plan and fit again."
            )
        if self.with_booking_days and self.totals and self.expectation:
            is_complete = month_after(reached) - 1 <= dates[-1] + spread.edges[0]
            own = own.joined(1 / (len(self.expectation.gains) + 1), is_complete)
        amounts = _amount_paths(own, totals, planned, mixes)
        if self.uses_model:
            projection = self._projection(
                dates, own.by_day(np.ones(len(dates), bool)), own.by_day(~own.is_planned), paths, seed
            )
            projection = _with_the_plans_doubt(projection, own, amounts, rng) if own.is_planned.any() else projection
        else:
            projection = self._projection(dates, new, new, paths, seed)
        if self.totals and self.expectation:
            projection = _with_the_models_view(projection, own, self.expectation)
        table = shares and forecast_table(replace(shares, shares=amounts, mean=own.amounts), self.market)
        return MoneyForecast(projection, table)

    def _total_paths(self, dates: Dates, paths: int, rng: np.random.Generator) -> Floats:
        """`(paths, days)`. Without a model of the total, all days are alike."""
        if self.totals is None:
            return np.ones((paths, len(dates)))
        as_of = self.standing.as_of
        totals = self.totals.simulate(as_of, int((dates[-1] - as_of).astype(int)), paths, rng)
        return totals * to_the_median(dates, totals)

    def _lift(self, dates: Dates) -> Floats:
        """An event that raises the fees recognised on its days has raised its booking days already, by their leads."""
        if not (self.totals and self.totals.has_named_effects and self.expectation):
            return np.ones(len(dates))
        lift, ahead = self.totals.lift(dates, self.expectation.is_seasonal), (dates - self.standing.as_of).astype(int)
        by_lead = self.standing.spread.by_lead(self.standing.mix)
        extra = fit_to(self.expectation.events - 1, ahead[-1] + len(by_lead))
        counted = 1 + np.correlate(extra, by_lead, "valid")[ahead - 1]
        return quotient(lift, counted, 1).clip(np.minimum(lift, 1), np.maximum(lift, 1))

    def _projection(self, dates: Dates, new: Floats, unplanned: Floats, paths: int, seed: int) -> Projection:
        """`new` is the new fees by day of recognition, of which the `unplanned` ones are uncertain."""
        standing, expectation, as_of = self.standing, self.expectation, self.standing.as_of
        months = np.unique(month_of(as_of + 1 + np.r_[np.arange(len(new)), np.flatnonzero(standing.booked)]))
        tail = standing.tail(dates, np.full(len(dates), new.sum() / len(dates)))
        projection = Projection(
            market=self.market,
            currency=self.currency,
            as_of=as_of,
            made_on=as_of,
            covered_until=dates[-1] + standing.spread.edges[0],
            recognised=standing.recognised,
            booked=standing.booked,
            to_add=new,
            to_cancel=np.zeros(0),
            tail=tail,
            came_last_year=standing.came_last_year,
            months=months,
            surprises=np.zeros((paths, len(months))),
            by_lead=standing.spread.by_lead(standing.mix),
            curves=standing.curves,
            notes=self.notes + tail_notes(tail.sum(), new.sum(), standing.spread.edges[-1]),
        )
        if expectation is None:
            return projection
        days, booked = max(len(new), len(standing.booked)), by_month(standing.booked, as_of, months)
        cancelled, lost = fit_to(expectation.cancelled, days), fit_to(new * expectation.by_day(len(new))[1], days)
        return replace(
            projection,
            to_cancel=cancelled + lost,
            scatter=expectation.day_scatter(fit_to(new, days) - lost + cancelled),
            surprises=expectation.surprises(
                months, standing.booked, unplanned, paths, np.random.default_rng([seed, 2])
            ),
            record=expectation.record,
            errors=expectation.errors,
            by_method={name: booked[: len(gain)] + gain[: len(booked)] for name, gain in expectation.gains.items()},
        )


def _amount_paths(days: BookingDays, totals: Floats, planned: Floats, mixes: Floats) -> Floats:
    """`(paths, days, buckets)`, from the paths of the model's and the plan's totals and of the shares."""
    amounts = mixes * np.where(days.is_planned[:, None], quotient(days.amounts, days.mix), days.scaling)
    factors = totals.copy()
    factors[:, days.is_planned] = quotient(planned[:, days.is_planned], amounts[:, days.is_planned].sum(axis=2))
    amounts *= factors[..., None]
    return amounts


def _with_the_plans_doubt(
    projection: Projection, days: BookingDays, amounts: Floats, rng: np.random.Generator
) -> Projection:
    """A planned day's fees vary by the plan's own uncertainty, and by how they fall over the leads."""
    paths = month_paths(days.spread, days.dates[days.is_planned], days.months, amounts[:, days.is_planned], rng)
    expected = by_month(days.by_day(days.is_planned), days.as_of, days.months)
    surprises = projection.surprises.copy()
    surprises[:, : len(days.months)] += expected * (quotient(paths, paths.mean(axis=0), 1) - 1)
    return replace(projection, surprises=surprises, is_planned=True)


def _with_the_models_view(projection: Projection, days: BookingDays, expectation: Expectation) -> Projection:
    """Shown beside the other methods, in the complete months, whether or not it counts."""
    as_of, months = days.as_of, days.months
    new, loss = expectation.by_day(len(days.new))
    kept = 1 - quotient(by_month(new * loss, as_of, months), by_month(new, as_of, months))
    stays = by_month(projection.booked, as_of, months) - by_month(expectation.cancelled, as_of, months)
    view = np.where(month_after(months) - 1 <= projection.covered_until, stays + kept * days.own_view, np.nan)
    return replace(projection, by_method=projection.by_method | {BOOKING_DAYS: view})


def tail_notes(tail: float, within: float, last_edge: int) -> tuple[Note, ...]:
    """How much of the future fees lies beyond the last edge, and so is in no bucket."""
    if not tail > 0:
        return ()
    part = tail / (tail + within)
    message = (
        f"Fees still to book with a lead of {last_edge} days or more are not forecast. Going by the "
        f"last year, that leaves out {part:.1%} of future fees, about {tail:,.0f} over the horizon. Those already "
        "booked are counted. To forecast them, raise the last edge (--edges)."
    )
    return (Note("tail_left_out", 1, message, warning=bool(part > LARGE_TAIL)),)
