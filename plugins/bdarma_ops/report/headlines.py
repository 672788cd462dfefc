"""The figures that a finance reader looks at first."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bdarma_ops.evaluation.forecasters import YEAR_OF_WEEKS
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats, Series

NEAR_DAYS = 30


@dataclass(frozen=True, eq=False)
class Outlook:
    """Averages of the daily shares over the next `days` days, each `(buckets,)`."""

    days: int
    expected: Floats
    last_year: Floats | None


@dataclass(frozen=True)
class Headline:
    title: str
    figure: str
    detail: str


def outlooks(series: Series, forecast: pd.DataFrame) -> list[Outlook]:
    """For the next 30 days, and for the whole horizon if that is longer."""
    horizon, result = int(forecast["horizon"].max()), []
    for days in sorted({min(NEAR_DAYS, horizon), horizon}):
        rows = forecast[forecast["horizon"] <= days]
        expected = rows.groupby("bucket_index")["mean"].mean().to_numpy()
        targets = np.unique(rows["target_date"].to_numpy("datetime64[D]"))
        result.append(Outlook(days, expected, _a_year_before(series, targets)))
    return result


def _a_year_before(series: Series, targets: Dates) -> Floats | None:
    """On the same weekdays, if the history all but spans the period and observed at least half of it."""
    within = np.isin(series.dates, targets - YEAR_OF_WEEKS)
    seen = within & series.observed
    if within.sum() < 0.95 * len(targets) or seen.sum() < 0.5 * len(targets):
        return None
    return series.actual[seen].mean(axis=0)


def share_headlines(buckets: tuple[str, ...], periods: list[Outlook]) -> list[Headline]:
    """The largest bucket in the near term, and each period's largest move, or largest bucket failing that."""
    result = []
    for period in periods:
        when = f"next {period.days} days" if period.days > 1 else "next day"
        if period is periods[0] or period.last_year is None:
            top = period.expected.argmax()
            result.append(Headline(f"Largest share, {when}", f"{period.expected[top]:.2%}", buckets[top]))
        if period.last_year is not None:
            change = period.expected - period.last_year
            top = np.abs(change).argmax()
            figure = f"{100 * change[top]:+z.2f} points".replace("-", "−")
            detail = f"{buckets[top]}: {period.expected[top]:.2%}, from {period.last_year[top]:.2%} a year ago"
            result.append(Headline(f"Largest move, {when}", figure, detail))
    return result


def fee_headlines(recognition: pd.DataFrame | None, currency: str | None) -> list[Headline]:
    """The total of the complete months, if there are any."""
    if recognition is None or not (months := recognition[recognition["complete"]])["mean"].sum():
        return []
    total, booked = months["mean"].sum(), months["booked"].sum()
    title = f"To recognise through {months['month'].max():%b %Y}"
    figure = f"{amount(total)} {currency or ''}".strip()
    return [Headline(title, figure, f"{booked / total:.0%} of it is already booked")]


def amount(value: float) -> str:
    """To three digits, which is as many as a forecast has."""
    return "–" if pd.isna(value) else f"{float(f'{round(value, 2):.3g}'):z,.15g}".replace("-", "−")
