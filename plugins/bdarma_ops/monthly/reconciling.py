"""Bring the views of each month together, and scale the days still to book so that they add up to the result."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bdarma_ops.books.spread import Spread
from bdarma_ops.data.months import between, by_month, fit_to, month_after, month_of, months_from, quotient
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats, Mask
from bdarma_ops.monthly.booked.standing import Standing
from bdarma_ops.monthly.outlook import Outlook
from bdarma_ops.monthly.views.consensus import consensus
from bdarma_ops.monthly.views.evidence import Evidence
from bdarma_ops.monthly.views.methods import MONTHS

# No path loses more than this many times the cancellations that are expected.
MOST_CANCELLED = 3


@dataclass(frozen=True, eq=False)
class BookingDays:
    """What the model of booking days expects on `dates`, `(days, buckets)`, with no regard to a plan.

    `lift` is each day's factor for the user's events, shifts and covariates, of which the other views know nothing.
    """

    dates: Dates
    amounts: Floats
    lift: Floats
    unplanned: Mask


@dataclass(frozen=True, eq=False)
class _Route:
    """Whole months by way of the booking days: their `gross` new fees, the part `kept` of those, and the net `gain`.

    The horizon holds the part `within` of those fees, and a month `is_seen` if it holds all its booking days.
    """

    gross: Floats
    kept: Floats
    gain: Floats
    within: Floats
    is_seen: Mask


def reconciled(
    planned: Outlook, books: Standing, evidence: Evidence, days: BookingDays, rng: np.random.Generator
) -> tuple[Outlook, Floats]:
    """`planned` has the planned days alone, and no cancellations.

    Also gives the factors, `(days, buckets)`, that make the amounts of the other days add up to the months.
    """
    as_of, spread, months = planned.as_of, planned.spread, planned.months
    monthly = partial(by_month, as_of=as_of, months=months)
    booked, daily_wash, losing = monthly(books.booked), _wash(books, evidence), _losing(spread, evidence)
    wash = monthly(daily_wash)
    # The views leave the one-offs out, so these are not expected to cancel either.
    wash[:MONTHS] *= quotient(evidence.views.booked[: len(months)], booked[:MONTHS], 1).clip(0, 1)
    route = _route(planned, evidence, days, wash)
    gain, scale = _gains(evidence, books, months, booked, route)

    # The views are of all the days to come. The unplanned ones of the horizon get their part of that.
    wanted = (gain + wash).clip(0) / route.kept if days.unplanned.any() else np.zeros(len(months))
    wash = np.maximum(wash, -gain) if days.unplanned.any() else wash
    factors, unplanned = _factors(wanted, route), days.amounts * days.unplanned[:, None]
    daily = spread.recognised(days.dates, unplanned, as_of)
    added = factors * monthly(daily)
    lost = added * (1 - route.kept) + monthly(losing.recognised(planned.dates, planned.expected, as_of))

    room = added * route.kept - wash + np.minimum(booked.clip(0), MOST_CANCELLED * wash)
    scale *= quotient(added + wash, np.maximum(wanted, gain + wash) + wash).clip(max=1)
    surprises = evidence.calibration.surprises(room, scale, len(planned.to_book), rng)

    daily *= evidence.views.rhythm.postings(as_of + 1 + np.arange(len(daily)))
    to_add = planned.to_add + _shaped(daily, added, as_of, months)
    length = max(len(to_add), len(daily_wash))
    to_cancel = _shaped(fit_to(daily_wash, length), wash, as_of, months)
    to_cancel += _shaped(fit_to(to_add, length), lost, as_of, months)
    cells = (spread.before(days.dates, month_after(months)) - spread.before(days.dates, months)) @ factors
    expected = planned.expected + unplanned * cells
    outlook = replace(
        planned,
        expected=expected,
        tail=books.tail(days.dates, expected.sum(axis=1)),
        to_book=planned.to_book + added - wash - lost + surprises,
        to_add=to_add,
        to_cancel=to_cancel,
        record=evidence.record[:, :6],
        views=_each_view(evidence, booked, route, gain),
    )
    return outlook, np.where(days.unplanned[:, None], cells, 1)


def _wash(books: Standing, evidence: Evidence) -> Floats:
    """By day, what will be cancelled of the fees already booked."""
    lost = 1 - evidence.survival.standing[1:]
    return books.booked.clip(0) * fit_to(lost, len(books.booked), lost[-1])


def _losing(spread: Spread, evidence: Evidence) -> Spread:
    """Spreads only the part of new fees that will be cancelled."""
    lost = 1 - evidence.survival.new
    return replace(spread, weights=spread.weights * fit_to(lost, spread.edges[-1], lost[-1]))


def _route(planned: Outlook, evidence: Evidence, days: BookingDays, wash: Floats) -> _Route:
    as_of, spread, months = planned.as_of, planned.spread, planned.months
    dates, usual = _to_the_last_month(days, as_of, months_from(days.dates[-1] + spread.edges[-1], 2)[1])
    gross, lost = (
        by_month(each.recognised(dates, usual, as_of), as_of, months) for each in (spread, _losing(spread, evidence))
    )
    totals, kept = np.bincount((dates - as_of).astype(int) - 1, usual.sum(axis=1)), 1 - quotient(lost, gross)
    first_sights = by_month(np.convolve(totals, evidence.first_sights), as_of, months)
    is_seen = (month_after(months) - 1 <= days.dates[-1] + spread.edges[0]) & days.amounts.any()
    within = by_month(spread.recognised(days.dates, usual[: len(days.dates)], as_of), as_of, months)
    return _Route(gross, kept, (gross + first_sights) * kept - wash, quotient(within, gross, 1).clip(0, 1), is_seen)


def _factors(wanted: Floats, route: _Route) -> Floats:
    """The more of a month is booked beyond the horizon, the less its own factor says of the days within it."""
    usual = quotient(wanted[route.is_seen].sum(), route.gross[route.is_seen].sum(), 1)
    return quotient(wanted, route.gross) ** route.within * usual ** (1 - route.within)


def _to_the_last_month(days: BookingDays, as_of: np.datetime64, end: np.datetime64) -> tuple[Dates, Floats]:
    """The views are of whole months, so the days beyond the horizon are taken to be like those within it."""
    usual, later = days.amounts / days.lift[:, None], np.arange(days.dates[-1] + 1, end)
    daily = usual.sum(axis=0) / (days.dates[-1] - as_of).astype(int)
    return np.r_[days.dates, later], np.r_[usual, np.tile(daily, (len(later), 1))]


def _gains(evidence: Evidence, books: Standing, months: Dates, booked: Floats, route: _Route) -> tuple[Floats, Floats]:
    """Each month's net gain and its standard error.

    Beyond a year there is only the route of the booking days, corrected as the same month is in the first year.
    """
    views, own = evidence.views, route.gain
    gain, guess = consensus(views, fit_to(np.where(route.is_seen, own, np.nan), MONTHS, np.nan))
    scale = guess * evidence.calibration.scales
    years, same = np.divmod(np.arange(len(months)), MONTHS)
    stands = booked.copy()
    stands[0] += between(books.recognised, books.as_of + 1 - len(books.recognised), months[:1], months[:1] + 31)[0]
    later = (stands + own) * quotient(stands[same] + gain[same], (stands + own)[same], 1) - stands
    furthest = quotient(scale[1:].sum(), (views.booked + gain)[1:].sum()) * np.sqrt(1 + years) * (stands + later)
    return np.where(years, np.maximum(later, own.clip(max=0)), gain[same]), np.where(years, furthest, scale[same])


def _shaped(daily: Floats, sums: Floats, as_of: np.datetime64, months: Dates) -> Floats:
    """`daily`, scaled to each month's sum. A month in which it has nothing is filled evenly."""
    own = month_of(as_of + 1 + np.arange(len(daily)))
    index = np.searchsorted(months, own, "right") - 1
    daily = np.where(by_month(daily, as_of, months)[index] > 0, daily, own == months[index])
    return daily * quotient(sums, by_month(daily, as_of, months))[index]


def _each_view(evidence: Evidence, booked: Floats, route: _Route, gain: Floats) -> Floats:
    count, own = min(len(booked), MONTHS), np.where(route.is_seen, route.gain, np.nan)
    return booked[:count] + np.vstack([evidence.views.gains[:, :count], own[:count], gain[:count]])
