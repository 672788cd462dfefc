"""Check a market, make its months from its books, and pose its models. This is quick, and finds all bad input."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bdarma_ops.books.books import Books
from bdarma_ops.config import Config
from bdarma_ops.data.allocations import Allocations, Note
from bdarma_ops.errors import BdarmaError, NoModelError
from bdarma_ops.model.definition.series import Series
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.families import Problem, make_problem
from bdarma_ops.model.forecast import check_horizon
from bdarma_ops.monthly.booked.opening import with_edges
from bdarma_ops.monthly.booking_days.plan import read_plan
from bdarma_ops.monthly.fitting import DailyTotal, daily_total, money_model
from bdarma_ops.monthly.model import MoneyModel
from bdarma_ops.reading import Given
from bdarma_ops.reading.side_tables import read_side_table
from bdarma_ops.shares.repair import repair_notes, to_series
from bdarma_ops.shares.rules import FailedChecksError, check_books, shares_failures
from bdarma_ops.shares.timeline import Timeline, lay_out
from bdarma_ops.shares.unseen import unseen_notes
from bdarma_ops.workflow.missing import MissingShares

# Without months, a short history matters only to a horizon of more days than this.
NEAR_HORIZON = 90
# A share is fixed if on most days it lies within this part of its median.
FIXED_SHARE = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Job:
    """A market that is ready to forecast. `config` has its overrides, and `horizon` is None while that is open.

    It has `books` and `money` if it is to have months. It has `shares`, and perhaps `total`, if those are to be fitted.
    """

    config: Config
    allocations: Allocations
    timeline: Timeline
    horizon: int | None
    books: Books | None = None
    money: MoneyModel | None = None
    shares: Problem | None = None
    total: DailyTotal | None = None
    missing: MissingShares | None = None

    @property
    def market(self) -> str:
        return self.allocations.market

    @property
    def notes(self) -> tuple[Note, ...]:
        return market_notes(self.config, self.timeline, self.shares, self.missing)

    def without_shares(self, error: BdarmaError) -> "Job":
        """Go on with the months alone. If the market has none, the error stands."""
        if self.money is None:
            raise error
        return replace(self, shares=None, total=None, missing=MissingShares.of(error))


def open_market(
    config: Config,
    allocations: Allocations,
    as_of: dt.date | None,
    plan: pd.DataFrame | None = None,
    *,
    is_validated: bool = False,
    is_horizon_open: bool = False,
) -> Job:
    """The pipeline's data `is_validated`: it has met the same rules in a step of its own, as expectations."""
    timeline = lay_out(allocations, config.data, as_of)
    if not is_validated:
        check_books(timeline, config.data)
    job = Job(config, allocations, timeline, None if is_horizon_open else config.forecast.horizon)
    if config.money is None:
        return job
    planned = read_plan(config.money, job.market, config.source, plan)
    money, books = money_model(allocations, timeline, config.money, planned, job.horizon, config.model)
    money.booking_dates(job.horizon or 7)
    return replace(job, books=books, money=money)


def with_models(job: Job, spec: ModelSpec, covariates: Given | None = None) -> Job:
    """Pose the model of the shares, and that of the daily total. Raises `NoModelError` if the market suits none."""
    config, timeline = job.config, job.timeline
    require_shares(config, timeline)
    series = shares_series(config, job.allocations, timeline, spec, covariates)
    problem = make_problem(spec, series)
    if job.horizon:
        check_horizon(problem, timeline.as_of, job.horizon, config.forecast.paths)
    if job.books is None or config.money is None:
        return replace(job, shares=problem)
    total = daily_total(job.allocations, timeline, job.books, problem.spec, problem.series, config.money)
    return replace(job, shares=problem, total=total)


def require_shares(config: Config, timeline: Timeline) -> None:
    """Raise unless a model of the shares may be tried."""
    failures = shares_failures(timeline, config.data)
    if refused := [failure for failure in failures if failure.code == "zero_share"]:
        raise FailedChecksError(refused)
    if failures:
        raise NoModelError(failures[0].message, code=failures[0].code)
    if config.money and config.source.is_spread and _has_a_fixed_share(timeline):
        message = "Most days' shares hardly vary, as with contracts of one length, so they need no model."
        raise NoModelError(message, code="frozen_shares")


def _has_a_fixed_share(timeline: Timeline) -> bool:
    """The Dirichlet has no room for a bucket that takes the same part of nearly every day."""
    amounts = timeline.allocations.amounts
    shares = amounts / amounts.sum(axis=1, keepdims=True)
    usual = np.median(shares, axis=0)
    is_fixed = np.median(np.abs(shares - usual), axis=0) < FIXED_SHARE * usual
    return bool((is_fixed & (usual < 1)).any())


def shares_series(
    config: Config, allocations: Allocations, timeline: Timeline, spec: ModelSpec, covariates: Given | None = None
) -> Series:
    """The repaired history, with the covariates that `spec` uses: those given, or else the configured ones."""
    given = config.covariates if covariates is None else covariates
    table = read_side_table(given, spec.covariates, allocations.market, config.source)
    return with_edges(to_series(timeline, config.data, table), allocations, config.money)


def market_notes(
    config: Config, timeline: Timeline, shares: Problem | None, missing: MissingShares | None = None
) -> tuple[Note, ...]:
    """All that was dropped, repaired or suspected on the way to the models. The months add their own."""
    notes = repair_notes(timeline, config.data) + unseen_notes(shares.spec, shares.series) if shares else timeline.notes
    days = int((timeline.as_of - timeline.dates[0]).astype(int)) + 1
    if days < 365 and (config.money or config.forecast.horizon > NEAR_HORIZON):
        message = "With under a year of history there is no yearly season to go by, so far intervals may be too narrow."
        notes += (Note("short_history", days, message, warning=True),)
    return notes + ((missing.note,) if missing else ())
