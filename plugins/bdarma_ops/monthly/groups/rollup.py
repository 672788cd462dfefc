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
from bdarma_ops.monthly.projection import Projection, added
from bdarma_ops.monthly.settings import ALL_MARKETS, Rollup
from bdarma_ops.monthly.tables import months_table

JOINT_PATHS = 4000
Status = Literal["current", "held", "failed", "behind", "no money"]


@dataclass(frozen=True, eq=False)
class Member:
    """A market, with its last good forecast if it has one. Unless that is current, `reason` says why not."""

    market: str
    projection: Projection | None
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
    own = {member.market: member.projection for member in members if member.projection}
    currency, rates = exchange_rates({name: each.currency for name, each in own.items()}, settings)
    months = np.unique(np.concatenate([month_of(as_of + 1)[None], *(each.months for each in own.values())]))
    months = months[months >= month_of(as_of + 1)]

    found = correlations([each.errors for each in own.values()])
    matrices = np.ones((1, len(own), len(own))) if found is None else found
    normals = joint_normals(matrices, JOINT_PATHS, len(months), np.random.default_rng(seed))
    parts, surprises = {}, {name: np.zeros((JOINT_PATHS, len(months))) for name in groups}
    for (market, projection), own_normals in zip(own.items(), normals, strict=True):
        part = projection.seen_from(as_of, months).times(rates[market])
        paths = paired(part.surprises, own_normals)
        for name in (name for name, markets in groups.items() if market in markets):
            surprises[name] += paths
        parts[market] = replace(part, currency=currency, surprises=paths[:0].copy())

    projections, tables = {}, []
    for name, markets in groups.items():
        if present := [parts[market] for market in markets if market in parts]:
            projections[name] = added(name, present, surprises[name])
        # A group with no forecast at all still has its rows, of zeros.
        total = projections.get(name) or replace(next(iter(parts.values())).times(0), surprises=surprises[name])
        own_members = [member for member in members if member.market in markets]
        tables.append(_rows(name, total, own_members, currency, found is None))
    return RolledUp(as_of, months, members, groups, currency, rates, pd.concat(tables, ignore_index=True), projections)


def _rows(name: str, total: Projection, members: list[Member], currency: str | None, assumed: bool) -> pd.DataFrame:
    missing = [member for member in members if member.projection is None]
    stale = [
        (member, member.projection.as_of) for member in members if member.projection and member.status != "current"
    ]
    notes = [f"{member.market} is left out: it has no forecast ({member.status})." for member in missing]
    notes += [f"{member.market} enters as of {day} ({member.status})." for member, day in stale]
    if assumed and len(members) - len(missing) > 1:
        notes.append("The histories are too short to tell how far the markets miss together; they are taken to.")
    table = months_table(total).assign(
        complete=lambda rows: rows["complete"] & (not missing),
        currency=currency or "",
        markets=len(members),
        stale_markets=len(stale),
        missing_markets=len(missing),
        note=" ".join(notes),
    )
    table.insert(0, "market_group", name)
    return table
