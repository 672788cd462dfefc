"""The books by day of recognition and lead, from which any past day's knowledge is read in a few look-ups."""

import numpy as np
import pandas as pd

from bdarma_ops.books.books import Books
from bdarma_ops.data.changes import Changes
from bdarma_ops.data.months import quotient
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.methods.survival import LEADS, learn_survival

MONTHS, YEAR_WEEKS, YEAR_DAYS, DAYS_A_MONTH = 12, 52, 364, 365.25 / 12
MOST_DAYS, FILL_WEEKS = 7 * 366, 4
_LEADS = np.arange(LEADS)


class Triangle:
    """Days are numbered from `start`, and `today` is the as-of date's. Longer leads count as the longest.

    `final` is what stands for each day on the as-of date. A booking day's takings are its net new fees. Those of
    `unknown` booking days are filled in from the weeks before them. Arrays of days broadcast against each other.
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
        fees = net[taken].clip(0)
        self._fees = np.r_[np.zeros((1, 2)), np.c_[(fees**2).sum(axis=1), fees.sum(axis=1)].cumsum(axis=0)]
        # A month that ends n months ahead can only gain from leads of up to n months.
        within_reach = (np.arange(1, MONTHS + 1) - _LEADS[: self.edge, None] / DAYS_A_MONTH).clip(0, 1)
        self._taken_within = self._taken @ within_reach

    @property
    def as_of(self) -> np.datetime64:
        return self.start + self.today

    def day(self, dates: Dates | np.datetime64) -> np.ndarray:
        return np.asarray(dates - self.start).astype(int)

    def stood(self, day: np.ndarray | int, days: np.ndarray) -> Floats:
        """What stood for each of `days` at the end of `day`."""
        return self.final[days] - self._came[days, (days - day).clip(0, LEADS)]

    def came(self, day: np.ndarray | int, days: np.ndarray) -> Floats:
        """What each of `days` gained after `day`, net, from leads within the last edge."""
        return self._came[days, (days - day).clip(0, self.edge)]

    def unseen(self, day: np.ndarray | int, days: np.ndarray) -> Floats:
        """The part of `stood` that the books do not show, since it was cancelled before they were watched."""
        return np.zeros(days.shape) if self._unseen is None else self._unseen[days, (days - day).clip(0, LEADS - 1)]

    def at_the_rate(self, days: np.ndarray, weeks: int) -> Floats:
        """`(days, LEADS)`: what each later day gains, if every booking day is like the `weeks` up to each of `days`."""
        span = np.minimum(7 * weeks, days + 1)
        rate = (self._taken[days + 1] - self._taken[days + 1 - span]) / span.clip(1)[:, None]
        return rate.cumsum(axis=1)[:, _LEADS.clip(max=self.edge - 1)]

    def weeks(self, days: np.ndarray, count: int) -> Floats:
        """`(days, count, MONTHS)`: the takings of the weeks up to each day, the latest first, NaN before the history.

        For each month ahead they count only the leads that can still reach it.
        """
        ends = days[:, None] + 1 - 7 * np.arange(count + 1)
        return -np.diff(np.where(ends[..., None] >= 0, self._taken_within[ends.clip(0)], np.nan), axis=1)

    def usual_fee(self, days: np.ndarray) -> Floats:
        """Over the year up to each of `days`, weighted by size. Fees with the same two dates count as one."""
        squares, sums = (self._fees[days + 1] - self._fees[(days + 1 - YEAR_DAYS).clip(0)]).T
        return quotient(squares.clip(0), sums)

    def takings(self, count: int) -> Floats:
        """Of the last `count` days of the history, the latest first."""
        return -np.diff(self._taken[self.today + 1 - np.arange(count + 1)].sum(axis=1))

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
