"""Bookings: a row for each fee, summed by booking day and lead."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bdarma_ops.data.allocations import Allocations, Leads, Note
from bdarma_ops.data.reading.cells.bucket_names import lead_names
from bdarma_ops.data.reading.cells.table import Mask
from bdarma_ops.data.reading.cells.wording import counted
from bdarma_ops.data.reading.markets.spreading import spread_over_days
from bdarma_ops.data.reading.rows.gathered import OPEN, Gathered, Rows
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError

_CHUNK_ROWS, _MOST_PARTS = 500_000, 4
# In a complete export, about one fee would be expected beyond the first or last recognition day seen.
_MISSING_FEES = 20


def read_bookings(market: str, gathered: Gathered, rows: Rows, source: Source) -> Allocations:
    """Identical rows are separate fees. A day with no rows is missing; one with only dropped rows is zero."""
    edges, leads, fees = source.edges, rows.key, rows.amounts[:, 0]
    notes: list[Note] = []

    def note(kind: str, which: Mask, verb: str, what: str) -> None:
        if count := int(which.sum()):
            message = (
                f"{verb} {counted(count, 'row')} {what}, worth {np.nansum(fees[which]):,.2f} of the "
                f"market's {np.nansum(fees):,.2f}, from {gathered.where(rows, int(which.argmax()))}."
            )
            notes.append(Note(kind, count, message))

    is_open, early = leads == OPEN, leads < 0
    if early.any() and source.negative_leads == "reject":
        raise InputError(_recognised_early(gathered, rows, early))
    kept = ~is_open & ~early if source.negative_leads == "drop" else ~is_open
    late = kept & (leads >= edges[-1])
    used = kept & ~late
    note("open_ends", is_open, "Left out", "with no recognition date")
    if notes:
        doubt = f" Until they have one, booking days from {rows.day[is_open].min()} on may lack their long leads."
        notes[0] = replace(notes[0], message=notes[0].message + doubt, warning=True)
    verb = "Left out" if source.negative_leads == "drop" else "Gave a lead of zero to"
    note("negative_leads", early, verb, "recognised before the booking day")
    note("beyond_last_edge", late, "Left out", f"with a lead of {edges[-1]} days or more from the shares")
    note("refunds", used & (fees < 0), "Netted", "with a negative amount")
    if source.empty_cells == "zero":
        note("empty_cells", kept & np.isnan(fees), "Took for zero", "with no amount")
        fees = np.nan_to_num(fees)

    first_day = rows.day.min()
    day = (rows.day - first_day).astype(np.int32)
    shape = (int(day.max()) + 1, len(edges) - 1)
    if rows.length is None:
        entries = day, leads, fees, kept
    else:
        entries = spread_over_days(gathered.files[0], day[kept], leads[kept], rows.length[kept], fees[kept])
        note("spread", kept & (rows.length > 1), "Spread", f"evenly over their {source.spread}")
        note(
            "spread_beyond",
            used & (leads > edges[-1] - rows.length.astype(np.int32)),
            "Used only the first part of",
            f"that run past {edges[-1]} days",
        )
    amounts = _by_bucket(shape, edges, *entries)

    # A day's origin is the row most likely to be asked about: an empty amount, a refund, or else its first.
    origin = np.full(shape[0], -1)
    for which in (np.ones(len(rows), bool), late & np.isnan(fees), used & (fees < 0), used & np.isnan(fees)):
        indexes = np.flatnonzero(which)
        first = np.full(shape[0], len(rows))
        np.minimum.at(first, day[indexes], indexes)
        origin = np.where(first < len(rows), first, origin)
    booked, regular = np.flatnonzero(origin >= 0), ~early & ~is_open
    return Allocations(
        market,
        first_day + booked.astype("timedelta64[D]"),
        lead_names(edges),
        amounts[booked],
        tuple(gathered.where(rows, index) for index in origin[booked]),
        edges=edges,
        notes=(*notes, *cut_off_notes(first_day, day[regular], leads[regular], edges[-1])),
        leads=(by_lead := _by_lead(first_day, *entries)),
        changes=by_lead.as_changes(),
    )


def _by_bucket(
    shape: tuple[int, int],
    edges: tuple[int, ...],
    days: NDArray[np.int32],
    leads: NDArray[np.int32],
    fees: NDArray[np.float64],
    kept: Mask,
) -> NDArray[np.float64]:
    cell = days * shape[1] + np.searchsorted(edges[1:-1], leads, side="right")
    weights = np.where(kept & (leads < edges[-1]), fees, 0.0)
    amounts = np.bincount(cell, weights, shape[0] * shape[1]).astype(np.float64).reshape(shape)
    # Fees that are refunded in full leave rounding error, which is neither a share nor a negative bucket.
    gross = np.bincount(cell, np.abs(weights, out=weights), amounts.size).reshape(shape)
    amounts[np.abs(amounts) < 1e-12 * gross] = 0.0
    return amounts


def _by_lead(
    first_day: np.datetime64, days: NDArray[np.int32], leads: NDArray[np.int32], fees: NDArray[np.float64], kept: Mask
) -> Leads:
    """`days` are booking days counted from `first_day`. A negative lead counts as zero."""
    parts = []
    # A part at a time keeps memory low.
    for rows in (slice(start, start + _CHUNK_ROWS) for start in range(0, len(days) or 1, _CHUNK_ROWS)):
        cells = (days[rows].astype(np.int64) << 32) + leads[rows].clip(0)
        parts.append(_summed(cells[kept[rows]], fees[rows][kept[rows]]))
        if len(parts) > _MOST_PARTS:
            parts = [_summed(*map(np.concatenate, zip(*parts, strict=True)))]
    cells, sums = _summed(*map(np.concatenate, zip(*parts, strict=True)))
    order = cells.argsort()
    # Rounding far below a cent keeps the sums, and so the fingerprint, from depending on the rows' order.
    return Leads(first_day + (cells[order] >> 32), (cells[order] & 0xFFFFFFFF).astype(np.int32), sums[order].round(8))


def _summed(cells: NDArray[np.int64], fees: NDArray[np.float64]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    index, distinct = pd.factorize(cells)
    return distinct, np.bincount(index, fees, len(distinct)).astype(np.float64)


def _recognised_early(gathered: Gathered, rows: Rows, early: Mask) -> str:
    index = int(early.argmax())
    booked = rows.day[index]
    recognised = booked + np.timedelta64(rows.key[index], "D")
    return (
        f"{gathered.where(rows, index)}: the fee is recognised on {recognised}, before it is booked on "
        f"{booked} ({counted(int(early.sum()), 'such row')} of {len(rows):,}). Correct the dates, check that "
        "the two columns are not swapped, or set negative_leads to drop or zero (--negative-leads)."
    )


def cut_off_notes(
    first_day: np.datetime64, days: NDArray[np.int32], leads: NDArray[np.int32], window: int
) -> list[Note]:
    """Notice an export that was filtered by recognition date, whose missing leads look like a trend.

    `days` are booking days counted from `first_day`. Leads under `window` days are in use.
    """
    if not (leads < window).any():
        return []
    recognised = days + leads
    earliest, latest = int(recognised.min()), int(recognised.max())
    fees_by_day = np.bincount(days[leads < window])
    by_lead = np.bincount(leads[leads < window], minlength=window)
    shorter_than = np.r_[0, np.cumsum(by_lead)] / by_lead.sum()
    day = np.arange(len(fees_by_day))
    missing_short = fees_by_day @ shorter_than[np.clip(earliest - day, 0, window)]
    missing_long = fees_by_day @ (1 - shorter_than[np.clip(latest - day + 1, 0, window)])

    def date(offset: int) -> np.datetime64:
        return first_day + np.timedelta64(offset, "D")

    notes = []
    if missing_short >= _MISSING_FEES:
        message = (
            f"The export looks cut off by recognition date: nothing is recognised before {date(earliest)}, "
            "so earlier booking days lack their short leads. The first complete booking day is "
            f"{date(earliest)}: set data.start to it in the config (--start {date(earliest)})."
        )
        notes.append(Note("cut_off_start", int(np.count_nonzero(fees_by_day[:earliest])), message, warning=True))
    if missing_long >= _MISSING_FEES:
        last = latest - window + 1
        remedy = (
            f"The last complete booking day is {date(last)}: use --as-of {date(last)}."
            if last >= (earliest if notes else 0)
            else "No booking day is complete: export by booking date, or lower the last edge (--edges)."
        )
        message = (
            f"The export looks cut off by recognition date: nothing is recognised after {date(latest)}, so "
            f"later booking days lack their long leads. {remedy}"
        )
        count = int(np.count_nonzero(fees_by_day[max(last + 1, 0) :]))
        notes.append(Note("cut_off_end", count, message, warning=True))
    return notes
