"""Notice a market that is another under a new name."""

from collections.abc import Iterable

import numpy as np

from bdarma_ops.data.allocations import Allocations, Note

_LAST_DAYS = 7


def find_renamed(stopped: Iterable[Allocations], new: Iterable[Allocations]) -> dict[str, tuple[Note, ...]]:
    """The warnings by new market. Each is compared only with those that had one of its totals on their last days."""
    by_total: dict[tuple[object, float], list[Allocations]] = {}
    for old in stopped:
        for total in _totals(old)[-_LAST_DAYS:]:
            by_total.setdefault(total, []).append(old)
    found = {}
    for market in new:
        alike = {old.market: old for total in _totals(market) for old in by_total.get(total, ())}
        if notes := next(filter(None, (renamed_notes(old, market) for old in alike.values())), ()):
            found[market.market] = notes
    return found


def _totals(market: Allocations) -> list[tuple[object, float]]:
    totals = np.nansum(market.amounts, axis=1).round(2)
    return list(zip(market.dates[totals != 0].tolist(), totals[totals != 0].tolist(), strict=True))


def renamed_notes(old: Allocations, new: Allocations) -> tuple[Note, ...]:
    """A warning for `new`, if it goes on from where `old` stops with the same totals on most of their days."""
    days = np.intersect1d(old.dates[old.amounts.any(axis=1)], new.dates)
    if len(days) < 3 or old.market == new.market or old.unit == "shares":
        return ()
    was, now = (np.nansum(each.amounts[np.isin(each.dates, days)], axis=1) for each in (old, new))
    if np.isclose(was, now).mean() <= 0.5:
        return ()
    message = (
        f"{new.market!r} has the history of {old.market!r}, which the source no longer brings, so it looks renamed, "
        f"and a roll-up would count it twice. Set source.rename_markets to {{{new.market!r}: {old.market!r}}} to go "
        f"on under the old name, or to {{{old.market!r}: {new.market!r}}} for the new one."
    )
    return (Note("renamed_market", 1, message, warning=True),)
