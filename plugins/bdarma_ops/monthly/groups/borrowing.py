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
    return lender.is_seasonal and apart <= MOST_DAYS_APART and lender.takings[: len(young.takings)].sum() > 0


def borrowed(young: Expectation, group: str, lenders: Mapping[str, Expectation]) -> tuple[Expectation, Note]:
    """Each lender says what a month brings for each unit of recent takings, and the young market takes their middle.

    A lender counts by its takings, and by how alike those have run to the young market's.
    """
    as_of, months, own = young.as_of, young.months, young.kept
    takings = np.array([each.takings[: len(young.takings)] for each in lenders.values()]).clip(0)
    sizes, size = takings.sum(axis=1, keepdims=True), young.takings.clip(0).sum()
    apart = np.abs(quotient(takings.cumsum(axis=1), sizes) - quotient(young.takings.clip(0).cumsum(), size)).mean(
        axis=1
    )
    weights = sizes[:, 0] * np.exp(-apart / constants.ALIKE)
    daily = size * quotient(np.array([_from(each, as_of, len(own)) for each in lenders.values()]), sizes)
    own_sums, theirs = by_month(own, as_of, months), np.array([by_month(each, as_of, months) for each in daily])
    # Beside lenders that are all but shut, a market's takings would be multiplied without end.
    theirs = np.minimum(theirs, constants.MOST_BORROWED * own_sums)
    sums = _middle(theirs, weights)
    shape = shaped(_bent(own, weights @ daily), sums, as_of, months)
    shape = own + constants.BORROWED * (shape - own)
    disagreement = np.average(np.abs(theirs - sums), axis=0, weights=weights)
    scale = np.hypot(young.scale * quotient(by_month(shape, as_of, months), own_sums, 1), disagreement)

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


def _from(lender: Expectation, as_of: np.datetime64, days: int) -> Floats:
    """The lender's new fees on the `days` after `as_of`. Beyond either end, its nearest day stands in."""
    return lender.kept[(np.arange(days) + int((as_of - lender.as_of).astype(int))).clip(0, len(lender.new) - 1)]


def _middle(values: Floats, weights: Floats) -> Floats:
    """Of `(lenders, months)`: the mean of the middle of the weight, so that one lender's own peak is not borrowed."""
    order = values.argsort(axis=0)
    bounds = np.vstack([np.zeros(values.shape[1]), weights[order].cumsum(axis=0)]) / weights.sum()
    within = np.diff(bounds.clip(*constants.MIDDLE), axis=0)
    return np.average(np.take_along_axis(values, order, axis=0), axis=0, weights=within)


def _bent(own: Floats, theirs: Floats) -> Floats:
    """`own`, which keeps its weekdays, with the weekly sums of `theirs`."""
    week = np.ones(7)
    return own * quotient(np.convolve(theirs, week, "same"), np.convolve(own, week, "same"))
