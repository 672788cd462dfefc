"""Add markets up, path by path."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from bdarma_ops.data.months import month_of
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.monthly.groups.currencies import exchange_rates
from bdarma_ops.monthly.groups.dependence import correlations, joint_normals, paired
from bdarma_ops.monthly.outlook import Months, Outlook, months_of
from bdarma_ops.monthly.projection import Projection, added
from bdarma_ops.monthly.settings import ALL_MARKETS, Rollup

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
    """`table` has a row per group and month. `rates` convert each market that has a forecast to `currency`.

    `projections` has each group in which any market has a forecast.
    """

    as_of: np.datetime64
    months: Dates
    members: Sequence[Member]
    groups: dict[str, tuple[str, ...]]
    currency: str | None
    rates: dict[str, float]
    table: pd.DataFrame
    projections: dict[str, Projection]


def market_groups(markets: Sequence[str], settings: Rollup) -> dict[str, tuple[str, ...]]:
    for name, own in settings.groups.items():
        if unknown := [market for market in own if market not in markets]:
            raise InputError(
                f"The group {name!r} lists {unknown[0]!r}, which is not a market. "
                f"Choose from {', '.join(markets[:50])}."
            )
    return {ALL_MARKETS: tuple(markets), **settings.groups}


def roll_up(members: Sequence[Member], settings: Rollup, as_of: np.datetime64, seed: int) -> RolledUp:
    """The markets' paths are paired so that they miss together as they have in the past.

    At least one member has a forecast, and none is from after `as_of`.
    """
    groups = market_groups([member.market for member in members], settings)
    outlooks = {member.market: member.outlook for member in members if member.outlook}
    currency, rates = exchange_rates({name: outlook.currency for name, outlook in outlooks.items()}, settings)
    months = np.unique(np.concatenate([month_of(as_of + 1)[None], *(each.months for each in outlooks.values())]))
    months = months[months >= month_of(as_of + 1)]

    found = correlations([outlook.errors for outlook in outlooks.values()])
    matrices = np.ones((1, len(outlooks), len(outlooks))) if found is None else found
    normals = joint_normals(matrices, JOINT_PATHS, len(months), np.random.default_rng(seed))
    parts, beside = {}, {}
    surprises = {name: np.zeros((JOINT_PATHS, len(months))) for name in groups}
    for (market, outlook), own_normals in zip(outlooks.items(), normals, strict=True):
        own = outlook.projection(as_of, months).times(rates[market])
        paths = paired(own.surprises, own_normals)
        for name in (name for name, markets in groups.items() if market in markets):
            surprises[name] += paths
        parts[market] = replace(own, surprises=paths[:0].copy())
        beside[market] = rates[market] * np.array(outlook.beside(as_of, months))

    projections, tables = {}, []
    for name, markets in groups.items():
        if present := [market for market in markets if market in outlooks]:
            projections[name] = added([parts[market] for market in present], surprises[name])
            total = months_of(projections[name], *np.sum([beside[market] for market in present], axis=0))
        else:
            total = _nothing(as_of, months)
        own_members = [member for member in members if member.market in markets]
        tables.append(_rows(name, total, own_members, currency, found is None))
    return RolledUp(as_of, months, members, groups, currency, rates, pd.concat(tables, ignore_index=True), projections)


def _nothing(as_of: np.datetime64, months: Dates) -> Months:
    zeros = np.zeros(len(months))
    return Months(as_of, months, zeros == 0, zeros, zeros[None], zeros, zeros, zeros)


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
