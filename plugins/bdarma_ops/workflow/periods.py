"""The fiscal calendar, the budget and the adjustments, from the configuration, and the review that they give."""

import datetime as dt
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bdarma_ops.books.postings import Postings
from bdarma_ops.config import Config
from bdarma_ops.errors import InputError
from bdarma_ops.monthly.groups.currencies import why_not_added
from bdarma_ops.monthly.groups.rollup import Member, RolledUp
from bdarma_ops.monthly.settings import ALL_MARKETS
from bdarma_ops.periods.adjustments import Adjustment, adjustments_table, read_adjustments
from bdarma_ops.periods.budget import Budget
from bdarma_ops.periods.budget_file import read_budget
from bdarma_ops.periods.calendars import Calendar
from bdarma_ops.periods.landings import periods_table
from bdarma_ops.periods.markets import check_currencies, check_markets
from bdarma_ops.periods.own_calendar import calendar_of
from bdarma_ops.periods.review import Review
from bdarma_ops.periods.scenarios import scenarios_table
from bdarma_ops.periods.scopes import scopes_of
from bdarma_ops.periods.settings import PeriodSettings
from bdarma_ops.periods.verdicts import verdicts_table, with_verdicts
from bdarma_ops.reading import Given
from bdarma_ops.store.datasets import stored_markets
from bdarma_ops.store.files import Files

WEEK = dt.timedelta(7)


def read_periods(config: Config) -> tuple[Calendar, Budget]:
    settings, source = config.periods, config.source
    calendar = calendar_of(settings, source)
    return calendar, Budget(read_budget(settings.budget, calendar, source) if settings.budget else [], calendar)


def adjustments_of(config: Config, given: Given | None = None) -> list[Adjustment]:
    """Those that are `given`, or else those of the configuration."""
    given = config.periods.adjustments if given is None else given
    return [] if given is None else read_adjustments(given, config.source)


def check_periods(
    config: Config,
    markets: Collection[str] | None,
    currencies: Mapping[str, str | None],
    as_of: dt.date,
    adjustments: Sequence[Adjustment] | None = None,
) -> None:
    """Refuse a bad calendar, budget or adjustment. `markets` are all that there are, if that is known."""
    adjustments = adjustments_of(config) if adjustments is None else adjustments
    calendar, budget = read_periods(config)
    calendar.require(as_of)
    budget.warn_of_its_years(as_of, config.periods.fiscal_year_start > 1 and not config.periods.year_named_for)
    groups = [ALL_MARKETS, *config.rollup.groups]
    shared = config.rollup.currency or (next(iter(found)) if len(found := set(currencies.values())) == 1 else None)
    for what, rows in (("budget", budget.lines), ("adjustment", adjustments)):
        if markets is not None:
            check_markets(what, rows, [*markets, *config.markets, *groups])
        check_currencies(what, rows, {**dict.fromkeys(groups, shared), **currencies})
    shared_out = [
        row
        for row in adjustments
        if row.market not in currencies and row.market in groups and not math.isnan(row.amount)
    ]
    if shared_out and all(currencies.values()) and (why := why_not_added(dict(currencies), config.rollup)):
        raise InputError(
            f"{shared_out[0].where}: the amount needs a market, since the markets cannot be added up. {why}"
        )


def check_project_periods(config: Config, shown: Mapping[str, str | None], as_of: dt.date) -> None:
    """The same for a project, whose lake may hold more markets than the source. That has `shown` their currencies."""
    if config.periods == PeriodSettings() or not config.has_money:
        return
    currencies = {
        name: money.currency or own for name, own in shown.items() if (money := config.for_market(name).money)
    }
    check_periods(config, list(dict.fromkeys([*shown, *stored_markets(Files(config.lake))])), currencies, as_of)


def review_of(
    config: Config,
    members: Sequence[Member],
    rolled: RolledUp | None,
    as_of: dt.date,
    postings: Mapping[str, Postings] | None = None,
    adjustments: Sequence[Adjustment] | None = None,
    verdicts: pd.DataFrame | None = None,
) -> Review:
    """With no earlier week to compare it with, but carrying on the `verdicts` of the roll-up before.

    Markets that all state no currency are in the roll-up's.
    """
    adjustments = adjustments_of(config) if adjustments is None else adjustments
    calendar, budget = read_periods(config)
    scopes = scopes_of(members, rolled, np.datetime64(as_of), postings or {})
    if not any(member.projection and member.projection.currency for member in members) and not config.rollup.rates:
        scopes = [replace(scope, currency=config.rollup.currency) for scope in scopes]
    for what, rows in (("budget", budget.lines), ("adjustment", adjustments)):
        check_currencies(what, rows, {scope.name: scope.currency for scope in scopes})
    periods = periods_table(scopes, calendar, budget)
    scenarios = scenarios_table(periods, scopes, adjustments, config.rollup.groups)
    verdicts = verdicts_table(periods, scenarios, verdicts)
    return Review(
        as_of,
        members,
        rolled,
        scopes,
        periods,
        adjustments=adjustments_table(adjustments),
        scenarios=with_verdicts(scenarios, verdicts),
        verdicts=verdicts,
    )
