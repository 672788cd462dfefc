"""Gather a market's books from its allocations, and refuse what cannot give one."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from bdarma_ops.books.books import Books
from bdarma_ops.data.allocations import Allocations, Note, has_fees, select_days
from bdarma_ops.errors import NO_MONTHS, InputError
from bdarma_ops.model.definition.series import Series
from bdarma_ops.monthly.booking_days.plan import Plan
from bdarma_ops.monthly.settings import Money
from bdarma_ops.shares.timeline import Timeline

MAX_LEAD_DAYS = 40_000


def open_books(allocations: Allocations, timeline: Timeline, settings: Money) -> Books:
    """Days that the model leaves out still count as booked."""
    past = select_days(allocations, allocations.dates <= timeline.as_of)
    edges = _edges(past, settings)
    spread = ~np.isin(past.dates, past.leads.booked_on) & has_fees(past)
    changes = allocations.changes.until(timeline.as_of)
    empty = changes.take(np.isnan(changes.amounts) & (changes.recognised_on > timeline.as_of))
    outstanding = spread & (past.dates + edges[-1] - 1 > timeline.as_of)
    unknown = outstanding & np.isnan(past.amounts).any(axis=1) | np.isin(past.dates, empty.booked_on)
    if unknown.any() or len(empty):
        where = past.origins[unknown.argmax()] if unknown.any() else f"{past.market}, {empty.on[0]}"
        raise InputError(
            f"{where}: an amount is empty, so booked fees are unknown. Fill it in, or set empty_cells to zero "
            "(--empty-cells)."
        )
    start = timeline.dates[0]
    return Books(start, timeline.as_of, edges, past.leads, changes, past.dates[spread], past.amounts[spread])


def books_from_shares(shares: Books, plan: Plan) -> Books:
    """The plan also stands for the totals of the past days whose fees are still outstanding."""
    outstanding = shares.dates + shares.edges[-1] - 1 > shares.as_of
    dates = shares.dates[outstanding]
    totals, _ = plan.on(dates)
    if len(lacking := dates[np.isnan(totals)]):
        raise InputError(
            f"Fees already booked cannot be told from shares. Supply amounts, or let the plan also give the totals "
            f"of the past days from {lacking[0]} to {lacking[-1]}."
        )
    amounts = totals[:, None] * shares.amounts[outstanding]
    return replace(shares, start=shares.as_of + 1, dates=dates, amounts=amounts)


def books_notes(allocations: Allocations, books: Books, settings: Money) -> list[Note]:
    notes = []
    if allocations.unit == "shares":
        message = "The input is shares, so the fees already booked are an estimate: past shares times the plan."
        notes.append(Note("booked_from_plan", 1, message, warning=True))
    if len(books.leads) and len(spread := books.dates[books.dates + books.edges[-1] - 1 > books.as_of]):
        message = (
            f"{len(spread)} booking days, from {spread[0]} to {spread[-1]}, are stored without their recognition "
            "dates, so their part of the booked fees is an estimate. Ingest their bookings again to make it exact."
        )
        notes.append(Note("booked_not_exact", len(spread), message, warning=True))
    if settings.edges not in (None, books.edges):
        message = "money.edges is not used, since the bookings were put into buckets at source.edges."
        notes.append(Note("edges_not_used", 1, message, warning=True))
    return notes


def with_edges(series: Series, allocations: Allocations, settings: Money | None) -> Series:
    """Lead days that only `money.edges` gives also serve the model of the shares."""
    if series.edges or settings is None or settings.edges is None:
        return series
    return replace(series, edges=_edges(allocations, settings))


def _edges(allocations: Allocations, settings: Money) -> tuple[int, ...]:
    edges = (None if len(allocations.leads) else settings.edges) or allocations.edges or ()
    buckets = len(allocations.buckets)
    rising = all(low < high for low, high in pairwise(edges))
    if len(edges) != buckets + 1 or not rising or edges[0] < 0 or edges[-1] > MAX_LEAD_DAYS:
        raise InputError(
            f"Fees by month need the lead days of the {buckets} buckets. Set money.edges (--edges) to "
            f"{buckets + 1} rising days, such as 0, 30, 60, up to at most {MAX_LEAD_DAYS:,}.",
            code=NO_MONTHS,
        )
    return edges
