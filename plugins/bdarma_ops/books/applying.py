"""Turn a decision and its difference into entries. There is no guess and no threshold here.

A change is dated on the day that it became known. A correction is restated: put back on the day of what it corrects.
"""

import numpy as np

from bdarma_ops.books.contracts import cut_when_undated, end_anew, ended, without_earned
from bdarma_ops.books.decision import Decision
from bdarma_ops.books.difference import Difference
from bdarma_ops.books.export import NEVER, UNDATED, Days, EndsBy, Fees, Lines, Terms
from bdarma_ops.books.keys import Positions, among
from bdarma_ops.books.log import Effect, Entries, enter
from bdarma_ops.data.changes import ChangeKind
from bdarma_ops.data.source import CONTRACT_SPREADS
from bdarma_ops.model.definition.series import Mask

_NEW, _CANCELLED, _CHANGED = (np.int8(kind) for kind in (ChangeKind.NEW, ChangeKind.CANCELLED, ChangeKind.CHANGED))


def apply(decision: Decision, difference: Difference) -> list[Entries]:
    """The entries to add to the log, in order."""
    stored, lines, partner = difference.stored, difference.lines, difference.partner
    edited, renewed, dropped = difference.edited, difference.renewed, difference.dropped

    def is_restated(at: Positions) -> Mask:
        return np.isnan(stored.amount[at]) | decision.restates_edits | decision.is_correction

    anew = lines.take(difference.ended_anew)
    entries = [
        *_replace(decision, difference, edited, is_restated(partner[edited]) | _is_reread(difference)),
        *_replace(decision, difference, renewed, np.ones(len(renewed), bool)),
        _take_off(decision, stored, dropped, decision.day, _kind_of_edit(stored.take(dropped)), is_restated(dropped)),
        _vanish(decision, stored, difference.vanished),
        _cancel(decision, stored, partner[difference.cancelled], lines.take(difference.cancelled)),
        *end_anew(stored, partner[difference.ended_anew], anew, _day_of(decision, anew.cancelled), decision.seen),
        *_revive(decision, stored, partner[difference.revived], lines.take(difference.revived)),
        *_add(decision, difference),
    ]
    return [each for each in entries if len(each)]


def first_sight(lines: Lines, seen: int, on: Days | None = None, is_edit: Mask | None = None) -> list[Entries]:
    """Bookings that the books have never had, each with its own past: its versions and its cancellation.

    `on` is the day on which each is known to stand, where that is after it was booked.
    """
    since = np.maximum(lines.booked if on is None else on, np.where(lines.is_later, lines.edited, lines.booked))
    is_edit = lines.is_later if is_edit is None else lines.is_later | is_edit
    kinds = np.select([lines.amount < 0, is_edit], [_CANCELLED, _CHANGED], _NEW)
    is_old = ~lines.hidden & (lines.replaced != NEVER)
    is_gone = ~lines.hidden & (lines.cancelled != NEVER) & ~is_old
    old, gone = lines.take(is_old), lines.take(is_gone)
    return [
        enter(lines, since, kinds, Effect.STANDS, seen).take(~lines.hidden & ~is_old & ~is_gone),
        enter(lines, since, kinds, Effect.STOOD, seen).take(is_old | is_gone),
        enter(old, np.maximum(old.replaced, since[is_old]), _kind_of_edit(old), Effect.VOID, seen),
        ended(enter(gone, np.maximum(gone.cancelled, since[is_gone]), _CANCELLED, Effect.GONE, seen), gone),
    ]


def _add(decision: Decision, difference: Difference) -> list[Entries]:
    """A row that comes late was not on the books until now. One that fills in the history keeps its own day."""
    stored, is_new = difference.stored, difference.is_new
    new, is_known = difference.lines.take(is_new), difference.is_known[is_new]
    is_late = (new.booked <= decision.since) & (new.due > decision.since) & (not decision.is_correction)
    filled_days = stored.booked[difference.live & among(stored.booked, np.unique(new.booked[is_late]))]
    on = np.where(is_late & among(new.booked, np.unique(filled_days)), np.int32(decision.day), new.booked)
    on[is_known] = _day_of(decision, new.edited[is_known])
    versions = difference.versions.take(
        among(difference.versions.id, new.id[~is_known]) if len(difference.versions) else slice(0)
    )
    return [*first_sight(versions, decision.seen), *first_sight(new, decision.seen, on, is_known)]


def _replace(decision: Decision, difference: Difference, which: Positions, is_restated: Mask) -> list[Entries]:
    new, at = difference.lines.take(which), difference.partner[which]
    old = _take_off(decision, difference.stored, at, _day_of(decision, new.edited), _kind_of_edit(new), is_restated)
    return [old, enter(new, old.on, old.kind, Effect.STANDS, decision.seen)]


def _vanish(decision: Decision, stored: Entries, at: Positions) -> Entries:
    """Many bookings that are still to come can really go at once. Many that are over were never there."""
    old = stored.take(at)
    is_mistake = decision.is_correction | (bool(decision.doubt) & (old.due <= decision.since))
    gone = _take_off(decision, stored, at, decision.day, _CANCELLED, np.isnan(old.amount) | is_mistake, Effect.GONE)
    if decision.early_ends != "void":
        gone = gone.with_(cut=cut_when_undated(old, decision.since, if_over=False) * (gone.role == Effect.GONE))
    # A confirmed export overrules the stored stamps, which must not keep a booking from returning.
    return gone.with_(stamp=np.zeros_like(gone.stamp)) if decision.confirmed else gone


def _cancel(decision: Decision, stored: Entries, at: Positions, lines: Lines) -> Entries:
    on = _day_of(decision, lines.cancelled)
    gone = _take_off(decision, stored, at, on, _CANCELLED, np.isnan(stored.amount[at]), Effect.GONE)
    is_undated = (lines.cancelled == UNDATED) & (lines.ends_by != EndsBy.VOID)
    cut = np.where(is_undated, cut_when_undated(gone, decision.since, decision.spread in CONTRACT_SPREADS), lines.cut)
    gone = ended(gone, lines.with_(cut=cut * (gone.role == Effect.GONE)))
    return gone.with_(stamp=lines.stamp if decision.confirmed else np.maximum(gone.stamp, lines.stamp))


def _revive(decision: Decision, stored: Entries, at: Positions, lines: Lines) -> list[Entries]:
    on, had_earned = np.maximum(_day_of(decision, lines.edited), stored.on[at]), stored.cut[at] != 0
    return [
        *without_earned(stored.take(at[had_earned]), on[had_earned], decision.seen),
        enter(lines, on, _CANCELLED, Effect.STANDS, decision.seen, at),
    ]


def _is_reread(difference: Difference) -> Mask:
    """Which edits are of a credit that is as it was, but was stored as falling on days that were past."""
    new, old = difference.lines.take(difference.edited), difference.stored.take(difference.partner[difference.edited])
    is_same = (new.lead == old.lead) & (new.length == old.length) & (new.amount == old.amount)
    return is_same & (new.terms == old.terms | Terms.FROM_BOOKING)


def _take_off(
    decision: Decision,
    stored: Entries,
    at: Positions,
    on: Days | int,
    kind: np.ndarray | np.int8,
    is_restated: Mask,
    effect: Effect = Effect.VOID,
) -> Entries:
    old = stored.take(at)
    on, kind = np.where(is_restated, old.on, np.maximum(on, old.on)), np.where(is_restated, old.kind, kind)
    return enter(old, on, kind, effect, decision.seen, at).with_(
        role=np.where(is_restated, np.int8(Effect.VOID), np.int8(effect))
    )


def _day_of(decision: Decision, own: Days) -> Days:
    """A row's own day counts, unless the last export should have shown it."""
    return np.where(own > (-NEVER if decision.doubt else decision.since), own, np.int32(decision.day))


def _kind_of_edit(fees: Fees) -> np.ndarray:
    """A credit is no part of the shares, and neither is a change to it."""
    return np.where(fees.amount < 0, _CANCELLED, _CHANGED)
