"""Find outages that are over: stretches in which the market, or one bucket, took a small part of its usual amount.

Their mix says little of normal days, but would pull the levels, the trend and the seasons towards it. A slump from
which the market recovers only slowly is no outage: the mix keeps moving after it, and the states must learn how fast.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from bdarma_ops.model.definition.cadence import days_a_week
from bdarma_ops.model.definition.series import Floats, Mask, Series

PREFIX = "outage from "
_NAME = re.compile(rf"{PREFIX}(\S+) to (\S+)(?: in (.*))?", re.DOTALL)
EDGE = 1 / 2  # an outage lasts while the amount is under this part of the usual
RECOVERED = 2 / 3  # it ends at once: the amount doubles, to at least this part of what it was
WEEK, USUAL_DAYS, YEAR = 7, 28, 364


class Rule(NamedTuple):
    """An outage spends `days` under `part` of the usual amount. A series that is low on over `dips` of its other
    days is just lumpy."""

    days: int
    part: float
    dips: float


OF_MARKET, OF_BUCKET = Rule(7, 1 / 4, 1), Rule(28, 1 / 5, 1 / 20)


def find_outages(series: Series) -> tuple[str, ...]:
    """Their names. Input in shares has no amounts, so there only a bucket's outage shows."""
    found = [] if series.totals is None else list(_stretches(series, series.totals, OF_MARKET))
    names = [f"{PREFIX}{first} to {last}" for first, last in found]
    # A bucket is low only where both its share and its amount are.
    totals = np.ones(len(series)) if series.totals is None else series.totals
    amounts = series.actual * np.maximum(totals, np.nanmedian(totals))[:, None]
    amounts[in_outage(series, tuple(names))] = np.nan
    for bucket, own in zip(series.buckets, amounts.T, strict=True):
        names += [f"{PREFIX}{a} to {b} in {bucket}" for a, b in _stretches(series, own, OF_BUCKET)]
    return tuple(names)


def in_outage(series: Series, names: tuple[str, ...]) -> Mask:
    """`(days, buckets)`. Names of other things are passed over."""
    cells = np.zeros(series.actual.shape, bool)
    for first, last, bucket in (match.groups() for name in names if (match := _NAME.fullmatch(name))):
        days = (series.dates >= np.datetime64(first)) & (series.dates <= np.datetime64(last))
        cells[days, slice(None) if bucket is None else series.buckets.index(bucket)] = True
    return cells


def _stretches(series: Series, amounts: Floats, rule: Rule) -> Iterator[tuple[np.datetime64, np.datetime64]]:
    """The usual amount is the lesser of two: that of the best four weeks before, and the latest."""
    known, step_days = np.isfinite(amounts), 7 / days_a_week(series.cadence)
    dates, values = series.dates[known], pd.Series(amounts[known])
    week, month = (max(1, round(each / step_days)) for each in (WEEK, USUAL_DAYS))
    if len(values) < 2 * month:
        return
    smooth = values.rolling(week, center=True, min_periods=1).median().to_numpy()
    before = values.rolling(month).median().expanding().max().to_numpy()
    usual = np.minimum(before, values[-max(2, 2 * week) :].median())
    is_low = smooth < EDGE * usual
    runs = [
        run
        for run in np.ma.clump_masked(np.ma.masked_array(smooth, is_low))
        if run.stop <= len(values) - week and (smooth < rule.part * usual)[run].sum() >= max(2, rule.days / step_days)
    ]
    if is_low.sum() - sum(run.stop - run.start for run in runs) > rule.dips * len(values):
        return
    for run in runs:
        former, after = values[max(0, run.start - 2 * month) : run.start], values[run.stop : run.stop + month]
        has_recovered = after.median() >= max(RECOVERED * former.median(), values[run].tail(2 * week).median() / EDGE)
        if has_recovered and not _recurs(dates, smooth < EDGE * usual[run].max(), dates[run]):
            # A median blurs the edges by half a week.
            yield dates[max(0, run.start - week // 2)], dates[run.stop - 1 + week // 2]


def _recurs(dates: np.ndarray, is_low: Mask, stretch: np.ndarray) -> bool:
    """Whether the same days were mostly low in the nearest other years too, as those of a low season are."""
    others = np.isin(dates, stretch[:, None] + YEAR * np.array([-2, -1, 1, 2])) & ~np.isin(dates, stretch)
    return bool(others.sum() >= len(stretch) / 4 and is_low[others].mean() > 0.5)
