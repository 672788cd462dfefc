"""The `periods` table: where each whole month, quarter and year will land."""

import datetime as dt
import logging
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from bdarma_ops.books.postings import posted_between
from bdarma_ops.data.months import between
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.forecasting.summary import quantile_columns
from bdarma_ops.monthly.settings import ALL_MARKETS
from bdarma_ops.periods.budget import Budget, doubt_of_unit
from bdarma_ops.periods.calendars import Calendar, Period
from bdarma_ops.periods.scopes import Scope

log = logging.getLogger(__name__)

HALF_A_CENT = 0.005
# A period that ended longer ago than this is not in doubt through today's warnings.
_RECENT_DAYS = 31


class _Sums(NamedTuple):
    """By period: the figures of which a group's are the sum of its markets'."""

    recognised: Floats
    corrections: Floats
    booked: Floats
    to_book: Floats
    to_cancel: Floats
    last_year: Floats
    budget: Floats

    @property
    def mean(self) -> Floats:
        return self.recognised + self.booked + self.to_book


def periods_table(scopes: Sequence[Scope], calendar: Calendar, budget: Budget) -> pd.DataFrame:
    """A period that the history or the horizon covers in part has that part's figures, and is not `complete`."""
    markets = {scope.name: scope for scope in scopes if not scope.is_group}
    as_of = scopes[0].projection.as_of
    calendar.require(as_of.astype(dt.date))
    until = max(as_of + 1, *(each.projection.covered_until for each in markets.values()))
    periods = calendar.around(as_of.astype(dt.date), until.astype(dt.date))
    earlier = [calendar.a_year_before(period) for period in periods]
    sums = {name: np.array(_sums(own, periods, earlier, budget)) for name, own in markets.items()}
    is_alone = len(markets) == 1 and not any(scope.missing for scope in scopes)

    tables, doubted, (starts, ends) = [], [], _bounds(periods)
    for scope in scopes:
        own = _Sums(*np.sum([rate * sums[market] for market, rate in scope.rates.items()], axis=0))
        # A group's own budget counts markets that its figures may lack.
        if is_alone or (scope.is_group and not scope.missing and scope.name not in markets):
            stated = budget.of(scope.name if scope.is_group else ALL_MARKETS, periods)
            first, second = (stated, own.budget) if scope.is_group else (own.budget, stated)
            own = own._replace(budget=np.where(np.isnan(first), second, first))
        is_covered = (starts >= scope.projection.known_from) & (ends <= scope.projection.covered_until)
        if doubt := doubt_of_unit(own.budget[is_covered], own.mean[is_covered]):
            doubted.append(f"{scope.name}: {doubt}")
        tables.append(_rows(scope, periods, own, doubt))
    if doubted:
        log.warning("%s If so, say so in the file's heading, as in Budget (000s).", doubted[0])
    return pd.concat(tables, ignore_index=True)


def against_budget(paths: Floats, budget: Floats) -> dict[str, Floats]:
    """The columns `gap` and `chance`, from `(paths, periods)`. They are NaN where the budget is."""
    chance = (paths >= budget - HALF_A_CENT).mean(axis=0)
    return {"gap": paths.mean(axis=0) - budget, "chance": np.where(np.isnan(budget), np.nan, chance)}


def _bounds(periods: Sequence[Period]) -> tuple[Dates, Dates]:
    starts, ends = np.array([(period.starts_on, period.ends_on) for period in periods], "datetime64[D]").T
    return starts, ends


def _sums(market: Scope, periods: list[Period], earlier: list[Period | None], budget: Budget) -> _Sums:
    """As of the market's own date. If that is behind, the days since are still booked or to come."""
    projection, postings, bounds = market.as_made, market.postings, _bounds(periods)

    def recognised(starts: Dates, ends: Dates) -> Floats:
        if postings:
            return posted_between(postings.recognised, starts, ends)
        return between(projection.recognised, projection.known_from, starts, ends)

    starts, ends = _bounds([then or period for then, period in zip(earlier, periods, strict=True)])
    is_known = np.array([then is not None for then in earlier]) & (starts >= projection.known_from)
    ahead = projection.between(*bounds)
    return _Sums(
        recognised=recognised(*bounds),
        corrections=posted_between(postings.corrections, *bounds) if postings else np.zeros(len(periods)),
        booked=ahead.booked,
        to_book=ahead.to_book.mean(axis=0),
        to_cancel=ahead.to_cancel,
        last_year=np.where(is_known & (ends <= projection.as_of), recognised(starts, ends), np.nan),
        budget=budget.of(market.name, periods),
    )


def _rows(scope: Scope, periods: list[Period], sums: _Sums, budget_doubt: str) -> pd.DataFrame:
    projection, (starts, ends) = scope.projection, _bounds(periods)
    mean = sums.mean
    paths = scope.paths_about(mean, starts, ends)
    in_history, in_horizon = starts >= projection.known_from, ends <= projection.covered_until
    comparable = np.where(in_history & in_horizon, sums.budget, np.nan)
    is_recent = ends > scope.as_made.as_of - _RECENT_DAYS
    notes = {
        f"The history starts on {projection.known_from}, so earlier fees are left out.": ~in_history,
        f"The forecast reaches {projection.covered_until}, so later bookings are left out.": ~in_horizon,
        scope.note: is_recent | bool(scope.missing),
        scope.doubts: is_recent,
        budget_doubt: ~np.isnan(sums.budget),
    }
    table = pd.DataFrame(
        {
            "market": scope.name,
            "as_of_date": projection.as_of.item(),
            "kind": [period.kind for period in periods],
            "period": [period.name for period in periods],
            "starts_on": starts.astype(object),
            "ends_on": ends.astype(object),
            "complete": in_history & in_horizon & (not scope.missing),
            "recognised": sums.recognised,
            "booked": sums.booked,
            "to_book": sums.to_book,
            "to_cancel": sums.to_cancel,
            "mean": mean,
            **quantile_columns(paths),
            "last_year": sums.last_year,
            "budget": sums.budget,
            **against_budget(paths, comparable),
            "currency": scope.currency or "",
            "markets": len(scope.rates),
            "is_group": scope.is_group,
            "history_covers": in_history,
            "horizon_covers": in_horizon,
            "note": [" ".join(filter(None, compress(notes, flags))) for flags in zip(*notes.values(), strict=True)],
            "closed": ends <= scope.closed_through,
            "corrections": sums.corrections,
        }
    )
    is_outside = (ends < projection.known_from) | (starts > max(projection.covered_until, projection.as_of + 1))
    return table[~is_outside | (np.abs(mean) > HALF_A_CENT)]
