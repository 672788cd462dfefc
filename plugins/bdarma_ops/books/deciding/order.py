"""When an export was taken: after the books' last one, before it, or is it one that they have had already?"""

import datetime as dt
from dataclasses import replace

import numpy as np

from bdarma_ops.books.deciding.coverage import MANY
from bdarma_ops.books.deciding.planning import plan_additions, plan_merge
from bdarma_ops.books.deciding.situation import Plan, Situation, Timing
from bdarma_ops.books.decision import OWN_ROWS, RANGES, Decision, refusal
from bdarma_ops.books.export import FEW, NEVER, Export, as_date, as_day
from bdarma_ops.data.allocations import Note
from bdarma_ops.errors import InputError

# An as-of date that is further than this from an export's last event does not say when it was taken.
_QUIET_DAYS = 31


def decide(export: Export, situation: Situation) -> Plan:
    """Raises `InputError` where the export could mean two things, or breaks with its feed's past."""
    newest, timing = situation.newest, _as_newest(export, situation)
    if newest is None:
        return plan_additions(export, situation, timing)
    seen = next((each for each in reversed(situation.past) if each.digest == export.digest), None)
    if seen and (plan := _seen_before(export, situation, seen, newest)):
        return plan
    if situation.is_apart and situation.source.covers not in ("all", "future"):
        return plan_additions(export, situation, timing)
    if export.newest >= newest.taken or situation.is_confirmed:
        return plan_merge(export, situation, timing)
    return _newer_after_all(export, situation, newest) or _older(export, situation, newest)


def _as_newest(export: Export, situation: Situation) -> Timing:
    """A run's as-of date says when the export's undated changes happened, if it can be believed."""
    newest, as_of = situation.newest, situation.as_of
    since, taken = (newest.day, max(newest.taken, export.newest)) if newest else (-NEVER, export.newest)
    earliest = max(since, newest.taken - 1) if newest else taken - 1
    if as_of is not None and earliest <= as_of <= min(taken + _QUIET_DAYS, as_day(dt.date.today())):
        return Timing(taken, as_of, since, is_sure=True)
    return Timing(taken, max(taken, since), since)


def _is_run_later(situation: Situation, newest: Decision) -> bool:
    return situation.as_of is not None and situation.as_of > newest.day


def _seen_before(export: Export, situation: Situation, seen: Decision, newest: Decision) -> Plan | None:
    """It is passed over, unless a person confirms it, or a quiet market's books have come back to where they were."""
    covers = situation.source.covers
    has_news = seen is not newest or (covers in RANGES and covers != seen.cover)
    if situation.is_last and situation.is_confirmed and seen.cover != "additions" and has_news:
        return None
    if seen is newest or not situation.is_last or situation.follows:
        return Plan(seen, None)
    if _is_run_later(situation, newest) and seen.cover != "additions":
        try:
            trial = plan_merge(export, situation, _as_newest(export, situation))
        except InputError:
            raise _too_old(export, situation, newest) from None
        assert trial.difference, "a merge has rows"
        differing = trial.altered + len(trial.difference.written)
        if _may_have_come_back(export, situation, trial):
            return _as_of_its_last_event(export, trial)
        if differing or (seen.cover != "changes" and seen.taken < newest.taken):
            raise _too_old(export, situation, newest)
    return Plan(seen, None, (_older_note(export, newest, "was merged before"),))


def _may_have_come_back(export: Export, situation: Situation, trial: Plan) -> bool:
    """Where cancelled rows are simply left out, losing its last few bookings makes a feed look older than it is."""
    assert trial.difference, "a merge has rows"
    if situation.source.covers not in RANGES:
        return situation.source.covers == "changes" and not export.is_dated and len(export.lines) <= FEW
    return trial.decision.counts["bookings_altered"] <= FEW and not (export.lines.cancelled != NEVER).any()


def _as_of_its_last_event(export: Export, plan: Plan) -> Plan:
    return replace(plan, decision=replace(plan.decision, taken=export.newest))


def _newer_after_all(export: Export, situation: Situation, newest: Decision) -> Plan | None:
    """Its last event is before the books'. Unless it is an older export, it is a correction or one of a quiet day."""
    is_later, timing = _is_run_later(situation, newest), _as_newest(export, situation)
    comes_after = situation.follows or is_later
    try:
        trial = plan_merge(export, situation, timing)
    except InputError:
        if is_later or (situation.follows and not export.is_dated) or _ends_before_its_time(export, situation):
            raise
        return None
    assert trial.difference, "a merge has rows"
    cover = trial.decision.cover
    is_copy = trial.repeats > FEW and cover not in (*OWN_ROWS, "days")
    if comes_after and is_copy and trial.reaches_end:
        return _as_of_its_last_event(export, trial)
    is_of_days = cover in ("window", "days", "untold") and not trial.difference.written.id.any()
    if situation.follows and not export.is_dated and is_of_days:
        return plan_merge(export, situation, replace(timing, is_correction=True))
    if (situation.follows and cover == "window") or (is_later and _may_have_come_back(export, situation, trial)):
        return trial
    if is_later and is_copy:
        raise _too_old(export, situation, newest)
    if is_copy or export.is_dated:
        return None
    if comes_after or (situation.is_last and situation.as_of == newest.day):
        return trial
    if situation.is_last and situation.as_of is None and trial.altered:
        raise refusal(
            export.label,
            f"changes {trial.altered:,} stored rows, and nothing in it tells whether it is older or newer than the "
            f"books of {as_date(newest.day)}. Give the day that it was taken (--as-of), or export updated_at.",
        )
    return None


def _ends_before_its_time(export: Export, situation: Situation) -> bool:
    """An older export would have the bookings that were made before its own last event. One cut short has not."""
    booked = situation.entries().booked
    return bool(np.count_nonzero((booked > export.lines.booked.max()) & (booked < export.newest)) > MANY)


def _older(export: Export, situation: Situation, newest: Decision) -> Plan:
    """It changes only what no newer export has spoken for."""
    as_of = situation.as_of
    taken = max(export.newest, as_of) if as_of is not None and as_of < newest.day else export.newest
    newer = tuple(each for each in situation.past if each.taken > taken)
    plan = plan_merge(export, situation, Timing(taken, taken, -NEVER, newer=newer))
    return replace(plan, notes=(_older_note(export, newest, f"ends on {as_date(export.newest)}"), *plan.notes))


def _too_old(export: Export, situation: Situation, newest: Decision) -> InputError:
    return refusal(
        export.label,
        f"looks like an older export than the books, which are of {as_date(newest.day)}, yet the run is as of "
        f"{as_date(situation.as_of)}. Supply the newest export.",
    )


def _older_note(export: Export, newest: Decision, cause: str) -> Note:
    message = (
        f"{export.label} {cause}, and the books are of {as_date(newest.day)}, so it changes nothing that a newer "
        "export has shown. If the newer one was wrong, take it back with `bdarma undo`. If this one corrects it, run "
        "once with --confirm-export REASON."
    )
    return Note("older_export", 1, message, warning=True)
