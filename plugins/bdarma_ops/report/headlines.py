"""The figures of the shares that a reader looks at first."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bdarma_ops.evaluation.forecasters import YEAR_OF_WEEKS
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats, Series

NEAR_DAYS = 30


@dataclass(frozen=True, eq=False)
class Averages:
    """Averages of the daily shares over the next `days` days, each `(buckets,)`."""

    days: int
    expected: Floats
    last_year: Floats | None


@dataclass(frozen=True)
class Headline:
    title: str
    figure: str
    detail: str


def averages(series: Series, forecast: pd.DataFrame) -> list[Averages]:
    """For the next 30 days, and for the whole horizon if that is longer."""
    horizon, result = int(forecast["horizon"].max()), []
    for days in sorted({min(NEAR_DAYS, horizon), horizon}):
        rows = forecast[forecast["horizon"] <= days]
        expected = rows.groupby("bucket_index")["mean"].mean().to_numpy()
        targets = np.unique(rows["target_date"].to_numpy("datetime64[D]"))
        result.append(Averages(days, expected, _a_year_before(series, targets)))
    return result


def _a_year_before(series: Series, targets: Dates) -> Floats | None:
    """On the same weekdays, if the history all but spans the period and observed at least half of it."""
    within = np.isin(series.dates, targets - YEAR_OF_WEEKS)
    seen = within & series.observed
    if within.sum() < 0.95 * len(targets) or seen.sum() < 0.5 * len(targets):
        return None
    return series.actual[seen].mean(axis=0)


def share_headlines(buckets: tuple[str, ...], periods: list[Averages]) -> list[Headline]:
    """The largest bucket in the near term, and each period's largest move, or largest bucket failing that."""
    result = []
    for period in periods:
        when = f"next {period.days} days" if period.days > 1 else "next day"
        if period is periods[0] or period.last_year is None:
            top = period.expected.argmax()
            result.append(Headline(f"Largest share, {when}", f"{period.expected[top]:.2%}", _lead_time(buckets[top])))
        if period.last_year is not None:
            change = period.expected - period.last_year
            top = np.abs(change).argmax()
            figure = f"{100 * change[top]:+z.2f} points".replace("-", "−")
            shares = f"{period.expected[top]:.2%}, from {period.last_year[top]:.2%} a year ago"
            detail = f"{_lead_time(buckets[top])}: {shares}"
            result.append(Headline(f"Largest move, {when}", figure, detail))
    return result


def _lead_time(bucket: str) -> str:
    """A bucket that was named for its leads, in words."""
    return re.sub(r"^lead_(\d+)_(\d+)$", lambda days: f"Booked {int(days[1])} to {int(days[2])} days ahead", bucket)
