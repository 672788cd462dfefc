"""The books of formats 2 and 3.

Format 2 stored sums by booking day and lead, in `leads/`. Each sum enters the log as a booking without an id, and
gives way to its real bookings once an export has them.
"""

from typing import Any

import numpy as np
import pandas as pd

from bdarma_ops.books.applying import first_sight
from bdarma_ops.books.deciding.habits import UNITS
from bdarma_ops.books.decision import Decision, refusal
from bdarma_ops.books.export import CELL, CONTENT, FEW, NEVER, UNDATED, Delivery, Fees, Lines
from bdarma_ops.books.keys import Positions, among, find, mix
from bdarma_ops.books.log import NO_ENTRIES, Effect, Entries, Log, Segment, enter
from bdarma_ops.books.merging import Merge
from bdarma_ops.books.summing import sum_entries
from bdarma_ops.data.allocations import Allocations, Note
from bdarma_ops.data.changes import ChangeKind, Changes
from bdarma_ops.data.parallel import constant
from bdarma_ops.data.source import Source
from bdarma_ops.store.formats import table_bytes
from bdarma_ops.support.naming import safe_name

# The digest of the merge that brought the sums, and the day on which they count as seen.
SUMS, _SUMMED = "format 2", UNDATED
# The columns that format 3's entries and sums lack, and the value that each has there.
ADDED_TO_ENTRIES, ADDED_TO_SUMS = {"terms": 0, "cut": 0, "is_stop": False}, {"length": 1}


def leads_name(market: str, key: str) -> str:
    return f"leads/{safe_name(market)}/{key}.parquet"


def leads_bytes(leads: Changes) -> bytes:
    return table_bytes(pd.DataFrame({"booked_on": leads.booked_on, "lead": leads.days, "amount": leads.amounts}))


def parse_leads(table: pd.DataFrame) -> Changes:
    booked_on = table["booked_on"].to_numpy().astype("datetime64[D]")
    return Changes.as_booked(booked_on, table["lead"].to_numpy(), table["amount"].to_numpy())


def described_merges(about: dict[str, Any], rows: int) -> list[dict[str, Any]]:
    """The description of a file of sums, as format 4 has it. Format 3's blocks do not tell their merges apart."""
    if "merges" in about:
        return about["merges"]
    size, *others = about["sizes"]
    return [] if others else [about | {"rows": rows, "size": size, "decisions": about["exports"], "occasion": {}}]


def from_sums(stored: Allocations) -> Merge:
    """The first merge of a log, from a dataset that has leads."""
    leads, rows = stored.leads, len(stored.leads)
    booked, (zero, one) = leads.booked_on.astype(np.int32), (constant(0, "i4", rows), constant(1, "i2", rows))
    fees = Fees(zero.astype("u8"), zero.astype("i8"), booked, zero, leads.days, one, leads.amounts, zero.astype("i1"))
    kinds = np.where(leads.amounts < 0, ChangeKind.CANCELLED, ChangeKind.NEW)
    entries = enter(fees, booked, kinds, Effect.STANDS, _SUMMED)
    origins = {
        int(stored.dates[at].astype(int)): stored.origins[at]
        for at in np.flatnonzero(np.isin(stored.dates, leads.booked_on))
    }
    first, last = min(origins), max(origins)
    decision = Decision(SUMS, last, last, "untold", first, last, NEVER)
    segment = Segment(sum_entries([entries], "The lake"), (decision,), origins, rows)
    return Merge(Log((segment,), lambda: entries), True, [entries], last)


def has_sums(books: Log) -> bool:
    return bool(books.segments) and books.segments[0].decisions[0].digest == SUMS


def replace_sums(books: Log, delivery: Delivery, source: Source) -> Merge | None:
    """Put the delivery's rows in the place of the sums that they fall on, so that its merge finds them stored."""
    stored, added = books.load(), []
    sums = np.flatnonzero(stored.open_as(Effect.STANDS) & (stored.seen == _SUMMED))
    known = stored.keys(np.flatnonzero(stored.seen != _SUMMED), "id", *CONTENT)
    for export in delivery.exports if len(sums) else ():
        lines = export.lines.take(~export.lines.hidden & ~among(export.lines.keys(slice(None), "id", *CONTENT), known))
        held, offered = _offered(stored, sums, lines)
        was = stored.amount[held]
        if source.covers == "additions" or source.overlaps == "add":
            held = held[np.isclose(offered, was)]
        elif (~np.isclose(offered, was, rtol=0.1)).sum() > max(FEW - 1, len(held) / 2) and not source.confirm_export:
            raise refusal(
                export.label,
                f"would replace sums of an earlier release, worth {np.nansum(was):,.2f}, by {np.nansum(offered):,.2f}. "
                f"Run once on a whole export. {UNITS}",
            )
        old, cells = stored.take(held), mix(stored.booked[held], stored.lead[held])
        lines = lines.take(among(mix(lines.booked, lines.lead.clip(0)), cells))
        added += [enter(old, old.on, old.kind, Effect.VOID, export.newest, held), *first_sight(lines, export.newest)]
        sums = np.setdiff1d(sums, held)
    if not len(entries := Entries.join([NO_ENTRIES, *added])):
        return None
    segment = Segment(sum_entries([entries], delivery.exports[-1].label), size=len(entries))
    return Merge(Log((*books.record, segment), lambda: Entries.join([stored, entries])), True, [entries], NEVER)


def sums_notes(merged: Merge, delivery: Delivery) -> tuple[Note, ...]:
    """Format 2 summed every row that it read, cancelled or not."""
    if not (delivery.exports[-1].lines.cancelled != NEVER).any():
        return ()
    stored = merged.books.load()
    left = stored.amount[stored.open_as(Effect.STANDS) & (stored.seen == _SUMMED) & (stored.due > merged.day)]
    message = (
        f"{np.nansum(left):,.2f} of what is booked was stored by an earlier release, which counted cancelled rows too. "
        "Run once on a whole export."
    )
    return (Note("earlier_release", len(left), message, warning=True),) if len(left) else ()


def _offered(stored: Entries, sums: Positions, lines: Lines) -> tuple[Positions, np.ndarray]:
    """The sums on whose booking day and lead a night of the lines falls, and what the lines have there."""
    lines = lines.take(among(lines.booked, np.unique(stored.booked[sums])))
    row = np.repeat(np.arange(len(lines)), lines.length)
    night = np.arange(len(row)) - np.searchsorted(row, row)
    nights = mix(lines.booked[row], (lines.lead[row] + night).clip(0).astype(np.int32))
    at = find(nights, mix(*(getattr(stored, name)[sums] for name in CELL)))
    offered = np.bincount(at[at >= 0], (lines.amount / lines.length)[row][at >= 0], len(sums))
    held = np.unique(at[at >= 0])
    return sums[held], offered[held]
