"""Bring the views of each month together, and scale the days still to book so that they add up to the result."""

from dataclasses import dataclass, replace

import numpy as np

from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats, Mask
from bdarma_ops.money.booked.spread import Spread
from bdarma_ops.money.booked.standing import Standing
from bdarma_ops.money.months import between, by_month, fit_to, month_after, month_of, months_from, quotient
from bdarma_ops.money.outlook import Outlook
from bdarma_ops.money.views.consensus import consensus
from bdarma_ops.money.views.evidence import MONTHS, Evidence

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


def reconciled(
    planned: Outlook, books: Standing, evidence: Evidence, days: BookingDays, rng: np.random.Generator
) -> tuple[Outlook, Floats]:
    """`planned` has the planned days alone, and no cancellations.

    Also gives the factors, `(days, buckets)`, that make the amounts of the other days add up to the months.
    """
    as_of, spread, months = planned.as_of, planned.spread, planned.months
    open_amounts = days.amounts * days.unplanned[:, None]
    to_add = spread.recognised(days.dates, open_amounts, as_of)
    new, standing = 1 - evidence.survival.new, 1 - evidence.survival.standing[1:]
    losing = replace(spread, weights=spread.weights * fit_to(new, spread.edges[-1], new[-1]))
    washed = books.booked.clip(0) * fit_to(standing, len(books.booked), standing[-1])
    booked, wash = by_month(books.booked, as_of, months), by_month(washed, as_of, months)
    # The views leave the one-offs out, so these are not expected to cancel either.
    wash[:MONTHS] *= quotient(evidence.views.booked[: len(months)], booked[:MONTHS], 1).clip(0, 1)

    dates, usual = _to_the_last_month(days, as_of, months_from(days.dates[-1] + spread.edges[-1], 2)[1])
    gross, lost = (by_month(each.recognised(dates, usual, as_of), as_of, months) for each in (spread, losing))
    kept = 1 - quotient(lost, gross)
    totals = np.bincount((dates - as_of).astype(int) - 1, usual.sum(axis=1))
    own = (gross + by_month(np.convolve(totals, evidence.first_sights), as_of, months)) * kept - wash
    is_seen = (month_after(months) - 1 <= days.dates[-1] + spread.edges[0]) & days.amounts.any()
    gain, scale = _gains(evidence, books, months, booked, own, is_seen)

    wanted = (gain + wash).clip(0) / kept
    factors, added = quotient(wanted, gross), by_month(to_add, as_of, months)
    added *= factors
    if days.unplanned.any():
        wash = np.maximum(wash, -gain)
    lost_of_plan = by_month(losing.recognised(planned.dates, planned.expected, as_of), as_of, months)
    to_cancel = wash + added * (1 - kept) + lost_of_plan

    doubted = np.minimum(
        quotient(added + wash, wanted + wash), 1 if days.unplanned.any() else quotient(wash, gross + wash)
    )
    room = added * kept - wash + np.minimum(booked.clip(0), MOST_CANCELLED * wash)
    surprises = evidence.calibration.surprises(room, scale * doubted, len(planned.to_book), rng)

    length = len(planned.to_add)
    rhythm = evidence.views.rhythm.postings(as_of + 1 + np.arange(length))
    to_add = planned.to_add + _shaped(to_add * rhythm, added, as_of, months)
    length = max(length, len(washed))
    cancels = _shaped(fit_to(washed, length), wash, as_of, months)
    cancels += _shaped(fit_to(to_add, length), to_cancel - wash, as_of, months)
    cells = _by_cell(spread, days.dates, months, factors)
    outlook = replace(
        planned,
        expected=(expected := planned.expected + open_amounts * cells),
        tail=books.tail(days.dates, expected.sum(axis=1)),
        to_book=planned.to_book + added - to_cancel + surprises,
        to_add=to_add,
        to_cancel=cancels,
        record=evidence.record[:, :6],
        views=_each_view(evidence, booked, np.where(is_seen, own, np.nan), gain),
    )
    return outlook, np.where(days.unplanned[:, None], cells, 1)


def _to_the_last_month(days: BookingDays, as_of: np.datetime64, end: np.datetime64) -> tuple[Dates, Floats]:
    """The views are of whole months, so the days beyond the horizon are taken to be like those within it."""
    usual, later = days.amounts / days.lift[:, None], np.arange(days.dates[-1] + 1, end)
    daily = usual.sum(axis=0) / (days.dates[-1] - as_of).astype(int)
    return np.r_[days.dates, later], np.r_[usual, np.tile(daily, (len(later), 1))]


def _gains(
    evidence: Evidence, books: Standing, months: Dates, booked: Floats, own: Floats, is_seen: Mask
) -> tuple[Floats, Floats]:
    """Each month's net gain and its standard error. `own` is the gain that the booking days give.

    Beyond a year, that is corrected as the same month is in the first year.
    """
    views, count = evidence.views, len(months)
    gain, guess = consensus(views, fit_to(np.where(is_seen, own, np.nan), MONTHS, np.nan))
    scale = guess * evidence.calibration.scales
    years, same = np.divmod(np.arange(count), MONTHS)
    stands = booked.copy()
    stands[0] += between(books.recognised, books.as_of + 1 - len(books.recognised), months[:1], months[:1] + 31)[0]
    later = (stands + own) * quotient(stands[same] + gain[same], (stands + own)[same], 1) - stands
    furthest = quotient(scale[1:].sum(), (views.booked + gain)[1:].sum()) * np.sqrt(1 + years) * (stands + later)
    return np.where(years, np.maximum(later, own.clip(max=0)), gain[same]), np.where(years, furthest, scale[same])


def _shaped(daily: Floats, sums: Floats, as_of: np.datetime64, months: Dates) -> Floats:
    """`daily`, scaled to each month's sum. A month in which it has nothing is filled evenly."""
    index = np.searchsorted(months, as_of + 1 + np.arange(len(daily)), "right") - 1
    daily = np.where(by_month(daily, as_of, months)[index] > 0, daily, 1.0)
    return (
        daily
        * quotient(sums, by_month(daily, as_of, months))[index]
        * (month_of(as_of + 1 + np.arange(len(daily))) == months[index])
    )


def _by_cell(spread: Spread, dates: Dates, months: Dates, factors: Floats) -> Floats:
    """Each day and bucket takes the factors of the months on which it falls."""
    return (spread.before(dates, month_after(months)) - spread.before(dates, months)) @ factors


def _each_view(evidence: Evidence, booked: Floats, own: Floats, gain: Floats) -> Floats:
    count = min(len(booked), MONTHS)
    return booked[:count] + np.vstack([evidence.views.gains[:, :count], own[:count], gain[:count]])
