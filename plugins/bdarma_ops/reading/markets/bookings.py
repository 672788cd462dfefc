"""Bookings: a row for each fee. Each drop becomes an export, which the books then merge."""

from dataclasses import replace
from functools import partial

import numpy as np

from bdarma_ops.books.export import NEVER, UNDATED, Export, Lines
from bdarma_ops.books.keys import mix, pair
from bdarma_ops.books.versions import settle_ids
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.parallel import constant
from bdarma_ops.data.source import CONTRACT_SPREADS, Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells.table import Mask
from bdarma_ops.reading.cells.wording import counted
from bdarma_ops.reading.markets.breaks import break_notes
from bdarma_ops.reading.markets.contracts import credited_ends, with_terms
from bdarma_ops.reading.markets.drops import Drops
from bdarma_ops.reading.rows.gathered import OPEN, Gathered, Rows


def read_bookings(gathered: Gathered, drops: Drops, rows: Rows, source: Source, notes: list[Note]) -> list[Export]:
    """Identical rows are separate fees."""
    rows = _usable(gathered, rows, source, notes)
    notes += break_notes(gathered, rows)
    exports: list[Export] = []
    found: dict[str, Note] = {}
    for own, newest, is_dated, size in drops.split(rows):
        where = places(gathered, own)
        given = as_lines(own)
        lines, settled = settle_ids(given, own.part, source, gathered.columns.get("id", ""), gathered.has_stays, where)
        lines = with_terms(lines, given, source)
        found |= {
            note.kind: note for note in (*settled, *credited_ends(lines, gathered.columns.get("cancelled_on"), where))
        }
        exports.append(Export(gathered.files[own.file[0]], lines, newest, is_dated, where, size))
    notes += found.values()
    return exports


def as_lines(rows: Rows) -> Lines:
    count = len(rows)
    fees = rows.id, rows.stamp, rows.day.astype(np.int32), rows.time, rows.key, rows.length, rows.amounts[:, 0]
    current = constant(NEVER, np.int32, count), constant(False, bool, count)
    terms, cut, numbers = constant(0, np.int8, count), constant(0, np.int32, count), np.arange(count, dtype=np.int32)
    return Lines(*fees, terms, rows.cancelled, rows.edited, *current, rows.hidden, numbers, cut, rows.ends_by)


def places(gathered: Gathered, rows: Rows) -> "partial[str]":
    """Where each of the rows was read. It holds on to no more of them than that."""
    return partial(_place, gathered.files, gathered.lines, rows.file, rows.number)


def _place(labels: list[str], lines: list[str], files: np.ndarray, numbers: np.ndarray, row: int) -> str:
    return f"{labels[files[row]]}, {lines[files[row]]} {numbers[row]}"


def _usable(gathered: Gathered, rows: Rows, source: Source, notes: list[Note]) -> Rows:
    """Rows that are to be left out are hidden, so that they still end a booking that is stored."""
    leads, fees, shown = rows.key, rows.amounts[:, 0], ~rows.hidden

    def note(kind: str, which: Mask, verb: str, what: str) -> None:
        if count := int(which.sum()):
            message = (
                f"{verb} {counted(count, 'row')} {what}, worth {np.nansum(fees[which]):,.2f} of the "
                f"market's {np.nansum(fees[shown]):,.2f}, from {gathered.where(rows, int(which.argmax()))}."
            )
            notes.append(Note(kind, count, message))

    # A refund can come after its fee was recognised.
    is_open, early = leads == OPEN, (leads < 0) & ~(fees < 0) & shown
    if early.any() and source.negative_leads == "reject":
        raise InputError(_recognised_early(gathered, rows, early))
    note("open_ends", is_open & shown, "Left out", "with no recognition date")
    if (is_open & shown).any():
        doubt = f" Until they have one, booking days from {rows.day[is_open].min()} on may lack their long leads."
        notes[-1] = replace(notes[-1], message=notes[-1].message + doubt, warning=True)
    verb = "Left out" if source.negative_leads == "drop" else "Gave a lead of zero to"
    note("negative_leads", early, verb, "recognised before the booking day")
    left_out = is_open | (early & (source.negative_leads == "drop"))
    kept = shown & ~left_out
    note("refunds", kept & (fees < 0), "Counted", "with a negative amount as cancellations")
    note("spread", kept & (rows.length > 1), "Spread", f"evenly over their {source.spread}")
    if source.spread in CONTRACT_SPREADS:
        note(
            "credit_periods",
            kept & (fees < 0) & (leads < 0),
            "Reversed",
            "of credit for days that were past on the credit's own day",
        )
    if source.empty_cells == "zero":
        note("empty_cells", kept & np.isnan(fees), "Took for zero", "with no amount")
        rows = rows.with_(amounts=np.nan_to_num(rows.amounts))
    if left_out.any():
        ends = np.where(left_out & (rows.cancelled == NEVER), np.int32(UNDATED), rows.cancelled)
        rows = rows.with_(hidden=~kept, key=np.where(is_open, np.int32(0), leads), cancelled=ends)
    return _cancelled_once(rows)


def _cancelled_once(rows: Rows) -> Rows:
    """A fee that a negative row takes back is not cancelled a second time by its status. Ids tell that better."""
    fees, is_plain = rows.amounts[:, 0], (rows.id == 0) & ~rows.hidden
    marked, back = (np.flatnonzero(is_plain & which) for which in (rows.cancelled != NEVER, fees < 0))
    if not len(marked) or not len(back):
        return rows
    keys = (mix(rows.file[at], rows.day[at].astype(np.int32) + rows.key[at], np.abs(fees[at])) for at in (marked, back))
    cancelled = rows.cancelled.copy()
    cancelled[marked[pair(*keys) >= 0]] = NEVER
    return rows.with_(cancelled=cancelled)


def _recognised_early(gathered: Gathered, rows: Rows, early: Mask) -> str:
    index = int(early.argmax())
    booked = rows.day[index]
    remedy = (
        "If it was invoiced after its service began, set negative_leads to zero (--negative-leads zero), which keeps "
        "its amount; drop leaves it out. Otherwise correct the dates, or check that the two columns are not swapped."
    )
    if rows.key[early].min() == -1 and any(note.kind == "timezone" and note.warning for note in gathered.notes):
        remedy = (
            "Its timestamps have a zone, and were put on the days that they show. Set timezone to the business's "
            "(--timezone), such as Asia/Tokyo."
        )
    return (
        f"{gathered.where(rows, index)}: the fee is recognised on "
        f"{booked + np.timedelta64(rows.key[index], 'D')}, before "
        f"it is booked on {booked} ({counted(int(early.sum()), 'such row')} of {len(rows):,}). {remedy}"
    )
