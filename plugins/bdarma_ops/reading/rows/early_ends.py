"""How a service ends before its time: it is void, it ends, it is served to the end of its period, or it stops."""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from bdarma_ops.books.export import NEVER, UNDATED, EndsBy
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import CONTRACT_SPREADS, Source
from bdarma_ops.reading.cells.date_spellings import is_date
from bdarma_ops.reading.cells.meanings import is_false, is_true, means_void, names_a_stop
from bdarma_ops.reading.cells.table import Mask
from bdarma_ops.reading.cells.wording import counted, option, quoted
from bdarma_ops.reading.rows.cancellations import Cancellations
from bdarma_ops.reading.rows.dated import Dated
from bdarma_ops.reading.rows.periods import Check, missing


@dataclass(frozen=True, eq=False)
class Ends:
    """The fields `cancelled` and `ends_by` of `Rows`."""

    days: NDArray[np.int32]
    by: NDArray[np.int8]
    notes: list[Note]


def early_ends(
    part: Dated, found: Cancellations, lengths: NDArray[np.int16] | int, source: Source, checks: list[Check]
) -> Ends:
    """For bookings that are spread over `lengths` days."""
    first = part.day_numbers("recognized_on", UNDATED)
    last = first + lengths - 1
    notes = _unread_stops(part, found.days == NEVER) if source.is_spread else []
    days, is_dated = found.days, part.day_numbers("cancelled_on", NEVER) == found.days
    is_void = found.is_void.copy()
    if "cancelled_on" in part.layout.roles and means_void(part.column("cancelled_on").name):
        is_void |= is_dated & (days != NEVER)
    if source.early_ends != "auto":
        is_void[:] = source.early_ends == "void"
    by = np.select([is_void, is_dated], [EndsBy.VOID, EndsBy.DATE], EndsBy.STATUS).astype(np.int8)

    if "at_period_end" in part.layout.roles:
        column = part.column("at_period_end")
        is_notice = column.matching(is_true) & (days != NEVER) & ~found.is_void & ~part.layout.is_hidden
        days = np.where(is_notice, np.int32(NEVER), days)
        notes += _note(part, "notices", is_notice, f"by {quoted(column.name)}, {{rows}} are served to their last day.")
    if "stopped_on" in part.layout.roles and not part.layout.is_hidden:
        stop = _stop_days(part, checks)
        # A status that says cancelled is explained by the stop.
        has_stop = (stop != NEVER) & ~(found.amounts < 0) & ~is_void & ~(is_dated & (days < stop))
        days = np.where(has_stop, np.where(stop < last, stop, np.int32(NEVER)), days)
        by[has_stop] = EndsBy.STOP
        notes += _note(part, "stops", has_stop & (stop < last), "{rows} stop early, and the rest counts on that day.")

    ends = (days != NEVER) & (by != EndsBy.STOP) & (lengths > 1) & (days > first)
    if source.early_ends == "auto" and not part.layout.is_hidden:
        notes += _explanations(part, ends & (days <= last), ends & (days > last + 1), is_void, source)
    return Ends(days, by, notes)


def _explanations(part: Dated, under_way: Mask, over: Mask, is_void: Mask, source: Source) -> list[Note]:
    if_void = f"If they are refunded in full, set early_ends to void ({option('early-ends', 'void')})."
    kept = f"{{rows}} end early, and keep the days that they had earned. {if_void}"
    is_contract, roles = source.spread in CONTRACT_SPREADS, part.layout.roles
    if is_contract and "cancelled_on" in roles and "at_period_end" not in roles:
        kept += (
            " If that is only notice, and they are served to the end, name the column that says so "
            f"(--column at_period_end=NAME), or leave the dates out "
            f"({option('ignore-columns', part.column('cancelled_on').name)})."
        )
    void = "{rows} are void or deleted, so even their past days were taken back. To keep those, set --early-ends keep."
    late = f"{{rows}} are cancelled after their last day, and count in full, as they were served. {if_void}"
    return [
        *_note(part, "early_ends", under_way & ~is_void, kept),
        *_note(part, "void_contracts", under_way & is_void, void),
        *_note(part, "late_ends", over & ~is_void & is_contract, late, warning=True),
    ]


def _stop_days(part: Dated, checks: list[Check]) -> NDArray[np.int32]:
    column, days = part.column("stopped_on"), part.day_numbers("stopped_on", NEVER)
    unread = (days == NEVER) & ~column.matching(is_false)
    checks.append((unread, lambda index: missing(column, index, "a date, or nothing,")))
    return np.where(days <= 0, np.int32(NEVER), days)


def _unread_stops(part: Dated, stands: Mask) -> list[Note]:
    """A stop date may mean that the rest is earned at once, or that it is lost. Only the user can say."""
    for column in part.unused:
        if not names_a_stop(column.name) or part.layout.is_hidden:
            continue
        stops = stands & column.matching(lambda text: is_date(text) and not is_false(text))
        if "ends_on" in part.layout.roles:
            stops &= np.array(pc.not_equal(column.as_text(), part.column("ends_on").as_text()))
        if stops.any():
            message = (
                f"{{rows}} have a stop date in {quoted(column.name)}, but were spread to their last day. If the rest "
                f"is recognised on that date, name its role ({option('column', column.name, 'stopped_on=')}). If the "
                f"rest is lost, name the other ({option('column', column.name, 'cancelled_on=')}). Otherwise add it "
                "to ignore_columns."
            )
            return _note(part, "stop_dates", stops, message, warning=True)
    return []


def _note(part: Dated, kind: str, rows: Mask, message: str, warning: bool = False) -> list[Note]:
    """`{rows}` in the message stands for their number."""
    if not (count := int(rows.sum())):
        return []
    text = message.replace("{rows}", counted(count, "such row"), 1)
    return [Note(kind, count, f"{part.table.where(int(rows.argmax()))}: {text}", warning)]
