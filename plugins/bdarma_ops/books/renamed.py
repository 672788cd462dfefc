"""Notice a market that is another under a new name."""

import numpy as np

from bdarma_ops.data.allocations import Allocations, Note


def renamed_notes(old: Allocations, new: Allocations) -> tuple[Note, ...]:
    """A warning for `new`, if it goes on from where `old` stops with the same takings on most of their days."""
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
