"""The `periods` table: where each whole month, quarter and year will land."""

import datetime as dt
from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.forecasting.summary import quantile_columns
from bdarma_ops.monthly.settings import ALL_MARKETS
from bdarma_ops.periods.budget import Budget
from bdarma_ops.periods.calendars import Calendar, Period
from bdarma_ops.periods.scopes import Scope

HALF_A_CENT = 0.005


def periods_table(scopes: Sequence[Scope], calendar: Calendar, budget: Budget) -> pd.DataFrame:
    """A period that the history or the horizon covers in part has that part's figures, and is not `complete`."""
    markets = {scope.name: scope.projection for scope in scopes if not scope.is_group}
    as_of = scopes[0].projection.as_of
    calendar.require(as_of.astype(dt.date))
    until = max(as_of + 1, *(each.covered_until for each in markets.values()))
    periods = calendar.around(as_of.astype(dt.date), until.astype(dt.date))
    starts, ends = _bounds(periods)
    earlier = [calendar.a_year_before(period) for period in periods]
    before = _bounds([then or period for then, period in zip(earlier, periods, strict=True)])
    has_ended = np.array([then is not None for then in earlier]) & (before[1] <= as_of)
    recognised = {
        name: own.between(np.maximum(starts, own.known_from), np.maximum(ends, own.known_from - 1)).recognised
        for name, own in markets.items()
    }
    budgets = {name: budget.of(name, periods) for name in markets}
    is_alone = len(markets) == 1 and not any(scope.missing for scope in scopes)

    tables = []
    for scope in scopes:
        target = sum(rate * budgets[market] for market, rate in scope.rates.items())
        # A group's own budget counts markets that its figures may lack.
        if is_alone or (scope.is_group and not scope.missing and scope.name not in markets):
            stated = budget.of(scope.name if scope.is_group else ALL_MARKETS, periods)
            first, second = (stated, target) if scope.is_group else (target, stated)
            target = np.where(np.isnan(first), second, first)
        so_far = sum(rate * recognised[market] for market, rate in scope.rates.items())
        last_year = np.where(has_ended, scope.projection.between(*before).recognised, np.nan)
        tables.append(_rows(scope, periods, np.asarray(so_far), last_year, np.asarray(target)))
    return pd.concat(tables, ignore_index=True)


def _bounds(periods: Sequence[Period]) -> tuple[Dates, Dates]:
    starts, ends = np.array([(period.starts_on, period.ends_on) for period in periods], "datetime64[D]").T
    return starts, ends


def _rows(scope: Scope, periods: list[Period], recognised: Floats, last_year: Floats, budget: Floats) -> pd.DataFrame:
    projection, (starts, ends) = scope.projection, _bounds(periods)
    own = projection.between(starts, ends)
    to_book, paths = own.to_book.mean(axis=0), recognised + own.booked + own.to_book
    mean, in_history = recognised + own.booked + to_book, starts >= projection.known_from
    comparable = in_history & own.complete & ~np.isnan(budget)
    gaps = (
        f"The history starts on {projection.known_from}, so earlier fees are left out.",
        f"The forecast reaches {projection.covered_until}, so later bookings are left out.",
        scope.note,
    )
    lacking = zip(~in_history, ~own.complete, (ends > projection.as_of - 31) | bool(scope.missing), strict=True)
    table = pd.DataFrame(
        {
            "market": scope.name,
            "as_of_date": projection.as_of.item(),
            "kind": [period.kind for period in periods],
            "period": [period.name for period in periods],
            "starts_on": starts.astype(object),
            "ends_on": ends.astype(object),
            "complete": in_history & own.complete & (not scope.missing),
            "recognised": recognised,
            "booked": own.booked,
            "to_book": to_book,
            "to_cancel": own.to_cancel,
            "mean": mean,
            **quantile_columns(paths),
            "last_year": last_year,
            "budget": budget,
            "gap": np.where(comparable, mean - budget, np.nan),
            "chance": np.where(comparable, (paths >= budget - HALF_A_CENT).mean(axis=0), np.nan),
            "currency": scope.currency or "",
            "markets": len(scope.rates),
            "is_group": scope.is_group,
            "history_covers": in_history,
            "horizon_covers": own.complete,
            "note": [" ".join(filter(None, compress(gaps, flags))) for flags in lacking],
        }
    )
    is_outside = (ends < projection.known_from) | (starts > max(projection.covered_until, projection.as_of + 1))
    return table[~is_outside | (np.abs(mean) > HALF_A_CENT)]
