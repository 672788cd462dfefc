"""Forecast a business's own past from every month's end, on the books as they then stood, and score it."""

import datetime as dt
import logging
from contextlib import suppress

import numpy as np
import pandas as pd

from bdarma_ops.books.books import Books
from bdarma_ops.config import Config
from bdarma_ops.data.allocations import Reading
from bdarma_ops.data.months import between
from bdarma_ops.errors import NO_MONTHS, InputError
from bdarma_ops.model.forecasting.summary import quantile_columns
from bdarma_ops.monthly.booked.opening import open_books
from bdarma_ops.monthly.groups.currencies import exchange_rates, settle_currency, why_not_added
from bdarma_ops.monthly.groups.rollup import Member, market_groups, roll_up
from bdarma_ops.monthly.settings import Money
from bdarma_ops.periods.calendars import MONTH, QUARTER, Calendar, Period
from bdarma_ops.periods.own_forecasts import read_own_forecasts, with_own_forecasts
from bdarma_ops.periods.scopes import Scope, scopes_of
from bdarma_ops.reading import Given
from bdarma_ops.shares.rules import check_books
from bdarma_ops.shares.timeline import lay_out
from bdarma_ops.support.blas import one_blas_thread
from bdarma_ops.support.progress import working
from bdarma_ops.workflow.at_once import naming, prepare_markets, wanted_markets
from bdarma_ops.workflow.periods import read_periods

log = logging.getLogger(__name__)


def backtest_months(config: Config, reading: Reading, as_of: dt.date | None, own: Given | None = None) -> pd.DataFrame:
    """A row for each market or group, month's end, and later month or quarter that has since ended.

    `own` is a table of the business's own past forecasts. Nobody knows what a plan was then, so none is used.
    """
    config, (calendar, _) = _without_plans(config), read_periods(config)
    today, currencies = _books_today(config, reading, as_of)
    groups = market_groups(list(today), config.rollup)
    if notice := why_not_added(currencies, config.rollup):
        log.warning("No group is backtested. %s", notice)
    adds_up = not notice and (len(today) > 1 or bool(config.rollup.groups))
    currency, rates = exchange_rates(currencies, config.rollup) if not notice else (None, {})
    theirs = None if own is None else read_own_forecasts(own, calendar, config.source, [*today, *groups])

    first, last = min(books.start for books in today.values()), max(books.as_of for books in today.values())
    origins = [month.ends_on for month in calendar.of_kind(MONTH) if first <= np.datetime64(month.ends_on) < last]
    finals, tables = {name: books.by_day(first - 1) for name, books in today.items()}, []
    with working(f"Forecasting from {len(origins)} month ends"), one_blas_thread():
        for day in (day for day in origins if _periods_after(calendar, day, last)):
            for scope in _scopes_on(config, reading, [name for name in today if today[name].as_of > day], day, adds_up):
                until = min(scope.projection.covered_until, *(today[name].as_of for name in scope.rates))
                if periods := _periods_after(calendar, day, until):
                    starts, ends = np.array([(each.starts_on, each.ends_on) for each in periods], "datetime64[D]").T
                    actual = sum(
                        rate * between(finals[name], first, starts, ends) for name, rate in scope.rates.items()
                    )
                    tables.append(_rows(scope, periods, starts, ends).assign(actual=actual))
    if not tables:
        raise InputError(
            f"There is nothing to backtest: no whole month within the horizon follows a month's end from {first} to "
            f"{last}. Supply a longer history, or a horizon of at least 31 days.",
            code=NO_MONTHS,
        )
    rows = (
        pd.concat(tables)
        .dropna(subset="mean")
        .sort_values(["is_group", "market"], ascending=[False, True], kind="stable")
    )
    rows.insert(rows.shape[1] - 1, "pickup", rows.pop("pickup"))
    if theirs is not None:
        by_group = {name: {market: rates[market] for market in own} for name, own in groups.items() if adds_up}
        rows = with_own_forecasts(rows, theirs, by_group)
    if not any(currencies.values()):
        currencies = dict.fromkeys(currencies, currency)
    labels = [currency if is_group else currencies[name] for name, is_group in rows[["market", "is_group"]].to_numpy()]
    return rows.assign(currency=[label or "" for label in labels]).reset_index(drop=True)


def _without_plans(config: Config) -> Config:
    no_plan = {"planned_fees": None, "plan_sd": 0.0}
    if any(
        each.money and each.money.planned_fees is not None
        for each in (config, *map(config.for_market, config.overrides))
    ):
        log.info("The backtest does without the plan, since what was planned at each past day is not known.")
    overrides = {
        market: own | {"money": own["money"] | no_plan} if own.get("money") else own
        for market, own in config.overrides.items()
    }
    money = config.money and config.money.model_copy(update=no_plan)
    return config.model_copy(update={"money": money, "overrides": overrides})


def _books_today(
    config: Config, reading: Reading, as_of: dt.date | None
) -> tuple[dict[str, Books], dict[str, str | None]]:
    """Each market's checked books, which hold the actuals, and its currency."""
    books, currencies = {}, {}
    for allocations, where in wanted_markets(config, reading):
        own = config.for_market(name := allocations.market)
        with naming(where):
            if allocations.unit == "shares":
                raise InputError("The input is shares, so it has no fees to backtest. Supply amounts.", code=NO_MONTHS)
            check_books(timeline := lay_out(allocations, own.data, as_of), own.data)
            books[name] = open_books(allocations, timeline, own.money or Money())
            currencies[name] = settle_currency(allocations, own.money or Money())
    return books, currencies


def _scopes_on(config: Config, reading: Reading, markets: list[str], day: dt.date, adds_up: bool) -> list[Scope]:
    """The groups and markets as they were forecast on that day. A market that had no fees yet is in none."""
    then = Reading({})
    for name in markets:
        with suppress(InputError):
            lay_out(allocations := reading.stood_on(name, day), config.for_market(name).data, day)
            then.markets[name] = allocations
    projections = [
        job.money.forecast(job.config.forecast.horizon, job.config.forecast.paths, config.seed).projection
        for job in prepare_markets(
            config.model_copy(update={"markets": ()}), then, day, with_shares=False, is_replay=True
        )
        if job.money
    ]
    members, names = [Member(each.market, each) for each in projections], {each.market for each in projections}
    groups = {
        name: own for name, listed in config.rollup.groups.items() if (own := tuple(m for m in listed if m in names))
    }
    settings = config.rollup.model_copy(update={"groups": groups})
    rolled = roll_up(members, settings, np.datetime64(day), config.seed) if adds_up and members else None
    return scopes_of(members, rolled, np.datetime64(day), postings={})


def _periods_after(calendar: Calendar, day: dt.date, until: np.datetime64) -> list[Period]:
    """The months, and then the quarters, that end after `day` and by `until`."""
    last = until.astype(dt.date)
    return [each for kind in (MONTH, QUARTER) for each in calendar.of_kind(kind) if day < each.ends_on <= last]


def _rows(scope: Scope, periods: list[Period], starts: np.ndarray, ends: np.ndarray) -> pd.DataFrame:
    """A quarter that began before the history has no `mean`."""
    figures, kinds = scope.projection.between(starts, ends), [each.kind for each in periods]
    paths = figures.recognised + figures.booked + figures.to_book
    return pd.DataFrame(
        {
            "market": scope.name,
            "as_of_date": scope.projection.as_of.item(),
            "kind": kinds,
            "starts_on": starts.astype(object),
            "ends_on": ends.astype(object),
            "period": [each.name for each in periods],
            "ahead": [kinds[: place + 1].count(kind) for place, kind in enumerate(kinds)],
            "is_group": scope.is_group,
            "recognised": figures.recognised,
            "booked": figures.booked,
            "mean": paths.mean(axis=0),
            **quantile_columns(paths),
            "pickup": figures.recognised + figures.pickup,
        }
    )
