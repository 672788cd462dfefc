"""The books by day of recognition and lead, from which any past day's knowledge is read in a few look-ups."""

import numpy as np
import pandas as pd

from bdarma_ops.books.books import Books
from bdarma_ops.data.changes import Changes
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.views.survival import LEADS, learn_survival

MOST_DAYS, FILL_WEEKS = 7 * 366, 4
_LEADS = np.arange(LEADS)


class Triangle:
    """Days are numbered from `start`, and `today` is the as-of date's. Longer leads count as the longest.

    `final` is what stands for each day on the as-of date.
    The takings of `unknown` booking days are filled in from the weeks before them.
    """

    def __init__(self, books: Books, unknown: Dates) -> None:
        self.start = max(books.start, books.as_of - MOST_DAYS)
        self.today, self.known_from = int(self.day(books.as_of)), max(int(self.day(books.known_from)), 0)
        self.edge = min(books.last_lead, LEADS)
        changes = books.changes
        net = self._laid_out(changes)
        self._add_totals(net, books)
        watched = 0 if changes.watched_from is None else max(int(self.day(changes.watched_from)), 0)
        self.survival = learn_survival(books)
        self._unseen = self._unseen_cancellations(net, watched) if watched else None
        if self._unseen is not None:
            net -= np.diff(self._unseen, append=0)
        taken = np.arange(self.today + 1)[:, None] + _LEADS, _LEADS
        if len(unknown := unknown[unknown >= self.start]):
            net[taken] = _filled(net[taken], self.day(unknown))
        self._came = np.c_[np.zeros(len(net)), net.cumsum(axis=1)]
        self.final: Floats = self._came[:, -1]
        self._taken = np.r_[np.zeros((1, self.edge)), net[taken][:, : self.edge].cumsum(axis=0)]
        self._total = self._taken.sum(axis=1)

    def day(self, dates: Dates | np.datetime64) -> np.ndarray:
        return np.asarray(dates - self.start).astype(int)

    def stood(self, day: int, days: np.ndarray) -> Floats:
        """What stood for each of `days` at the end of `day`."""
        return self.final[days] - self._came[days, (days - day).clip(0, LEADS)]

    def came(self, day: int, days: np.ndarray) -> Floats:
        """What each of `days` gained after `day`, net, from leads within the last edge."""
        return self._came[days, (days - day).clip(0, self.edge)]

    def unseen(self, day: int, days: np.ndarray) -> Floats:
        """The part of `stood` that the books do not show, since it was cancelled before they were watched."""
        return np.zeros(len(days)) if self._unseen is None else self._unseen[days, (days - day).clip(0, LEADS - 1)]

    def at_the_rate(self, day: int, span: int, days: np.ndarray) -> Floats:
        """What each of `days` gains after `day`, if every booking day is like the `span` days up to it."""
        span = min(span, day + 1)
        rate = (self._taken[day + 1] - self._taken[day + 1 - span]) / span
        return np.r_[0, rate.cumsum()][(days - day).clip(0, self.edge)]

    def weeks(self, day: int, count: int) -> Floats:
        """The net takings of that many weeks up to `day`, the latest first."""
        return -np.diff(self._total[day + 1 - 7 * np.arange(count + 1)])

    def _laid_out(self, changes: Changes) -> Floats:
        """`(days, leads)`. A change that comes after its recognition counts on its own day, when it became known."""
        days = self.day(np.maximum(changes.recognised_on, changes.on))
        leads, shape = (days - self.day(changes.on)).clip(max=LEADS - 1), (self.today + 1 + LEADS, LEADS)
        inside = (days >= 0) & (days < shape[0])
        cells = np.bincount((days * LEADS + leads)[inside], np.nan_to_num(changes.amounts[inside]), np.prod(shape))
        return cells.astype(float).reshape(shape)

    def _add_totals(self, net: Floats, books: Books) -> None:
        days, amounts = self.day(books.dates), np.nan_to_num(books.amounts)
        for lead in range(books.edges[0], self.edge if len(days) else 0):
            inside, bucket = days + lead >= 0, np.searchsorted(books.edges, lead, "right") - 1
            net[days[inside] + lead, lead] += amounts[inside, bucket] * books.spread.weights[lead]

    def _unseen_cancellations(self, net: Floats, watched: int) -> Floats:
        """Earlier days show only the survivors. What really stood was larger, by the rates that are seen since."""
        seen = np.minimum((np.arange(len(net)) - watched + 1).clip(0)[:, None], _LEADS)
        return _from_far(net) * (self.survival.standing[seen] / self.survival.standing - 1)


def _from_far(net: Floats) -> Floats:
    """What stood for each day at the end of the day with each lead."""
    return net[:, ::-1].cumsum(axis=1)[:, ::-1]


def _filled(taken: Floats, unknown: np.ndarray) -> Floats:
    """Each unknown day takes the mean of the last few known ones of its weekday."""
    is_known = ~np.isin(np.arange(len(taken)), unknown)
    for weekday in np.unique(unknown % 7):
        own, known = taken[weekday::7], is_known[weekday::7]
        means = pd.DataFrame(own[known]).rolling(FILL_WEEKS, min_periods=1).mean().to_numpy()
        own[~known] = np.r_[np.zeros((1, LEADS)), means][known.cumsum()[~known]]
    return taken
