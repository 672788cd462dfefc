"""Add markets up, path by path."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.money.groups.currencies import exchange_rates
from bdarma_ops.money.groups.dependence import correlations, joint_ranks
from bdarma_ops.money.months import month_of
from bdarma_ops.money.outlook import Months, Outlook
from bdarma_ops.money.settings import ALL_MARKETS, Rollup

JOINT_PATHS = 4000
Status = Literal["current", "held", "failed", "behind", "no money"]


@dataclass(frozen=True, eq=False)
class Member:
    """A market, with its last good forecast if it has one. Unless that is current, `reason` says why not."""

    market: str
    outlook: Outlook | None
    status: Status = "current"
    reason: str = ""


@dataclass(frozen=True, eq=False)
class RolledUp:
    """`table` has a row per group and month. `rates` convert each market that has a forecast to `currency`."""

    as_of: np.datetime64
    months: Dates
    members: Sequence[Member]
    groups: dict[str, tuple[str, ...]]
    currency: str | None
    rates: dict[str, float]
    table: pd.DataFrame


def market_groups(markets: Sequence[str], settings: Rollup) -> dict[str, tuple[str, ...]]:
    for name, own in settings.groups.items():
        if unknown := [market for market in own if market not in markets]:
            raise InputError(
                f"The group {name!r} lists {unknown[0]!r}, which is not a market. "
                f"Choose from {', '.join(markets[:50])}."
            )
    return {ALL_MARKETS: tuple(markets), **settings.groups}


def roll_up(members: Sequence[Member], settings: Rollup, as_of: np.datetime64, seed: int) -> RolledUp:
    """In each month, the markets' paths are paired so that they miss together as they have in the past.

    At least one member has a forecast, and none is from after `as_of`.
    """
    groups = market_groups([member.market for member in members], settings)
    outlooks = {member.market: member.outlook for member in members if member.outlook}
    currency, rates = exchange_rates({name: outlook.currency for name, outlook in outlooks.items()}, settings)
    months = np.unique(np.concatenate([month_of(as_of + 1)[None], *(each.months for each in outlooks.values())]))
    months = months[months >= month_of(as_of + 1)]

    found = correlations([outlook.errors for outlook in outlooks.values()])
    matrices = np.ones((1, len(outlooks), len(outlooks))) if found is None else found
    ranks = np.array([joint_ranks(each, JOINT_PATHS, np.random.default_rng(seed)) for each in matrices])
    ahead = np.minimum(np.arange(len(months)), len(ranks) - 1)
    sums = {name: _nothing(as_of, months) for name in groups}
    for index, (market, outlook) in enumerate(outlooks.items()):
        own = outlook.seen_from(as_of, months)
        paths = _at_ranks(own.to_book, ranks[ahead, :, index].T)
        for name in (name for name, markets in groups.items() if market in markets):
            sums[name] = _plus(sums[name], own, paths, rates[market])

    tables = [
        _rows(name, sums[name], [member for member in members if member.market in markets], currency, found is None)
        for name, markets in groups.items()
    ]
    return RolledUp(as_of, months, members, groups, currency, rates, pd.concat(tables, ignore_index=True))


def _at_ranks(paths: Floats, ranks: np.ndarray) -> Floats:
    """Markets may differ in their number of paths. Each month keeps its mean exactly."""
    drawn = np.take_along_axis(np.sort(paths, axis=0), (2 * ranks + 1) * len(paths) // (2 * len(ranks)), axis=0)
    return drawn * np.divide(
        paths.mean(axis=0), drawn.mean(axis=0), out=np.ones(paths.shape[1]), where=drawn.any(axis=0)
    )


def _nothing(as_of: np.datetime64, months: Dates) -> Months:
    zeros = np.zeros(len(months))
    return Months(as_of, months, zeros == 0, zeros, np.zeros((1, len(months))), zeros, zeros)


def _plus(total: Months, own: Months, paths: Floats, rate: float) -> Months:
    return Months(
        total.as_of,
        total.months,
        total.complete & own.complete,
        total.booked + rate * own.booked,
        total.to_book + rate * paths,
        total.pickup + rate * own.pickup,
        total.beyond_last_edge + rate * own.beyond_last_edge,
    )


def _rows(name: str, total: Months, members: list[Member], currency: str | None, assumed: bool) -> pd.DataFrame:
    missing = [member for member in members if member.outlook is None]
    stale = [(member, member.outlook.as_of) for member in members if member.outlook and member.status != "current"]
    notes = [f"{member.market} is left out: it has no forecast ({member.status})." for member in missing]
    notes += [f"{member.market} enters as of {day} ({member.status})." for member, day in stale]
    if assumed and len(members) - len(missing) > 1:
        notes.append("The histories are too short to tell how far the markets miss together; they are taken to.")
    table = total.table().assign(
        complete=total.complete & (not missing),
        currency=currency or "",
        markets=len(members),
        stale_markets=len(stale),
        missing_markets=len(missing),
        note=" ".join(notes),
    )
    table.insert(0, "market_group", name)
    return table
