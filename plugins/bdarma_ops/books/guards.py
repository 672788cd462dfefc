"""Why an export looks more like a fault of its source than like a day of business."""

import numpy as np

from bdarma_ops.books.export import NEVER
from bdarma_ops.books.keys import Positions, among, distinct, mix
from bdarma_ops.books.log import SUMMED, Cover, Entries
from bdarma_ops.books.matching import BOOKING, FEW, Match
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.series import Floats, Mask

# Up to this many bookings may always change.
_ANY_DAY = 5
# The parts that may go at once: of what is recognised; of what is to come, and for each day since the last export.
_OF_RECOGNISED, _OF_OUTSTANDING, _EACH_DAY, _HALF = 0.02, 0.2, 0.01, 0.5
_SMALL_CHANGE, _ANY_CHANGE, _OTHER_UNIT = 1.1, 5, 30
_RECENT_ROWS = 5000
UNITS = "If its unit has changed, set amounts_in (--amounts-in), and leave no drop in the old unit in the source."
_WHOLE = "Export all rows of a booking that changes, or name an id that is each row's own (--column id=NAME)."


def refusal(label: str, doubt: str) -> InputError:
    return InputError(
        f"{label} {doubt} Nothing was changed. If the export is right, run once with --confirm-export REASON "
        "(the DAG's confirm_export parameter)."
    )


def removes_much(found: Match, removed: Positions, since: int, day: int) -> str | None:
    """`since` is the day of the export before."""
    stored = found.stored
    if len(removed) <= _ANY_DAY:
        return None
    outstanding, most = stored.due > since, min(_OF_OUTSTANDING + _EACH_DAY * max(day - since - 1, 0), _HALF)
    for part, limit, what in ((outstanding, most, "still to come"), (~outstanding, _OF_RECOGNISED, "recognised")):
        gone, count = removed[part[removed]], int((part & found.live).sum())
        worth, whole = (np.nansum(np.abs(stored.amount[rows])) for rows in (gone, part & found.live))
        if _bookings(stored, gone) > _ANY_DAY and (len(gone) > limit * count or worth > _HALF * whole):
            return (
                f"would remove {len(gone):,} of the {count:,} stored rows that are {what}, worth {worth:,.2f} of "
                f"{whole:,.2f}. If it is incomplete, export it again; if it covers less, set covers (--covers)."
            )
    return None


def stops_short(found: Match, vanished: Positions, since: int, size: int, last_size: int) -> str | None:
    """A row limit takes a few bookings a day. So does an export from earlier in the day than the last."""
    stored = found.stored
    if _bookings(stored, vanished) < 2:
        return None
    are_newest = stored.booked[vanished] == stored.booked[found.live].max()
    if are_newest.all() and (found.partner >= 0).all():
        return f"lacks {len(vanished):,} of the newest stored rows, and has none that is new. It may be older."
    is_round = size >= 100 and any(
        not each % 100 or (each > 1000 and each.bit_count() == 1) for each in (size, size + 1)
    )
    if is_round and (size == last_size or np.count_nonzero(stored.due[vanished] <= since) > 1):
        return (
            f"has exactly {size:,} rows, and lacks {len(vanished):,} stored ones. It may have stopped at a row limit."
        )
    return None


def alters_much(found: Match, cover: Cover, since: int) -> str | None:
    """Changed rows differ by their nature, so they are judged against all the books, or by how far they differ."""
    stored, lines = found.stored, found.lines
    paired = np.flatnonzero((found.partner >= 0) & (lines.cancelled == NEVER))
    paired = paired[found.live[found.partner[paired]]]
    old, sums = found.partner[paired], np.flatnonzero(found.held & (stored.seen == SUMMED))
    was, now = np.abs(stored.amount[np.r_[old, sums]]), np.abs(np.r_[lines.amount[paired], found.offered])
    rescaled = (now > _SMALL_CHANGE * was) | (was > _SMALL_CHANGE * now)
    is_over = stored.due[np.r_[old, sums]] <= since
    # What is recognised seldom changes, so there even a small change to most rows is one of tax or rates.
    if is_over.sum() > 4 * _ANY_DAY and (differs := np.abs(now - was) > _OF_RECOGNISED * was)[is_over].mean() > _HALF:
        rescaled = differs
    moved = (stored.lead[old] != lines.lead[paired]) | (stored.length[old] != lines.length[paired])
    is_far = ((now > _ANY_CHANGE * was) | (was > _ANY_CHANGE * now)) & (now > 0) & (was > 0)
    among_many = _HALF * len(was) if cover not in ("changes", "untold") else np.inf
    most = max(_ANY_DAY, min(among_many, _OF_OUTSTANDING * found.live.sum() + 2 * _ANY_DAY))
    if rescaled.sum() > most or is_far.sum() > max(FEW - 1, _HALF * len(was)):
        return (
            f"would change the amounts of {rescaled.sum():,} of the {len(was):,} stored rows that it repeats, from "
            f"{was[rescaled].sum():,.2f} to {now[rescaled].sum():,.2f}. {UNITS}"
        )
    if moved.sum() > most:
        return (
            f"would move the dates of {moved.sum():,} of the {len(was):,} stored rows that it repeats. Check "
            "timezone, date_order and spread."
        )
    return None


def cuts_stays(found: Match, dropped: Positions) -> str | None:
    """Changed rows must come with the rest of their booking. `dropped` are the rows of one that it lacks."""
    stored, lines = found.stored, found.lines
    named = np.flatnonzero(found.named & found.live & among(stored.id, stored.id[dropped]))
    if distinct(mix(stored.id[named], stored.stamp[named])) > distinct(stored.id[named]):
        return f"has only some rows of a booking whose rows change one by one, and would remove the others. {_WHOLE}"
    bookings, given = stored.keys(dropped, *BOOKING), lines.keys(slice(None), *BOOKING)
    # A stay is cut short at its end. One that lacks the night before its first is more likely only part.
    nights = given + lines.lead.astype(np.uint64)
    partial = distinct(bookings[among(bookings + (stored.lead[dropped] + 1).astype(np.uint64), nights)])
    grown = among(given, given[found.partner < 0])
    partial -= distinct(bookings[among(bookings, given[grown])])
    if partial < max(FEW, distinct(given[found.partner >= 0]) / 3):
        return None
    return f"has only the later rows of {partial:,} bookings, and would remove their others. {_WHOLE}"


def has_other_unit(new: Floats, earlier: Floats) -> str | None:
    """By the amounts of the new bookings, beside those before them."""
    new, earlier = (amounts[amounts > 0] for amounts in (new, earlier[-_RECENT_ROWS:]))
    if len(new) < FEW or len(earlier) <= _ANY_DAY:
        return None
    now, was = np.median(new), np.median(earlier)
    is_apart = now > earlier.max() / 2 or now < 2 * earlier.min() or len(new) > 4 * _ANY_DAY
    if 1 / _OTHER_UNIT < now / was < _OTHER_UNIT or not is_apart:
        return None
    return f"has new bookings of typically {now:,.2f}, where the earlier ones are of {was:,.2f}. {UNITS}"


def _bookings(stored: Entries, rows: Positions) -> int:
    has_id: Mask = stored.id[rows] != 0
    return distinct(stored.id[rows[has_id]]) + int((~has_id).sum())
