"""Wide and long input has no bookings to tell apart, so a day that is given again replaces the stored one."""

from dataclasses import replace

import numpy as np

from bdarma_ops.books.decision import RESET, refusal
from bdarma_ops.data.allocations import Allocations, Note
from bdarma_ops.data.changes import Changes
from bdarma_ops.errors import InputError


def lay_over(stored: Allocations, fresh: Allocations) -> Allocations:
    changes = [f"{name!r} has appeared" for name in fresh.buckets if name not in stored.buckets]
    changes += [f"{name!r} has disappeared" for name in stored.buckets if name not in fresh.buckets]
    changes += [f"{stored.unit} have become {fresh.unit}"] * (stored.unit != fresh.unit)
    kept = ~np.isin(stored.dates, fresh.dates)
    if kept.any() and stored.currency and fresh.currency and stored.currency != fresh.currency:
        raise InputError(
            f"{fresh.origins[0]}: the amounts are in {fresh.currency}, but {kept.sum()} other days in the lake are "
            f"in {stored.currency}. Convert them, or {RESET}."
        )
    if changes and kept.any():
        raise InputError(
            f"{fresh.origins[0]}: the buckets differ from those of {kept.sum()} other days in the lake: "
            f"{', '.join(changes[:8])}. Correct the source, or {RESET}."
        )
    if changes:
        message = f"The source replaces the whole history, with other buckets: {', '.join(changes[:8])}."
        return replace(fresh, notes=(*fresh.notes, Note("buckets_changed", len(changes), message, warning=True)))
    # The stored order of the buckets stands, since the champion's coefficients follow it.
    amounts = fresh.amounts[:, [fresh.buckets.index(name) for name in stored.buckets]]
    before, after = stored.amounts[~kept], amounts[np.isin(fresh.dates, stored.dates)]
    corrected = stored.dates[~kept][~np.isclose(before, after, rtol=1e-12, atol=0, equal_nan=True).all(axis=1)]
    message = f"Corrections replace {len(corrected)} stored days: {', '.join(map(str, corrected[:5]))}."
    dates = np.concatenate([stored.dates[kept], fresh.dates])
    order = dates.argsort()
    origins = np.concatenate([np.array(stored.origins, dtype=object)[kept], np.array(fresh.origins, dtype=object)])
    leads = Changes.join([fresh.leads, stored.leads.take(~np.isin(stored.leads.booked_on, fresh.dates))])
    books = Changes.join([fresh.changes, stored.changes.take(~np.isin(stored.changes.booked_on, fresh.dates))])
    return replace(
        stored,
        dates=dates[order],
        amounts=np.vstack([stored.amounts[kept], amounts])[order],
        origins=tuple(origins[order]),
        edges=fresh.edges if fresh.buckets == stored.buckets else stored.edges,
        leads=leads.take(leads.booked_on.argsort(kind="stable")),
        changes=books.take(books.on.argsort(kind="stable")),
        currency=fresh.currency or (stored.currency if kept.any() else None),
        notes=fresh.notes + (Note("corrected_days", len(corrected), message),) * bool(len(corrected)),
    )


def refuse_partial_days(base: Allocations, before: Allocations, after: Allocations, label: str) -> None:
    """The days of `base` have no bookings and can only be replaced whole, so a few changed rows must not do that."""
    days = np.intersect1d(np.setdiff1d(base.dates, before.leads.booked_on), after.leads.booked_on)
    was, now = (np.nansum(each.amounts[np.isin(each.dates, days)], axis=1) for each in (base, after))
    is_only_day = len(days) == 1 == len(np.unique(after.leads.booked_on))
    if base.unit == "amounts" and (now < was / 2).sum() > max(len(days) / 3, is_only_day):
        raise refusal(
            label,
            f"would replace {len(days):,} stored days, worth {was.sum():,.2f}, by {now.sum():,.2f}. They were stored "
            "without their bookings, so changed rows cannot be merged into them. Run once on a whole export.",
        )
