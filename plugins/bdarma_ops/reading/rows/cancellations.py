"""The rows that say that a booking is cancelled, and those that take an amount back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.books.export import NEVER, UNDATED
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import CONTRACT_SPREADS, Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells.meanings import (
    is_credit,
    is_credit_flag,
    is_ended,
    is_ending_flag,
    is_false,
    is_sound,
    is_true,
    means_void,
    names_a_kind,
    names_a_status,
)
from bdarma_ops.reading.cells.names import loose, name_key, positions
from bdarma_ops.reading.cells.table import Column, Mask
from bdarma_ops.reading.cells.wording import counted, listed, option, quoted
from bdarma_ops.reading.rows.dated import Dated
from bdarma_ops.reading.rows.periods import Check, missing

_NEARLY_ALL, _ENOUGH_ROWS, _ENOUGH_CLEARED = 0.98, 200, 5


@dataclass(eq=False)
class Cancellations:
    """`amounts` has the credits negative. `days` is as in `Lines`, and `settled` marks the rows of either kind.

    A row `is_void` if its status or a flag says that it should never have been there.
    """

    amounts: NDArray[np.float64]
    days: NDArray[np.int32]
    settled: Mask
    is_void: Mask
    notes: list[Note] = field(default_factory=list)


def cancellations(
    part: Dated,
    amounts: NDArray[np.float64],
    edited: NDArray[np.int32],
    lengths: NDArray[np.int16] | None,
    source: Source,
    checks: list[Check],
) -> Cancellations:
    """`lengths` are the days over which the bookings are spread, if they are."""
    found = Cancellations(amounts, _dated(part, source, checks), *np.zeros((2, len(amounts)), bool))
    within = NEVER if source.spread in CONTRACT_SPREADS else lengths
    if part.layout.is_hidden:
        if count := int((found.days != NEVER).sum()):
            message = (
                f"{part.table.label}: the filter leaves out {counted(count, 'cancellation')} that "
                f"{quoted(part.column('cancelled_on').name)} dates. Without it they would not count as booked either, "
                "and the forecast would learn how much is still to be cancelled."
            )
            found.notes.append(Note("filtered_cancellations", count, message, warning=True))
        _end(found, part, np.ones(len(amounts), bool), edited, within)
        return found
    _subtract_credits(found, part, source)
    is_fee = ~(found.amounts < 0)
    if "cancelled_on" in part.layout.roles:
        # A negative row is the cancellation itself.
        found.days = np.where(is_fee, found.days, np.int32(NEVER))
    marking = [part.column("cancelled_on").name] if "cancelled_on" in part.layout.roles else []
    for column in part.unused:
        is_flag = is_ending_flag(column.name)
        if (is_flag or names_a_status(column.name)) and not positions(column.name, list(source.where)):
            marked = column.matching(is_true if is_flag else _is_deletion if _logs_operations(column) else is_ended)
            marked &= is_fee | ("delet" in column.name.casefold())
            marking += [column.name] if marked.any() else []
            if lengths is not None and marked.any():
                says_void = column.matching(means_void) | means_void(column.name) | _logs_operations(column)
                found.is_void |= marked & says_void
            if not is_flag:
                found.notes += _contradictions(part, column, found.days != NEVER)
            if (undated := marked & (found.days == NEVER)).any():
                _end(found, part, undated, edited, within)
                found.notes.append(_by_status(part, column, undated, (found.days[undated] == UNDATED).mean() > 0.5))
    if (is_cancelled := found.days != NEVER).any():
        found.notes += _kept_amounts(part, found.amounts, is_cancelled, marking)
        found.settled |= is_cancelled
        found.amounts = np.where(is_cancelled, np.nan_to_num(found.amounts), found.amounts)
    return found


def _dated(part: Dated, source: Source, checks: list[Check]) -> NDArray[np.int32]:
    days = part.day_numbers("cancelled_on", NEVER)
    if "cancelled_on" not in part.layout.roles:
        return days
    column, is_blank = part.column("cancelled_on"), days == NEVER
    # 1970-01-01 is how some systems write no date.
    days[days <= 0] = NEVER
    unread = is_blank.copy()
    unread[is_blank] = ~column.select(is_blank).matching(is_false)
    checks.append((unread, lambda index: missing(column, index, "a date, or nothing,")))
    is_stated = "cancelled_on" in source.columns or source.covers == "changes" or part.layout.is_hidden
    if len(days) > _ENOUGH_ROWS and np.mean(days != NEVER) > _NEARLY_ALL and not is_stated:
        raise InputError(
            f"{part.table.label}: {quoted(column.name)} has a date for nearly every booking, so it may be a deadline. "
            f"If so, add it to ignore_columns ({option('ignore-columns', column.name)}). If they are all cancelled, "
            f"name its role ({option('column', column.name, 'cancelled_on=')})."
        )
    return days


def _end(
    found: Cancellations, part: Dated, rows: Mask, edited: NDArray[np.int32], within: NDArray[np.int16] | int | None
) -> None:
    """A row's last edit is taken for the day, if `within` so many days of its first. A later one is bookkeeping."""
    booked, due = (part.day_numbers(role, UNDATED) for role in ("booked_on", "recognized_on"))
    due = np.where(edited < due + within, np.maximum(edited, due), due) if within is not None else due
    day = np.where(edited >= booked, np.minimum(edited, np.maximum(due, booked)), np.int32(UNDATED))
    found.days = np.where(rows & (found.days == NEVER), day, found.days)


def _logs_operations(column: Column) -> bool:
    """As change data capture writes them: insert, update and delete by their first letters."""
    return name_key(column.name) in ("op", "operation") and {cell.upper() for cell in column.sample()} <= set("CDIRU")


def _is_deletion(cell: str) -> bool:
    return cell.upper() == "D"


def _contradictions(part: Dated, status: Column, is_cancelled: Mask) -> list[Note]:
    if "cancelled_on" not in part.layout.roles or not (rows := is_cancelled & status.matching(is_sound)).any():
        return []
    first = int(rows.argmax())
    message = (
        f"{part.table.where(first)}: {quoted(status.name)} is {quoted(status.text(first))}, yet the row is cancelled, "
        f"and {counted(int(rows.sum()), 'such row')} count so. If they were reinstated, clear their "
        f"{quoted(part.column('cancelled_on').name)}, or add it to ignore_columns."
    )
    return [Note("contradicting_status", int(rows.sum()), message, warning=True)]


def _kept_amounts(part: Dated, amounts: NDArray[np.float64], is_cancelled: Mask, marking: list[str]) -> list[Note]:
    """Where cancelling clears the amount, one that is left is what the business keeps. `marking` are the columns."""
    is_zero = np.nan_to_num(amounts) == 0
    cleared, kept = is_cancelled & is_zero, is_cancelled & (amounts > 0)
    is_cleared_by_cancelling = cleared.sum() >= max(_ENOUGH_CLEARED, is_cancelled.sum() / 4)
    if not kept.any() or not is_cleared_by_cancelling or is_zero[~is_cancelled].sum() > (~is_cancelled).sum() / 20:
        return []
    message = (
        f"{part.table.where(int(kept.argmax()))}: {cleared.sum():,} cancelled rows have no amount, but "
        f"{kept.sum():,} still show one, worth {amounts[kept].sum():,.2f}, and were taken off too. If that is what "
        f"you keep, such as a cancellation fee, count them ({option('ignore-columns', marking)})."
    )
    return [Note("kept_amounts", int(kept.sum()), message, warning=True)]


def _by_status(part: Dated, column: Column, rows: Mask, is_undated: bool) -> Note:
    first, count = int(rows.argmax()), int(rows.sum())
    message = (
        f"{part.table.where(first)}: {quoted(column.name)} is {quoted(column.text(first))}, so "
        f"{counted(count, 'such row')} of {len(rows):,} count as cancelled. If they stand, add the column to "
        f"ignore_columns ({option('ignore-columns', column.name)})."
    )
    if is_undated:
        message += " Export cancelled_on too, so that the forecast can learn how much is still to be cancelled."
    return Note("cancelled_rows", count, message, warning=bool(is_undated))


def _subtract_credits(found: Cancellations, part: Dated, source: Source) -> None:
    """A credit that is negative already stays so."""
    table = part.table
    for name in source.credits:
        if len(positions(name, table.names)) != 1:
            raise InputError(
                f"{table.label} needs exactly one column {quoted(name)} to tell credits by; it has "
                f"{listed(table.names, 20)}. Correct credits (--credits)."
            )
    tests: dict[Column, Callable[[str], bool]] = {
        table.columns[positions(name, table.names)[0]]: partial(_is_among, set(map(loose, values)))
        for name, values in source.credits.items()
    }
    for column in () if tests else part.unused:
        if is_credit_flag(column.name) or (names_a_kind(column.name) and not names_a_status(column.name)):
            tests[column] = is_true if is_credit_flag(column.name) else is_credit
    for column, test in tests.items():
        marked = column.matching(test)
        found.settled |= marked
        if (marked := marked & (found.amounts > 0)).any():
            first, worth = int(marked.argmax()), found.amounts[marked].sum()
            found.amounts = np.where(marked, -found.amounts, found.amounts)
            message = (
                f"{table.where(first)}: {quoted(column.name)} is {quoted(column.text(first))}, so "
                f"{counted(int(marked.sum()), 'such row')}, worth {worth:,.2f}, were subtracted."
            )
            if not source.credits:
                message += (
                    " If that is right, say so in credits "
                    f"({option('credits', [column.text(first)], column.name + '=')})."
                    " If they are fees, add the column to ignore_columns."
                )
            found.notes.append(Note("credits", int(marked.sum()), message, warning=not source.credits))


def _is_among(values: set[str], cell: str) -> bool:
    return loose(cell) in values
