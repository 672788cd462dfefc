"""The fiscal calendar and the budget, from the configuration, and the review that they give."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bdarma_ops.config import Config
from bdarma_ops.monthly.groups.rollup import Member, RolledUp
from bdarma_ops.monthly.settings import ALL_MARKETS
from bdarma_ops.periods.budget import Budget
from bdarma_ops.periods.budget_file import read_budget
from bdarma_ops.periods.calendars import Calendar, regular_calendar
from bdarma_ops.periods.landings import periods_table
from bdarma_ops.periods.own_calendar import read_calendar
from bdarma_ops.periods.review import Review
from bdarma_ops.periods.scopes import scopes_of
from bdarma_ops.periods.settings import PeriodSettings, names_a_file
from bdarma_ops.store.datasets import stored_markets
from bdarma_ops.store.files import Files

WEEK = dt.timedelta(7)


def read_periods(config: Config) -> tuple[Calendar, Budget]:
    settings, source = config.periods, config.source
    own = names_a_file(settings.calendar)
    calendar = read_calendar(settings.calendar, source) if own else regular_calendar(settings)
    return calendar, Budget(read_budget(settings.budget, calendar, source) if settings.budget else [], calendar)


def check_periods(
    config: Config, markets: Collection[str] | None, currencies: Mapping[str, str | None], as_of: dt.date
) -> None:
    """Refuse a bad calendar or budget. `markets` are all that there are, if that is known."""
    calendar, budget = read_periods(config)
    calendar.require(as_of)
    budget.warn_of_its_years(as_of, config.periods.fiscal_year_start > 1 and not config.periods.year_named_for)
    groups = [ALL_MARKETS, *config.rollup.groups]
    if markets is not None:
        budget.check_names([*markets, *config.markets, *groups])
    shared = config.rollup.currency or (next(iter(found)) if len(found := set(currencies.values())) == 1 else None)
    budget.check_currencies({**dict.fromkeys(groups, shared), **currencies})


def check_project_periods(config: Config, shown: Mapping[str, str | None], as_of: dt.date) -> None:
    """The same for a project, whose lake may hold more markets than the source. That has `shown` their currencies."""
    if config.periods == PeriodSettings() or not config.has_money:
        return
    currencies = {
        name: money.currency or own for name, own in shown.items() if (money := config.for_market(name).money)
    }
    check_periods(config, list(dict.fromkeys([*shown, *stored_markets(Files(config.lake))])), currencies, as_of)


def review_of(config: Config, members: Sequence[Member], rolled: RolledUp | None, as_of: dt.date) -> Review:
    """With nothing yet to compare it with. Markets that all state no currency are in the roll-up's."""
    calendar, budget = read_periods(config)
    scopes = scopes_of(members, rolled, np.datetime64(as_of))
    if not any(member.projection and member.projection.currency for member in members) and not config.rollup.rates:
        scopes = [replace(scope, currency=config.rollup.currency) for scope in scopes]
    budget.check_currencies({scope.name: scope.currency for scope in scopes})
    return Review(as_of, members, rolled, scopes, periods_table(scopes, calendar, budget))
