"""The markets and groups that have figures of their own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bdarma_ops.monthly.groups.rollup import Member, RolledUp
from bdarma_ops.monthly.projection import Projection


@dataclass(frozen=True, eq=False)
class Scope:
    """`rates` has the markets that are in it, each with the rate to its `currency`. `missing` have no forecast."""

    name: str
    is_group: bool
    currency: str | None
    projection: Projection
    rates: dict[str, float]
    missing: tuple[str, ...] = ()
    note: str = ""


def scopes_of(members: Sequence[Member], rolled: RolledUp | None, as_of: np.datetime64) -> list[Scope]:
    """The groups come first. There are none where the markets could not be added up."""
    markets = {}
    for member in members:
        if own := member.projection:
            note = "" if member.status == "current" else f"The forecast is of {own.as_of} ({member.status})."
            own = own.seen_from(as_of) if as_of > own.as_of else own
            markets[member.market] = Scope(member.market, False, own.currency, own, {member.market: 1.0}, note=note)
    groups = [_group(name, rolled, markets) for name in rolled.projections] if rolled else []
    return [*groups, *markets.values()]


def _group(name: str, rolled: RolledUp, markets: Mapping[str, Scope]) -> Scope:
    """A group of one market has that market's own paths, and not a second sample of them."""
    rates = {market: rolled.rates[market] for market in rolled.groups[name] if market in markets}
    missing = tuple(market for market in rolled.groups[name] if market not in rates)
    first, *others = rates
    projection = rolled.projections[name] if others else markets[first].projection.times(rates[first])
    note = rolled.table.loc[rolled.table["market_group"] == name, "note"].iloc[0]
    return Scope(name, True, rolled.currency, projection, rates, missing, note)
