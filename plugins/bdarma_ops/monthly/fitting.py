"""Set a market's money up, which is quick and finds every fault of the input, and then fit its daily total."""

from dataclasses import dataclass, replace

import numpy as np

from bdarma_ops.books.books import RECENT_DAYS
from bdarma_ops.data.allocations import Allocations, Note
from bdarma_ops.errors import FitError, InputError
from bdarma_ops.model.definition.cadence import Dates, calendar
from bdarma_ops.model.definition.series import Floats, Mask, Series
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.families.moving.problem import MovingProblem
from bdarma_ops.model.families.moving.volume import weekdays
from bdarma_ops.model.forecasting.paths import target_dates
from bdarma_ops.monthly.booked.books import ledger_from_shares, ledger_notes, open_ledger
from bdarma_ops.monthly.booked.one_offs import without_one_offs
from bdarma_ops.monthly.booked.standing import standing
from bdarma_ops.monthly.daily_total.plan import Plan
from bdarma_ops.monthly.daily_total.total_fit import fit_total
from bdarma_ops.monthly.daily_total.totals import Totals, total_problem, total_spec
from bdarma_ops.monthly.forecast import MoneyModel
from bdarma_ops.monthly.groups.currencies import settle_currency
from bdarma_ops.monthly.groups.dependence import NO_ERRORS
from bdarma_ops.monthly.settings import Money
from bdarma_ops.monthly.views.evidence import gather
from bdarma_ops.shares.timeline import Timeline
from bdarma_ops.support.progress import working


@dataclass(frozen=True, eq=False)
class MoneyProblem:
    """`model` still lacks its totals. `totals` is None where the plan covers the horizon."""

    model: MoneyModel
    totals: MovingProblem | None
    constant: float
    trading: Floats


def money_problem(
    allocations: Allocations,
    timeline: Timeline,
    spec: ModelSpec,
    shares: Series,
    settings: Money,
    plan: Plan,
    targets: Dates | None,
) -> MoneyProblem:
    """`allocations` are as read, and `shares` is the series that was made from `timeline`.

    Without `targets` the horizon is still open, so the total is fitted unless the plan covers every day.
    """
    is_open = targets is None and allocations.unit == "amounts" and np.isnan(plan.otherwise)
    targets = target_dates(shares, timeline.as_of, 7)[:1] if targets is None else targets
    planned, _ = plan.on(targets)
    unplanned = targets[np.isnan(planned)]
    if allocations.unit == "shares" and len(unplanned):
        raise InputError(
            f"The input is shares, so it has no totals to forecast, and no plan covers {unplanned[0]} to "
            f"{unplanned[-1]}. Supply amounts, or plan each day with money.planned_fees (--planned-fees)."
        )
    ledger = open_ledger(allocations, timeline, settings)
    ledger = ledger_from_shares(ledger, plan) if allocations.unit == "shares" else ledger
    notes = ledger_notes(allocations, ledger, settings)
    if len(plan.dates) and len(unplanned) and not is_open:
        message = (
            f"The plan covers {len(targets) - len(unplanned)} of the horizon's {len(targets)} dates. The totals of "
            f"the others, from {unplanned[0]}, are forecast."
        )
        notes.append(Note("unplanned_days", len(unplanned), message, warning=len(unplanned) == len(targets)))

    amounts = np.zeros((len(timeline.dates), len(allocations.buckets)))
    amounts[timeline.present] = timeline.allocations.amounts
    known = _known_days(allocations, timeline)
    books, evidence, errors = standing(ledger, has_past=allocations.unit == "amounts"), None, NO_ERRORS
    ordinary = without_one_offs(ledger)
    if allocations.unit == "amounts":
        notes += ordinary.notes
        unknown = np.union1d(_unknown_days(timeline, known), np.intersect1d(ordinary.days, ledger.dates))
        evidence, errors = gather(ledger, ordinary.ledger, unknown)
    currency = settle_currency(allocations, settings)
    model = MoneyModel(allocations.market, currency, books, plan, errors, tuple(notes), evidence=evidence)

    totals, trading = np.where(timeline.present, amounts.sum(axis=1), np.nan), _trading(timeline, known)
    if not (is_open or len(unplanned)):
        return MoneyProblem(model, None, np.nan, trading)
    if np.ptp(totals[shares.observed]) < 1e-6 * np.nanmean(totals):
        raise InputError(
            "The fees add up to the same total on every day, so they look like shares, and there is no total to "
            "forecast. Supply amounts, or plan each day with money.planned_fees (--planned-fees)."
        )
    return MoneyProblem(
        model, *total_problem(total_spec(spec, settings.trend_sd), shares, totals, ordinary.days), trading
    )


def fit_money(problem: MoneyProblem, seed: int) -> MoneyModel:
    if problem.totals is None:
        return problem.model
    try:
        with working(f"{problem.model.market}: fitting the daily total"):
            posterior = fit_total(problem.totals, seed)
    except FitError as error:
        raise FitError(f"The daily total: {error} A plan (money.planned_fees) needs no such fit.") from None
    return replace(problem.model, totals=Totals(posterior, problem.constant, problem.trading))


def _known_days(allocations: Allocations, timeline: Timeline) -> Mask:
    """A day without a row had no fees if the rows are bookings. In daily totals it is merely missing."""
    listed = np.isin(timeline.dates, allocations.dates) | bool(len(allocations.leads))
    return listed & ~timeline.excluded


def _unknown_days(timeline: Timeline, known: Mask) -> Dates:
    """These include any by which the data stops short of the as-of date."""
    days = calendar(timeline.dates[0], timeline.as_of, timeline.cadence)
    return np.r_[timeline.dates[~known], days[days > timeline.known_to]]


def _trading(timeline: Timeline, known: Mask) -> Floats:
    """Each weekday's part of the last year's known days that had fees. A weekday that is never known is closed."""
    recent = known & (timeline.dates > timeline.dates[known][-1] - RECENT_DAYS)
    days = weekdays(timeline.dates[recent])
    return np.bincount(days, timeline.present[recent], 7) / np.bincount(days, minlength=7).clip(1)
