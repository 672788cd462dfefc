"""The `scenarios` table: the periods again, with each scenario's adjustments on top of the published forecast."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bdarma_ops.data.months import between, fit_to, quotient
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.forecasting.summary import quantile_columns
from bdarma_ops.monthly.projection import Projection
from bdarma_ops.monthly.settings import ALL_MARKETS
from bdarma_ops.periods.adjustments import Adjustment
from bdarma_ops.periods.landings import against_budget
from bdarma_ops.periods.scopes import Scope

log = logging.getLogger(__name__)

Groups = Mapping[str, Sequence[str]]


@dataclass(frozen=True, eq=False)
class _Effect:
    """What a scenario does to one market. The arrays are by day, from the day after `as_of`.

    `to_add` and `to_cancel` are the change in its new bookings and in their cancellations. `amounts` are certain.
    """

    as_of: np.datetime64
    to_add: Floats
    to_cancel: Floats
    amounts: Floats
    rows: Sequence[Adjustment]

    def between(self, starts: Dates, ends: Dates) -> Floats:
        """`(3, periods)`, in the order of the arrays."""
        return np.array(
            [between(own, self.as_of + 1, starts, ends) for own in (self.to_add, self.to_cancel, self.amounts)]
        )


def scenarios_table(
    periods: pd.DataFrame, scopes: Sequence[Scope], adjustments: Sequence[Adjustment], groups: Groups
) -> pd.DataFrame:
    """A row for each scenario and each row of `periods`. A group's adjustment is the sum of its markets'."""
    unadjusted = periods.assign(adjustment=0.0, reason="")
    if not adjustments:
        return unadjusted[:0].assign(scenario="")[["scenario", *unadjusted]]
    last = np.datetime64(periods["ends_on"].max())
    for row in (row for row in adjustments if row.starts_on > last):
        log.warning("%s starts on %s, beyond the forecast, so it changes nothing yet.", row.where, row.starts_on)
    by_scope = dict(iter(unadjusted.groupby(["market", "is_group"])))
    tables = []
    for name in dict.fromkeys(row.scenario for row in adjustments):
        effects = _effects([row for row in adjustments if row.scenario == name], scopes, groups, last)
        tables += [
            _adjusted(by_scope[scope.name, scope.is_group], scope, effects).assign(scenario=name)
            for scope in scopes
            if (scope.name, scope.is_group) in by_scope
        ]
    return pd.concat(tables, ignore_index=True)[["scenario", *unadjusted]]


def _effects(
    rows: Sequence[Adjustment], scopes: Sequence[Scope], groups: Groups, last: np.datetime64
) -> dict[str, _Effect]:
    markets = {scope.name: scope.as_made for scope in scopes if not scope.is_group}
    parts = [_parts(row, _rates(row, scopes, groups), markets) for row in rows]
    return {
        market: _effect(projection, own, last)
        for market, projection in markets.items()
        if (own := [(row, part[market]) for row, part in zip(rows, parts, strict=True) if market in part])
    }


def _rates(row: Adjustment, scopes: Sequence[Scope], groups: Groups) -> dict[str, float]:
    """The markets that a row is for, each with the rate to the row's currency."""
    # A market goes before a group of its name.
    if scope := next((scope for scope in reversed(scopes) if scope.name == row.market), None):
        return scope.rates
    markets = [scope.name for scope in scopes if not scope.is_group]
    markets = [name for name in markets if row.market == ALL_MARKETS or name in groups.get(row.market, ())]
    if len(markets) > 1 and not math.isnan(row.amount):
        raise InputError(f"{row.where}: the amount needs a market, since the markets cannot be added up. Name one.")
    return dict.fromkeys(markets, 1.0)


def _parts(row: Adjustment, rates: Mapping[str, float], markets: Mapping[str, Projection]) -> dict[str, float]:
    """Each market's part of the amount, in its own currency. They share it by their expected fees on those days."""
    days = np.array([[row.starts_on], [row.ends_on]], "datetime64[D]")
    expected = np.array([rate * _expected(markets[market], *days) for market, rate in rates.items()]).clip(0)
    shares = quotient(expected, expected.sum(), 1 / max(len(rates), 1))
    return {market: row.amount * share / rate for (market, rate), share in zip(rates.items(), shares, strict=True)}


def _expected(projection: Projection, starts: Dates, ends: Dates) -> float:
    own = projection.between(starts, ends)
    return float(own.booked.sum() + own.to_book.mean())


def _effect(projection: Projection, rows: Sequence[tuple[Adjustment, float]], last: np.datetime64) -> _Effect:
    """Percentages that overlap add up, to no less than -100. An amount falls evenly on its days, past or not."""
    days = np.arange(projection.as_of + 1, last + 1)
    change, amounts = np.zeros((2, len(days)))
    for row, amount in rows:
        inside = (days >= np.datetime64(row.starts_on)) & (days <= np.datetime64(row.ends_on))
        change += inside * np.nan_to_num(row.percent) / 100
        amounts += inside * np.nan_to_num(amount) / ((row.ends_on - row.starts_on).days + 1)
    booked, to_add, to_cancel = (
        fit_to(own, len(days)).clip(0) for own in (projection.booked, projection.to_add, projection.to_cancel)
    )
    more = change.clip(-1) * to_add
    # A booking that is not made is not cancelled either.
    cancelled_part = quotient(to_cancel, booked + to_add).clip(0, 1)
    return _Effect(projection.as_of, more, more * cancelled_part, amounts, [row for row, _ in rows])


def _adjusted(rows: pd.DataFrame, scope: Scope, effects: Mapping[str, _Effect]) -> pd.DataFrame:
    """The periods that no adjustment moves stay as they are, to the last digit."""
    if not (own := [(rate, effects[market]) for market, rate in scope.rates.items() if market in effects]):
        return rows
    starts, ends = (rows[name].to_numpy("datetime64[D]") for name in ("starts_on", "ends_on"))
    to_add, to_cancel, amounts = np.sum([rate * effect.between(starts, ends) for rate, effect in own], axis=0)
    adjustment = to_add - to_cancel + amounts

    forecast = scope.as_made.between(starts, ends)
    # A percentage is worth more on a path with more bookings. The weights are never negative, and their mean is 1.
    bookings = (forecast.to_book + forecast.to_cancel).clip(0)
    weights = quotient(bookings, bookings.mean(axis=0), 1.0)
    paths = scope.paths_about(rows["mean"].to_numpy(), starts, ends) + (to_add - to_cancel) * weights + amounts

    moved = rows.assign(
        to_book=rows["to_book"] + adjustment,
        to_cancel=rows["to_cancel"] + to_cancel,
        mean=rows["mean"] + adjustment,
        adjustment=adjustment,
        **quantile_columns(paths),
        **against_budget(paths, rows["budget"].where(rows["gap"].notna()).to_numpy()),
    )
    causes = list({row.where: row for _, effect in own for row in effect.rows}.values())
    reasons = [
        "; ".join(str(row) for row in causes if row.starts_on <= end and row.ends_on >= start)
        for start, end in zip(rows["starts_on"], rows["ends_on"], strict=True)
    ]
    is_moved = (to_add != 0) | (amounts != 0)
    return pd.concat([moved.assign(reason=reasons)[is_moved], rows[~is_moved]]).sort_index()
