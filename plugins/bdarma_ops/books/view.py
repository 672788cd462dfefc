"""The books as they stood on a day, and the shares that follow from them."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from bdarma_ops.books.decision import latest
from bdarma_ops.books.edges import choose_edges
from bdarma_ops.books.export import NEVER, Days, Delivery, as_date, as_day
from bdarma_ops.books.known_days import booking_days, watched_from
from bdarma_ops.books.levels import snapshot_changes
from bdarma_ops.books.log import Log, Sums
from bdarma_ops.books.merging import Merge
from bdarma_ops.books.oddities import cut_off_notes, future_notes
from bdarma_ops.books.partial_day import without_partial_day
from bdarma_ops.books.pooling import in_days
from bdarma_ops.books.runs import add_up, by_day
from bdarma_ops.data.allocations import Allocations, Note, lead_names
from bdarma_ops.data.changes import ChangeKind, Changes
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError

Edges = Sequence[int] | Literal["auto"]


def view(books: Log, market: str, edges: Edges, as_of: dt.date | None) -> Allocations:
    """Without `as_of`, up to the last export. The shares count fees as they were booked, cancelled later or not."""
    decisions, origins = books.decisions, books.origins
    if not (newest := latest(decisions)):
        raise InputError(f"{market}: every merge was undone, so the books are empty. Supply an export.")
    day = max(newest.taken, newest.day) if as_of is None else as_day(as_of)
    sums = books.segments[0].sums if len(books.segments) == 1 else add_up(*(each.sums for each in books.segments))
    if books.horizons:
        sums, reach, notes = snapshot_changes(books, sums.take(sums.on <= day), day)
    else:
        reach, notes = None, future_notes(sums, newest.taken, origins)
        if newest.taken <= day < newest.day:
            # The last export was run as of a later day, but nothing in it is dated after this one.
            sums = add_up(sums.with_(on=np.where(sums.on <= newest.day, np.minimum(sums.on, day), sums.on)))
        sums = sums.take(sums.on <= day)
    leads, sums = _as_booked(sums, market), in_days(sums, day, market)
    if not len(leads):
        raise InputError(_nothing_yet(books, market, day))
    if books.horizons:
        days, leads = _snapshot_days(np.array([each for each in books.horizons if each <= day]), leads)
    else:
        active = np.unique(leads.booked_on).astype(np.int32)
        days, gaps = booking_days(decisions, active, min(day, max(newest.taken, newest.day)))
        leads, notes = leads.take(np.isin(leads.booked_on, as_date(days))), notes + gaps
    edges = choose_edges(leads) if isinstance(edges, str) else tuple(edges)
    if (beyond := leads.days >= edges[-1]).any():
        message = (
            f"Left out the fees with a lead of {edges[-1]} days or more from the shares, worth "
            f"{np.nansum(leads.amounts[beyond]):,.2f} of the market's {np.nansum(leads.amounts):,.2f}."
        )
        notes.append(Note("beyond_last_edge", int(beyond.sum()), message))
    amounts = np.zeros((len(days), len(edges) - 1))
    within = leads.take(~beyond)
    cells = np.searchsorted(days, within.booked_on.astype(np.int32)), np.searchsorted(edges[1:], within.days, "right")
    np.add.at(amounts, cells, within.amounts)
    places = pd.Series(origins).sort_index()
    nearest = (np.searchsorted(places.index, days, side="right") - 1).clip(0)
    return Allocations(
        market,
        as_date(days),
        lead_names(edges),
        amounts,
        tuple(places.iloc[nearest]),
        edges=edges,
        notes=(*notes, *(() if books.horizons else cut_off_notes(leads, edges[-1]))),
        leads=leads,
        changes=Changes(
            as_date(sums.on),
            as_date(sums.booked),
            as_date(sums.booked + sums.lead),
            _amounts(sums),
            sums.kind,
            reach,
            watched_from(decisions),
        ),
    )


def as_delivered(viewed: Allocations, delivery: Delivery, merged: Merge, source: Source) -> Allocations:
    """With what was noted on the way, and without a last day that is not over."""
    notes = (*delivery.notes, *merged.notes, *viewed.notes)
    return without_partial_day(replace(viewed, notes=notes, currency=delivery.currency), as_date(merged.day), source)


def _amounts(sums: Sums) -> np.ndarray:
    """Rounding far below a cent keeps them, and so a run's key, from depending on the order of the rows."""
    return np.where(sums.empty != 0, np.nan, sums.amount.round(8))


def _as_booked(sums: Sums, market: str) -> Changes:
    sums = sums.take(np.isin(sums.kind, (ChangeKind.NEW, ChangeKind.CHANGED)) & (sums.lead >= 0))
    sums = by_day(sums.with_(on=sums.booked, kind=np.zeros_like(sums.kind)), market)
    sums = sums.take((sums.amount > 0) | (sums.empty != 0))
    return Changes.as_booked(as_date(sums.booked), sums.lead, _amounts(sums))


def _snapshot_days(days: Days, leads: Changes) -> tuple[Days, Changes]:
    """A snapshot after a missed one holds several days' bookings, of which its own day gets a fair part."""
    gaps = pd.Series(np.diff(days), days[1:])
    part = (gaps.groupby(gaps.index % 7).transform("median") / gaps).clip(upper=1)
    scale = part.reindex(leads.booked_on.astype(np.int32), fill_value=1).to_numpy()
    kept = leads.take(leads.booked_on >= as_date(days[1]))
    return days[1:], Changes.as_booked(kept.booked_on, kept.days, kept.amounts * scale[len(leads) - len(kept) :])


def _nothing_yet(books: Log, market: str, day: int) -> str:
    first = min(books.origins, default=NEVER)
    if first != NEVER and first > day:
        return (
            f"{books.origins[first].rpartition(', ')[0]} starts after the as-of date {as_date(day)}: the first day is "
            f"{as_date(first)}. Choose a later date (--as-of)."
        )
    if books.horizons:
        return f"{market}: the snapshots up to {as_date(day)} show only an opening balance. Supply more."
    return f"{market}: no booking up to {as_date(day)} has an amount above zero. Check the export and its filters."
