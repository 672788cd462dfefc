"""Make a market's months from its books, which needs no model. Then, if it is wanted, fit its daily total."""

from dataclasses import dataclass, replace

import numpy as np

from bdarma_ops.books.books import RECENT_DAYS, Books
from bdarma_ops.data.allocations import Allocations, Note
from bdarma_ops.errors import NO_MONTHS, FitError, InputError
from bdarma_ops.model.definition.cadence import Dates, calendar
from bdarma_ops.model.definition.series import Floats, Mask, Series
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.families.moving.problem import MovingProblem
from bdarma_ops.model.families.moving.volume import weekdays
from bdarma_ops.monthly.booked.one_offs import without_one_offs
from bdarma_ops.monthly.booked.opening import books_from_shares, books_notes, open_books
from bdarma_ops.monthly.booked.standing import standing
from bdarma_ops.monthly.booking_days.plan import Plan
from bdarma_ops.monthly.booking_days.totals import Totals, total_problem, total_spec
from bdarma_ops.monthly.capacity import capacity_notes
from bdarma_ops.monthly.expectation import expect
from bdarma_ops.monthly.groups.currencies import settle_currency
from bdarma_ops.monthly.model import MoneyModel
from bdarma_ops.monthly.settings import Money
from bdarma_ops.shares.timeline import Timeline
from bdarma_ops.support.progress import working


def money_model(
    allocations: Allocations,
    timeline: Timeline,
    settings: Money,
    plan: Plan,
    horizon: int | None,
    spec: ModelSpec | None = None,
) -> tuple[MoneyModel, Books]:
    """This finds every fault of the input. Without a `horizon`, that is still open. `spec` has the holidays."""
    is_shares = allocations.unit == "shares"
    dates = calendar(timeline.dates[0], timeline.as_of + (horizon or 7), timeline.cadence)
    dates = dates[dates > timeline.as_of][: None if horizon else 1]
    unplanned = dates[np.isnan(plan.on(dates)[0])]
    if len(unplanned):
        _require_totals(allocations, timeline, unplanned)
    books = open_books(allocations, timeline, settings)
    books = books_from_shares(books, plan) if is_shares else books
    notes, expectation = books_notes(allocations, books, settings), None
    if len(plan.dates) and len(unplanned) and horizon:
        message = (
            f"The plan covers {len(dates) - len(unplanned)} of the horizon's {len(dates)} dates. The totals of "
            f"the others, from {unplanned[0]}, are forecast."
        )
        notes.append(Note("unplanned_days", len(unplanned), message, warning=len(unplanned) == len(dates)))
    if not is_shares:
        ordinary = without_one_offs(books)
        notes += ordinary.notes
        unknown = np.union1d(unknown_days(allocations, timeline), np.intersect1d(ordinary.days, books.dates))
        expectation, found = expect(books, ordinary.books, unknown, spec, settings.capacity is not None)
        notes += found
    stands = standing(books, has_past=not is_shares)
    notes += capacity_notes(stands, settings.capacity) if settings.capacity else []
    model = MoneyModel(
        market=allocations.market,
        currency=settle_currency(allocations, settings),
        first_day=timeline.dates[0],
        cadence=timeline.cadence,
        standing=stands,
        expectation=expectation,
        plan=plan,
        notes=tuple(notes),
        with_booking_days=settings.with_booking_days,
        capacity=settings.capacity,
    )
    return model, books


def _require_totals(allocations: Allocations, timeline: Timeline, unplanned: Dates) -> None:
    remedy = "Supply amounts, or plan each day with money.planned_fees (--planned-fees)."
    if allocations.unit == "shares":
        raise InputError(
            f"The input is shares, so it has no totals to forecast, and no plan covers {unplanned[0]} to "
            f"{unplanned[-1]}. {remedy}",
            code=NO_MONTHS,
        )
    if not len(allocations.leads) and timeline.present.sum() > 1 and _has_one_total(timeline):
        raise InputError(
            "The fees add up to the same total on every day, so they look like shares, and there is no total to "
            f"forecast. {remedy}",
            code=NO_MONTHS,
        )


def _has_one_total(timeline: Timeline) -> bool:
    totals = timeline.allocations.amounts.sum(axis=1)
    return bool(np.ptp(totals) < 1e-6 * totals.mean())


@dataclass(frozen=True, eq=False)
class DailyTotal:
    """The daily total, ready to be fitted. `Totals` describes the other fields."""

    problem: MovingProblem
    constant: float
    trading: Floats


def daily_total(
    allocations: Allocations, timeline: Timeline, books: Books, spec: ModelSpec, shares: Series, settings: Money
) -> DailyTotal | None:
    """`shares` is the series that was made from `timeline`. None where the total never varies, as with shares."""
    if allocations.unit == "shares" or _has_one_total(timeline):
        return None
    totals = np.full(len(timeline.dates), np.nan)
    totals[timeline.present] = timeline.allocations.amounts.sum(axis=1)
    problem = total_problem(total_spec(spec, settings.trend_sd), shares, totals, without_one_offs(books).days)
    return DailyTotal(*problem, _trading(allocations, timeline))


def with_totals(model: MoneyModel, total: DailyTotal | None, seed: int) -> MoneyModel:
    """This needs the compiled kernel, though not the sampler."""
    from bdarma_ops.monthly.booking_days.total_fit import fit_total

    if total is None:
        return model
    try:
        with working(f"{model.market}: fitting the daily total"):
            posterior = fit_total(total.problem, seed)
    except FitError as error:
        message = f"The daily total could not be fitted, so the table of amounts takes all days as alike. {error}"
        return replace(model, notes=(*model.notes, Note("no_daily_total", 1, message, warning=True)))
    return replace(model, totals=Totals(posterior, total.constant, total.trading))


def _known_days(allocations: Allocations, timeline: Timeline) -> Mask:
    """A day without a row had no fees if the rows are bookings. In daily totals it is merely missing."""
    listed = np.isin(timeline.dates, allocations.dates) | bool(len(allocations.leads))
    return listed & ~timeline.excluded


def unknown_days(allocations: Allocations, timeline: Timeline) -> Dates:
    """These include any by which the data stops short of the as-of date."""
    days = calendar(timeline.dates[0], timeline.as_of, timeline.cadence)
    return np.r_[timeline.dates[~_known_days(allocations, timeline)], days[days > timeline.known_to]]


def _trading(allocations: Allocations, timeline: Timeline) -> Floats:
    """Each weekday's part of the last year's known days that had fees. A weekday that is never known is closed."""
    known = _known_days(allocations, timeline)
    recent = known & (timeline.dates > timeline.dates[known][-1] - RECENT_DAYS)
    days = weekdays(timeline.dates[recent])
    return np.bincount(days, timeline.present[recent], 7) / np.bincount(days, minlength=7).clip(1)
