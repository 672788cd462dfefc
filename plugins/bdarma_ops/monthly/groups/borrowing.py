"""Give a market with under a year of history the season of the older markets in its group."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.months import by_month, quotient, shaped
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.expectation import Expectation
from bdarma_ops.monthly.methods import constants
from bdarma_ops.monthly.methods.named import GROUPS_SEASON
from bdarma_ops.monthly.methods.triangle import MONTHS
from bdarma_ops.monthly.settings import ALL_MARKETS, Rollup

# More lenders would not sharpen a season, and the pipeline reads each one's books again.
MOST_LENDERS = 30
# A lender's data may end this many days before or after the young market's.
MOST_DAYS_APART = 7


def circles(market: str, markets: Sequence[str], settings: Rollup) -> list[tuple[str, list[str]]]:
    """The groups that hold `market`, the smallest first and then all markets, each with its others in order of name."""
    own = sorted((len(members), name) for name, members in settings.groups.items() if market in members)
    groups = {name: set(settings.groups[name]) & set(markets) for _, name in own} | {ALL_MARKETS: set(markets)}
    return [(name, sorted(members - {market})) for name, members in groups.items()]


def can_lend(lender: Expectation, young: Expectation) -> bool:
    apart = abs(int((lender.as_of - young.as_of).astype(int)))
    return lender.is_seasonal and apart <= MOST_DAYS_APART and lender.takings[:, -1].sum() > 0


def borrowed(young: Expectation, group: str, lenders: Mapping[str, Expectation]) -> tuple[Expectation, Note]:
    """The young market keeps the share of its lenders' takings that it has had in the last quarter, lead for lead."""
    as_of, months, own = young.as_of, young.months, young.kept
    theirs = np.sum([_from(each.kept, each, as_of, len(own)) for each in lenders.values()], axis=0)
    takings = np.sum([each.takings[: len(young.takings)].sum(axis=0) for each in lenders.values()], axis=0)
    share = quotient(young.takings.sum(axis=0), takings, np.nan).clip(0)
    own_sums, their_sums = (by_month(each, as_of, months) for each in (own, theirs))
    sums = np.r_[share, share[-1].repeat(MONTHS)] * their_sums
    # Beside a group that is all but shut, a market's share of it means little.
    sums = np.where(np.isnan(sums), own_sums, np.minimum(sums, constants.MOST_BORROWED * own_sums))
    blend = own_sums + constants.BORROWED * (sums - own_sums)
    # Its own weekdays stay, and the group's days only bend them.
    shape = (1 - constants.BORROWED) * own + constants.BORROWED * shaped(_bent(own, theirs), sums, as_of, months)
    scale = np.hypot(young.scale * quotient(blend, own_sums, 1), (sums - own_sums) / 2)

    names = list(lenders)
    who = ", ".join(names) if len(names) <= 3 else f"{len(names)} older markets"
    message = (
        f"With under a year of history, this market borrows its season from {who}"
        f"{'' if group == ALL_MARKETS else f', of the group {group}'}. If they are not alike, put it in a group with "
        "some that are (rollup.groups, --group), or set money.own_season (--own-season)."
    )
    cancelled = by_month(young.cancelled, as_of, months)
    expectation = replace(
        young,
        new=shape / (1 - young.loss),
        scale=scale,
        gains=young.gains | {GROUPS_SEASON: (sums - cancelled)[:MONTHS]},
    )
    return expectation, Note("borrowed_season", len(names), message)


def _from(daily: Floats, lender: Expectation, as_of: np.datetime64, days: int) -> Floats:
    """The lender's `daily` for the `days` after `as_of`. Beyond either end, its nearest day stands in."""
    return daily[(np.arange(days) + int((as_of - lender.as_of).astype(int))).clip(0, len(daily) - 1)]


def _bent(own: Floats, theirs: Floats) -> Floats:
    """`own`, with the weekly sums of `theirs`."""
    week = np.ones(7)
    return own * quotient(np.convolve(theirs, week, "same"), np.convolve(own, week, "same"))
