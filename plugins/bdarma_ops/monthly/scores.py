"""Judge forecasts of months, and pickup, by the months that have since ended."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from bdarma_ops.books.books import Books
from bdarma_ops.data.months import by_month, days_until_end, fit_to, month_after
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.pickup import came_last_year

PICKUP, PUBLISHED = "pickup", "published"
# An error that rests on fewer different months than this is not shown, and raises no flag.
FEWEST_MONTHS = 6
HALF_A_CENT = 0.005
INTERVALS = {50: ("q25", "q75"), 90: ("q05", "q95")}
RECORD_KEY, RECORD_AMOUNTS = ["as_of_date", "month", "ahead"], ["mean", PICKUP, "actual"]


@dataclass(frozen=True)
class Summary:
    """Of `count` forecasts. `error` is their summed absolute misses, and `bias` their summed misses, over the actuals.

    `coverage_90` is the part of them whose 90% interval held. A figure that cannot be had is NaN.
    """

    count: int
    error: float
    bias: float
    coverage_90: float


def summary(rows: pd.DataFrame, forecast: str = "mean") -> Summary:
    """Of one column of `rows` against `actual`, wherever both are known. Only `mean` has intervals."""
    scores = _scores(_terms(rows, forecast).sum())
    return Summary(int(scores["count"]), *(float(scores[name]) for name in ("error", "bias", "coverage_90")))


def summaries(rows: pd.DataFrame, by: list[str], forecast: str = "mean") -> pd.DataFrame:
    """The same for each value of the columns `by`, with `coverage_50` too."""
    return pd.DataFrame(
        _scores(_terms(rows, forecast).groupby([rows[name].to_numpy() for name in by]).sum())
    ).rename_axis(by)


def _terms(rows: pd.DataFrame, forecast: str) -> pd.DataFrame:
    """What each row adds to the sums behind the scores."""
    actual, misses = rows["actual"], rows[forecast] - rows["actual"]
    terms = {"count": misses.notna(), "misses": misses, "sizes": misses.abs(), "total": actual.abs()}
    for level, (low, high) in INTERVALS.items():
        ends = rows.reindex(columns=[low, high]) * (1 if forecast == "mean" else np.nan)
        terms[f"held_{level}"] = actual.between(ends[low] - HALF_A_CENT, ends[high] + HALF_A_CENT)
        terms[f"ranges_{level}"] = ends[low].notna()
    return pd.DataFrame(terms).astype(float).mul(misses.notna(), axis=0)


def _scores(sums: pd.DataFrame | pd.Series) -> dict[str, Any]:
    sums_or_nan = sums.where(sums != 0)
    scores = {"error": sums["sizes"] / sums_or_nan["total"], "bias": sums["misses"] / sums_or_nan["total"]}
    coverages = {f"coverage_{level}": sums[f"held_{level}"] / sums_or_nan[f"ranges_{level}"] for level in INTERVALS}
    return {"count": sums["count"].astype(int), **scores, **coverages}


def comparable(rows: pd.DataFrame) -> pd.DataFrame:
    """Where pickup is known for some rows, all forecasts are judged on those alone."""
    return rows.dropna(subset=PICKUP) if rows[PICKUP].notna().any() else rows


def what_followed(books: Books, as_of: np.datetime64, months: Dates) -> dict[str, Floats]:
    """For ended months after an earlier day: what was `booked` then, `pickup`, and the `actual` month.

    Like a forecast, these count a fee beyond the last edge only if it was booked by that day.
    """
    came = fit_to(came_last_year(books, as_of), days_until_end(as_of, months) if len(months) else 0, np.nan)
    booked, came, gained = (
        by_month(daily, as_of, months) for daily in (books.stood_on(as_of), came, books.gained(as_of, books.as_of))
    )
    return {"booked": booked, PICKUP: booked + came, "actual": booked + gained}


def record_table(columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Past forecasts of months, with the columns `RECORD_KEY` and `RECORD_AMOUNTS`, and then one for each method."""
    table = pd.DataFrame(columns or dict.fromkeys(RECORD_KEY + RECORD_AMOUNTS, np.zeros(0)))
    return table.astype({"as_of_date": "datetime64[s]", "month": "datetime64[s]", "ahead": int})


def with_actuals(forecast: pd.DataFrame, books: Books, as_of: np.datetime64) -> pd.DataFrame:
    """The whole, complete months of one recognition table that have ended, with `pickup` and `actual`."""
    months = forecast["month"].to_numpy("datetime64[D]")
    ended = forecast["complete"].to_numpy() & (months > as_of) & (month_after(months) - 1 <= books.as_of)
    rows = forecast.loc[ended, ["as_of_date", "month", "mean", "q05", "q95"]]
    return rows.assign(**what_followed(books, as_of, months[ended])).drop(columns="booked")


def score_months(forecasts: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each named table of `with_actuals`, then one for pickup."""
    scores = {}
    for name, rows in forecasts.items():
        rows = comparable(rows)
        if rows["actual"].any():
            scores[name] = asdict(summary(rows))
            if rows[PICKUP].notna().any():
                scores.pop(PICKUP, None)
                scores[PICKUP] = asdict(summary(rows, PICKUP))
    table = pd.DataFrame.from_dict(scores, "index").rename(columns={"count": "months"})
    return table.reindex(columns=["months", "error", "bias", "coverage_90"]).rename_axis("model")


def month_flags(scores: pd.DataFrame, min_coverage: float) -> list[str]:
    """What is wrong with the record of the published forecasts, once there are enough of them to tell."""
    own, flags = scores.loc[PUBLISHED], []
    if own["months"] < FEWEST_MONTHS:
        return []
    if own["coverage_90"] < min_coverage:
        flags.append(f"Coverage is lost: 90% intervals held {own['coverage_90']:.0%} of the monthly figures.")
    if PICKUP in scores.index and own["error"] > (pickup := scores.loc[PICKUP, "error"]):
        flags.append(f"Pickup has done better by month: its error is {pickup:.1%}, against {own['error']:.1%}.")
    return flags
