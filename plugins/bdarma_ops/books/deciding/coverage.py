"""What an export covers: the stored bookings that have gone if it lacks them.

A wrong guess would lose money in silence. So it is told only where the evidence is plain, and otherwise asked for.
"""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.books.deciding.situation import Situation, Timing
from bdarma_ops.books.decision import RANGES, Cover
from bdarma_ops.books.difference import Match
from bdarma_ops.books.export import FEW, NEVER, Export, as_date
from bdarma_ops.books.keys import among, distinct
from bdarma_ops.data.allocations import Note
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.series import Mask

# So many bookings that they are not there by chance.
MANY = 10


@dataclass(frozen=True, eq=False)
class Coverage:
    """`covered` is over the stored entries. The export `reaches_end` if it lacks at most a few of the newest."""

    cover: Cover
    covered: Mask
    due_from: int = NEVER
    reaches_end: bool = False
    notes: tuple[Note, ...] = ()


def _count(mask: Mask) -> int:
    return int(np.count_nonzero(mask))


def coverage_of(export: Export, found: Match, situation: Situation, timing: Timing) -> Coverage:
    return _Overlap(export, found, situation, timing).coverage()


class _Overlap:
    """Which stored rows an export holds and which it lacks, before, within and after its own booking days."""

    def __init__(self, export: Export, found: Match, situation: Situation, timing: Timing) -> None:
        self._export, self._found, self._source, self._usual = export, found, situation.source, situation.usual_cover
        self._is_newest = not timing.newer and not timing.is_correction and not situation.follows
        # The last day that the export can know of.
        today = max(timing.taken, timing.day)
        lines, stored = export.lines, found.stored
        self._due, self._absent = stored.due, found.absent
        self._held, self._same = found.held & found.live, found.unchanged & found.live
        self._first = int(lines.booked.min())
        due = lines.due if lines.hidden.all() else lines.due[~lines.hidden]
        self._first_due, self._last_due = int(due.min()), int(due.max())
        is_late = not timing.is_sure and self._same.any()
        self._cut = today if self._first_due <= today else self._first_due if is_late else today + 1
        self._past = self._due < self._cut
        self._after = stored.booked > lines.booked.max()
        self._is_few_after = _count(self._absent & self._after) <= FEW
        self._part_day, self._notes = self._before_its_hour()
        self._before = (stored.booked < self._first) | self._part_day
        self._within = ~self._before & ~self._after
        self._is_whole = not (self._absent & self._before).any()

    def coverage(self) -> Coverage:
        cover = self._source.covers
        if cover == "auto":
            return self._told()
        if cover == "changes" and (lack := self._lack_of_ids()):
            if self._found.lines.id.any() and _count(self._held) > 4 * _count(self._absent):
                # The whole export that gives the stored bookings their ids.
                return self._told()
            raise InputError(f"{self._export.label}: covers is changes, but {lack}")
        if cover == "changes" and self._is_everything():
            return self._range("all", ~self._after, self._first_due)
        if cover in ("changes", "additions"):
            return self._nothing(cover)
        if cover == "future":
            beyond = self._beyond(~self._past)
            return self._range(cover, ~self._past & ~beyond, self._cut)
        if cover == "window":
            # A quiet market's newest booking may have gone. If many have, it is a window of earlier days.
            reaches_today = self._is_newest and self._is_few_after
            return self._range(cover, ~self._before if reaches_today else self._within, self._first_due)
        return self._range(cover, np.ones_like(self._within), self._first_due)

    def _is_everything(self) -> bool:
        """A whole export among changed rows repeats nearly all the books, the oldest bookings as well."""
        live = self._found.live
        if _count(self._same) < MANY or _count(self._held) < 0.8 * _count(live) or self._lacks_only_older(live):
            return False
        oldest = live & (self._found.stored.booked <= np.quantile(self._found.stored.booked[live], 0.1))
        return 2 * _count(self._same) > _count(self._held) and _count(self._held & oldest) >= 0.8 * _count(oldest)

    def _told(self) -> Coverage:
        """Where `covers` is not stated. An export that holds most of the stored rows on its days is of a range."""
        found, source, usual = self._found, self._source, self._usual
        on_its_days = among(found.stored.booked, np.unique(found.lines.booked))
        repeats = _count(among(found.lines.booked, np.unique(found.stored.booked[on_its_days & found.live])))
        lack = self._lack_of_ids()
        if source.overlaps == "add" and lack and 2 * _count(self._same) < repeats:
            return self._nothing("additions")
        is_future = self._is_future()
        scope = self._within & ~self._past if is_future else self._within
        gone, held, same = (_count(each & scope) for each in (self._absent, self._held, self._same))
        if not lack and gone and held < MANY and usual not in RANGES and self._lacks_only_older(scope):
            return self._nothing("changes")
        is_range = same >= 2 * gone or held >= max(MANY, 4 * gone) or (usual in RANGES and gone <= min(FEW, same))
        if (
            not is_range
            and usual in RANGES
            and gone <= FEW
            and source.overlaps != "replace"
            and not source.confirm_export
        ):
            raise InputError(self._doubt(scope, on_its_days, gone, held, lack))
        if (
            not lack
            and gone
            and (self._is_changes(gone, held, same) if not is_range else usual == "changes" and held < MANY)
        ):
            return self._nothing("changes")
        if is_range:
            return self._told_range(scope, is_future, same)
        if source.overlaps == "replace" or not (self._absent & on_its_days).any():
            return Coverage("days", on_its_days)
        if source.confirm_export and not lack:
            return self._told_range(scope, is_future, same)
        raise InputError(self._doubt(scope, on_its_days, gone, held, lack))

    def _lacks_only_older(self, scope: Mask) -> bool:
        """Whether every booking that it lacks last changed before any that it has."""
        stamps = self._found.stored.stamp[self._absent & scope]
        return bool(len(stamps) and stamps.all() and stamps.max() < self._found.lines.stamp.min())

    def _is_future(self) -> bool:
        """Whether what it lacks of the past is what has fallen due."""
        gone, held = (_count(each & self._within & self._past) for each in (self._absent, self._held))
        if not gone or (gone <= FEW and self._usual in ("all", "window")):
            return self._usual == "future" and held <= MANY
        return 2 * _count(self._absent & self._within & (self._due < self._first_due)) >= gone or gone >= 2 * held

    def _is_changes(self, gone: int, held: int, same: int) -> bool:
        """Changed rows are a small part of the bookings, and seldom repeat what is long over."""
        history = self._within & self._past
        repeats_history = _count(self._same & history) > max(MANY, _count(self._found.live & history) / 10)
        is_small = gone >= 2 * held or 2 * same <= held or self._usual == "changes"
        return is_small and not repeats_history

    def _told_range(self, scope: Mask, is_future: bool, same: int) -> Coverage:
        """Which range, and whether the few stored bookings before or after its own days belong to it."""
        earlier, is_confirmed = self._absent & self._before, bool(self._source.confirm_export)
        is_plainly_future = is_future and (
            self._usual == "future" or _count(self._absent & self._within & self._past) > FEW
        )
        if is_plainly_future and distinct(self._found.stored.booked[earlier & ~self._past]) <= FEW:
            scope = scope | (self._before & ~self._past)
        elif 0 < _count(earlier) <= min(FEW, same / 2) and (earlier & ~self._past).any() and not is_future:
            if not is_confirmed and self._usual != "window":
                raise InputError(
                    f"{self._export.label} starts on {as_date(self._first)}, and lacks the stored bookings from "
                    f"before that ({_count(earlier)}). They may have gone, or the export may be of the "
                    "last so many days. Set covers to all or to window (--covers)."
                )
            scope = scope | (self._before & is_confirmed)
        if (self._is_few_after and same >= 2 * MANY) or (is_confirmed and (self._is_whole or is_plainly_future)):
            scope = scope | (self._after & ~(self._past & is_future))
        if is_future:
            return self._range("future", scope, self._cut)
        repeats_past = (self._held & self._past).any()
        cover: Cover = "untold" if not (repeats_past or same > FEW) else "all" if self._is_whole else "window"
        if cover == "all" and not repeats_past:
            cover = "untold"
        return self._range(cover, scope, self._first_due)

    def _range(self, cover: Cover, covered: Mask, due_from: int) -> Coverage:
        return Coverage(cover, covered, due_from, self._is_few_after, self._notes if cover == "window" else ())

    def _beyond(self, covered: Mask) -> Mask:
        """The bookings past the end of an export of the coming so many days: too scattered to have gone together."""
        beyond = self._absent & covered & (self._due > self._last_due) & ~self._found.named & ~self._after
        return beyond & (distinct(self._found.stored.booked[beyond]) > FEW)

    def _nothing(self, cover: Cover) -> Coverage:
        return Coverage(cover, np.zeros_like(self._within))

    def _before_its_hour(self) -> tuple[Mask, tuple[Note, ...]]:
        """The bookings of a window's first day that were made before it opened."""
        lines, stored = self._export.lines, self._found.stored
        that_day = self._found.live & (stored.booked == self._first)
        lacked = that_day & self._absent
        if lines.time.any() and stored.time[lacked].any():
            return lacked & (stored.time < lines.time[lines.booked == self._first].min()), ()
        is_window = (self._absent & (stored.booked < self._first)).any() and (self._same & ~that_day).any()
        if not is_window or _count(lacked) < max(2, _count(that_day) / 3):
            return np.zeros_like(lacked), ()
        message = (
            f"{self._export.label} lacks {_count(lacked):,} of the {_count(that_day):,} stored bookings of its first "
            f"day, {as_date(self._first)}. It was taken to start within that day, so they are kept."
        )
        return lacked, (Note("part_day", _count(lacked), message, warning=True),)

    def _lack_of_ids(self) -> str | None:
        """Why its rows cannot be told from the stored ones by id, with the remedy."""
        found = self._found
        lines, stored = found.lines, found.stored
        is_old = among(
            lines.booked, np.unique(stored.booked[found.live & among(stored.booked, np.unique(lines.booked))])
        )
        if not found.trusts_ids or not lines.id.any() or (is_old & (lines.id == 0)).any():
            return "its rows have no id to tell which stored booking each replaces. Export one (--column id=NAME)."
        if (found.live & (stored.id == 0) & among(stored.booked, lines.booked[~found.is_named()]) & self._absent).any():
            return "the stored bookings have no ids yet. Run once on a whole export that has them."
        return None

    def _doubt(self, scope: Mask, on_its_days: Mask, gone: int, held: int, lack: str | None) -> str:
        lacked = self._absent & scope
        day = self._found.stored.booked[(lacked & on_its_days if (lacked & on_its_days).any() else lacked).argmax()]
        if_changes = f"If it holds changed rows, {lack}" if lack else "If it holds changed rows, set covers to changes."
        return (
            f"{self._export.label} holds {held:,} of the {gone + held:,} earlier bookings from {as_date(self._first)} "
            f"on, and lacks some of {as_date(day)}, so what it covers cannot be told (--covers). If it is incomplete, "
            f"export it again. {if_changes} If the files are parts of one export, set overlaps to add. If it holds "
            "only further bookings, set covers to additions. If it corrects "
            "just the days that it has, set overlaps to replace. If the others have gone, set covers to window or all."
        )
