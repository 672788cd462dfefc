"""Take all markets through the workflow in one go, with no lake, MLflow or Airflow."""

import datetime as dt
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from bdarma_ops.books.accounts import keep_accounts
from bdarma_ops.config import Config
from bdarma_ops.data.allocations import Allocations, Note, Reading
from bdarma_ops.errors import NO_MONTHS, UNKNOWN_MARKET, BdarmaError, FitError, InputError, NoModelError
from bdarma_ops.monthly.groups.currencies import exchange_rates, why_not_added
from bdarma_ops.monthly.groups.rollup import Member, RolledUp, market_groups, roll_up
from bdarma_ops.monthly.settings import Money
from bdarma_ops.monthly.tables import empty_forecast_table
from bdarma_ops.periods.adjustments import Adjustment
from bdarma_ops.periods.own_calendar import closing_of
from bdarma_ops.periods.review import Review
from bdarma_ops.reading import Given
from bdarma_ops.shares.repair import announce
from bdarma_ops.support.blas import one_blas_thread
from bdarma_ops.support.progress import working
from bdarma_ops.workflow.borrowing import Lenders
from bdarma_ops.workflow.fitting import fit_money, fit_shares
from bdarma_ops.workflow.forecasting import MarketForecast, forecast_market
from bdarma_ops.workflow.gate import with_doubts
from bdarma_ops.workflow.periods import WEEK, check_periods, review_of
from bdarma_ops.workflow.preparing import Job, open_market, with_models

log = logging.getLogger(__name__)


def wanted_markets(config: Config, reading: Reading) -> Iterator[tuple[Allocations, str]]:
    """Each with the words that name it in a message, which a lone market does without."""
    found = [*reading.markets, *reading.failures]
    for name in dict.fromkeys(config.markets or found):
        where = f"{name}: " if len(found) > 1 else ""
        if name in reading.failures:
            raise InputError(f"{where}{reading.failures[name]}")
        if name not in reading.markets:
            raise InputError(f"There is no market {name!r}. Choose from {', '.join(found)}.", code=UNKNOWN_MARKET)
        yield reading.markets[name], where


@contextmanager
def naming(where: str) -> Iterator[None]:
    """Say whose the bad input is."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}{error}", code=error.code) from None


def prepare_markets(
    config: Config,
    reading: Reading,
    as_of: dt.date | None,
    *,
    with_shares: bool,
    covariates: Given | None = None,
    plan: pd.DataFrame | None = None,
    is_replay: bool = False,
) -> list[Job]:
    """Every market is checked before the first is fitted. A replay of a past day is neither checked nor told of."""
    jobs = []
    for allocations, where in wanted_markets(config, reading):
        with naming(where), one_blas_thread():
            job = open_market(config.for_market(allocations.market), allocations, as_of, plan, is_validated=is_replay)
            try:
                job = with_models(job, config.model, covariates) if with_shares else job
            except NoModelError as error:
                job = job.without_shares(error)
        announce(() if is_replay else job.notes, where)
        jobs.append(job)
    lenders = Lenders.in_a_reading(config, reading, as_of, jobs)
    return [lenders.lend_to(job) for job in jobs]


def prepare_with_any_months(
    config: Config, reading: Reading, as_of: dt.date | None, covariates: Given | None = None
) -> tuple[Config, list[Job], tuple[Note, ...]]:
    """The shares, and the months too if the input can give them. If not, `money` is unset, and a note says why."""
    try:
        config = config.model_copy(update={"money": config.money or Money()})
        return config, prepare_markets(config, reading, as_of, with_shares=True, covariates=covariates), ()
    except InputError as error:
        if error.code != NO_MONTHS:
            raise
        announce(notes := (Note(NO_MONTHS, 1, f"There are no months. {error}"),))
    config = config.model_copy(update={"money": None})
    return config, prepare_markets(config, reading, as_of, with_shares=True, covariates=covariates), notes


def check_together(
    config: Config, jobs: list[Job], must_add_up: bool = True, adjustments: Sequence[Adjustment] | None = None
) -> None:
    """Refuse groups, rates, a calendar, a budget or adjustments that do not fit the markets."""
    currencies = {job.market: job.money.currency for job in jobs if job.money}
    market_groups(list(currencies), config.rollup)
    if must_add_up:
        exchange_rates(currencies, config.rollup)
    newest = max(job.timeline.as_of for job in jobs).astype(dt.date)
    check_periods(config, None if config.markets else list(currencies), currencies, newest, adjustments)


def run_market(job: Job, where: str = "") -> tuple[Job, MarketForecast]:
    """A market whose shares cannot be fitted still gets its months. The job then says what is `missing`."""
    config, told, posterior = job.config, set(job.notes), None
    try:
        posterior = fit_shares(job) if job.shares else None
    except FitError as error:
        job = job.without_shares(error)
    made = forecast_market(
        job.market, job.timeline.as_of, posterior, fit_money(job), config.forecast, config.seed, job.notes
    )
    made = with_doubts(made, config.gate)
    announce(tuple(note for note in made.notes if note not in told), where)
    return job, made


@dataclass(frozen=True, eq=False, repr=False)
class AllMarkets:
    """The forecasts of one go, and what they make together. Each table is cut when it is first asked for."""

    config: Config
    jobs: list[Job]
    forecasts: list[MarketForecast]
    adjustments: Sequence[Adjustment] | None = None

    @classmethod
    def run(
        cls, config: Config, jobs: list[Job], keeps_paths: bool = False, adjustments: Sequence[Adjustment] | None = None
    ) -> "AllMarkets":
        done = cls(config, [], [], adjustments)
        for job in jobs:
            with one_blas_thread():
                job, made = run_market(job, f"{job.market}: " if len(jobs) > 1 else "")
            done.jobs.append(job)
            done.forecasts.append(made if keeps_paths else replace(made, paths=None))
        return done

    @property
    def failures(self) -> dict[str, BdarmaError]:
        """Of the markets whose shares should have been forecast, and were not."""
        return {job.market: job.missing.error() for job in self.jobs if job.missing and job.missing.is_failure}

    def table(self, name: str) -> pd.DataFrame:
        """One of `FORECAST_TABLES`, of the markets that have it."""
        tables = [made.stamped(table) for made in self.forecasts if (table := made.table(name)) is not None]
        return pd.concat(tables or [self.forecasts[0].stamped(empty_forecast_table())], ignore_index=True)

    @cached_property
    def members(self) -> list[Member]:
        """As of the newest market's date."""
        projections = [made.projection for made in self.forecasts if made.projection]
        as_of = max(each.as_of for each in projections)
        return [
            Member(each.market, each)
            if each.as_of == as_of
            else Member(each.market, each, "behind", f"Its data ends on {each.as_of}.")
            for each in projections
        ]

    @cached_property
    def as_of(self) -> dt.date:
        return max(job.timeline.as_of for job in self.jobs).astype(dt.date)

    @cached_property
    def rolled(self) -> RolledUp:
        with working("Rolling up"), one_blas_thread():
            rolled = roll_up(
                self.members, self.config.rollup, max(job.timeline.as_of for job in self.jobs), self.config.seed
            )
        if note := rolled.table["note"].iloc[0]:
            log.warning("In the roll-up: %s", note)
        return rolled

    @cached_property
    def review(self) -> Review:
        """With the reconciliation of the last week. A lone market's rows are not repeated as those of `all`."""
        config, books = self.config, {job.market: job.books for job in self.jobs if job.allocations.unit != "shares"}
        notice = why_not_added({job.market: job.money.currency for job in self.jobs if job.money}, config.rollup)
        is_alone = len(self.members) == 1 and not config.rollup.groups and not config.rollup.rates
        closing = closing_of(config.periods, config.source)
        accounts = {
            market: keep_accounts(market, own, closing, own.as_of.astype(dt.date) - WEEK)
            for market, own in books.items()
            if own
        }
        postings, moves = (
            {name: own.postings for name, own in accounts.items()},
            [own.reconciliation for own in accounts.values()],
        )
        rolled = None if notice or is_alone else self.rolled
        review = review_of(config, self.members, rolled, self.as_of, postings, self.adjustments)
        return replace(review, notice=notice, reconciliation=pd.concat(moves or [pd.DataFrame()], ignore_index=True))
