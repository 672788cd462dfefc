"""The markets and groups that have figures of their own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bdarma_ops.books.closing import LONG_AGO
from bdarma_ops.books.postings import Postings
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.groups.rollup import Member, RolledUp
from bdarma_ops.monthly.projection import Projection
from bdarma_ops.periods.doubts import group_note, market_note


@dataclass(frozen=True, eq=False)
class Scope:
    """`rates` has the markets that are in it, each with the rate to its `currency`. `missing` have no forecast.

    `projection` is seen from the roll-up's day, and `as_made` from a market's own, which is earlier if it is behind.
    `note` says what is out of date, and `doubts` what the markets were warned of. Only a market has `postings`.
    """

    name: str
    is_group: bool
    currency: str | None
    projection: Projection
    as_made: Projection
    rates: dict[str, float]
    missing: tuple[str, ...] = ()
    note: str = ""
    doubts: str = ""
    postings: Postings | None = None
    closed_through: np.datetime64 = LONG_AGO

    def paths_about(self, means: Floats, starts: Dates, ends: Dates) -> Floats:
        """The joint paths of those periods, `(paths, periods)`, moved to have those means."""
        to_book = self.as_made.between(starts, ends).to_book
        return means + (to_book - to_book.mean(axis=0))


def scopes_of(
    members: Sequence[Member], rolled: RolledUp | None, as_of: np.datetime64, postings: Mapping[str, Postings]
) -> list[Scope]:
    """The groups come first. There are none where the markets could not be added up."""
    markets = {
        member.market: _market(member, member.projection, as_of, postings.get(member.market))
        for member in members
        if member.projection
    }
    groups = [_group(name, rolled, markets) for name in rolled.projections] if rolled else []
    return [*groups, *markets.values()]


def _market(member: Member, own: Projection, as_of: np.datetime64, postings: Postings | None) -> Scope:
    return Scope(
        member.market,
        is_group=False,
        currency=own.currency,
        projection=own.seen_from(as_of) if as_of > own.as_of else own,
        as_made=own,
        rates={member.market: 1.0},
        note="" if member.status == "current" else f"The forecast is of {own.as_of} ({member.status}).",
        doubts=market_note(own.notes),
        postings=postings,
        closed_through=postings.closed_through if postings else LONG_AGO,
    )


def _group(name: str, rolled: RolledUp, markets: Mapping[str, Scope]) -> Scope:
    """A group of one market has that market's own paths, and not a second sample of them."""
    rates = {market: rolled.rates[market] for market in rolled.groups[name] if market in markets}
    missing = tuple(market for market in rolled.groups[name] if market not in rates)
    first, *others = rates
    projection, as_made = (
        rolled.projections[name] if others else own.times(rates[first])
        for own in (markets[first].projection, markets[first].as_made)
    )
    return Scope(
        name,
        is_group=True,
        currency=rolled.currency,
        projection=projection,
        as_made=as_made,
        rates=rates,
        missing=missing,
        note=rolled.table.loc[rolled.table["market_group"] == name, "note"].iloc[0],
        doubts=group_note({market: markets[market].as_made.notes for market in rates}),
        closed_through=LONG_AGO if missing else min(markets[market].closed_through for market in rates),
    )
