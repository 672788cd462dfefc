"""Money models and outlooks of formats 2 and 3. A stored model gives the months that it gave, so nothing here changes.

An outlook was what is now a projection. Format 2's months came from the booking days alone.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bdarma_ops.books.spread import Spread, learn_spread
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.changes import Changes
from bdarma_ops.data.months import by_month, days_until_end, fit_to, month_of, months_between, quotient, shaped
from bdarma_ops.errors import InputError
from bdarma_ops.model.forecasting.paths import Paths
from bdarma_ops.model.forecasting.summary import forecast_table
from bdarma_ops.monthly.booked.curves import Curves
from bdarma_ops.monthly.booking_days.amounts import month_paths, to_the_median
from bdarma_ops.monthly.booking_days.plan import Plan
from bdarma_ops.monthly.booking_days.totals import Totals
from bdarma_ops.monthly.groups.dependence import PastErrors
from bdarma_ops.monthly.model import MoneyForecast
from bdarma_ops.monthly.projection import Projection
from bdarma_ops.monthly.scores import RECORD_AMOUNTS, RECORD_KEY, record_table
from bdarma_ops.store.legacy.views import Arrays, with_views


@dataclass(frozen=True, eq=False, repr=False)
class EarlierMoneyModel:
    """`content` is the stored file, and the others are what it holds."""

    content: bytes
    arrays: Arrays
    about: dict[str, Any]
    totals: Totals | None

    def forecast(self, horizon: int, paths: int, seed: int, shares: Paths | None = None) -> MoneyForecast:
        assert shares, "these models always had shares"
        stored, dates, rng = self.arrays, shares.dates, np.random.default_rng([seed, 1])
        plan = Plan(stored["plan_dates"], stored["plan_amounts"], stored["plan_sds"], *stored["plan_otherwise"])
        planned, has_views = plan.simulate(dates, paths, rng), "gains" in stored
        unplanned, modelled = np.isnan(planned[0]), np.zeros(planned.shape)
        if unplanned.any():
            if self.totals is None:
                raise InputError(
                    f"The plan has no amount for {dates[unplanned][0]}, and this model has no forecast of the total. "
                    "Shorten the horizon, or extend the plan and fit again."
                )
            modelled = self.totals.simulate(shares.as_of, int((dates[-1] - shares.as_of).astype(int)), paths, rng)
            modelled *= to_the_median(dates, modelled) if has_views else 1
        totals = np.where(unplanned, modelled, planned)
        amounts = (np.nan_to_num(planned) if has_views else totals)[..., None] * shares.shares

        as_of, (spread, booked) = shares.as_of, _standing(stored)
        reached = months_between(as_of + 1, dates[-1] + spread.edges[-1] - 1)
        months = np.union1d(reached, month_of(as_of + 1 + np.flatnonzero(booked)))
        to_book = np.pad(month_paths(spread, dates, reached, amounts, rng), ((0, 0), (0, len(months) - len(reached))))
        outlook = {"dates": dates, "expected": amounts.mean(axis=0), "booked": booked, "months": months}
        outlook |= {"to_book": to_book, "to_add": spread.recognised(dates, outlook["expected"], as_of)}
        if has_views:
            expected = np.einsum("pd,pdb->db", modelled, shares.shares) / paths
            outlook, factors = with_views(outlook, stored, spread, self.totals, expected, unplanned, rng)
            amounts = totals[..., None] * shares.shares * factors
        outlook |= {"weights": spread.weights, "lumps": spread.lumps, "tail": np.zeros(0)}
        about = self.about | {"as_of": as_of, "edges": spread.edges, "is_planned": not unplanned.all()}
        table = forecast_table(replace(shares, shares=amounts, mean=outlook["expected"]), self.about["market"])
        return MoneyForecast(earlier_projection(stored | outlook, about), table)


def _standing(stored: Arrays) -> tuple[Spread, np.ndarray]:
    """The spread, and what is booked by day. Format 2 held the last year's bookings themselves."""
    edges = tuple(stored["edges"].tolist())
    if "span" not in stored:
        return Spread(edges, stored["weights"], stored["lumps"]), stored["booked"]
    (start, as_of), leads = (
        stored["span"],
        Changes.as_booked(stored["lead_dates"], stored["lead_days"], stored["lead_amounts"]),
    )
    spread = learn_spread(leads.take((leads.booked_on > as_of - 365) & (leads.booked_on >= start)), edges)
    due = leads.take(leads.recognised_on > as_of)
    estimated = spread.recognised(stored["dates"], np.nan_to_num(stored["amounts"]), as_of)
    exact = np.bincount((due.recognised_on - as_of).astype(int) - 1, np.nan_to_num(due.amounts), len(estimated))
    return spread, exact + fit_to(estimated, len(exact))


def earlier_projection(outlook: Arrays, about: dict[str, Any]) -> Projection:
    as_of, months, nothing = np.datetime64(about["as_of"], "D"), outlook["months"], np.zeros(0)
    spread, mix = Spread(tuple(about["edges"]), outlook["weights"], outlook["lumps"]), outlook["expected"].sum(axis=0)
    to_add = outlook.get("to_add", spread.recognised(outlook["dates"], outlook["expected"], as_of))
    to_cancel = outlook.get("to_cancel", nothing)
    # Pickup was kept by month, NaN from where it was not known.
    came = outlook.get("came_last_year", nothing)[: len(months)]
    known = months[: len(came)][~np.isnan(came)]
    came = (
        shaped(fit_to(to_add, days_until_end(as_of, known)), came[: len(known)], as_of, known)
        if len(known)
        else nothing
    )
    rows = outlook.get("record", np.zeros((0, 6)))[:, :6].T
    record = [*rows[:2].astype(int).astype("datetime64[D]"), *rows[2:]]
    curves = None
    if "curves" in outlook:
        curves = Curves(outlook["curve_months"], *outlook["curves"], np.full(len(outlook["curve_months"]), np.nan))  # type: ignore[call-arg]
    return Projection(
        market=about["market"],
        currency=about["currency"],
        as_of=as_of,
        made_on=as_of,
        covered_until=outlook["dates"][-1] + spread.edges[0],
        recognised=outlook.get("recognised", nothing),
        booked=outlook["booked"],
        to_add=to_add,
        to_cancel=to_cancel,
        tail=outlook["tail"],
        came_last_year=came,
        months=months,
        surprises=outlook["to_book"] - by_month(to_add, as_of, months) + by_month(to_cancel, as_of, months),
        by_lead=spread.by_lead(quotient(mix, mix.sum())),
        curves=curves,
        record=record_table(dict(zip(RECORD_KEY + RECORD_AMOUNTS, record, strict=True))),
        errors=PastErrors(outlook["error_weeks"], outlook["errors"]),
        notes=tuple(Note(**note) for note in about.get("notes", ())),
        is_planned=about.get("is_planned", False),
    )
