"""Judge forecasts of months, and pickup, by the months that have since ended."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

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
    rows = rows.dropna(subset=[forecast, "actual"])
    misses, total = rows[forecast] - rows["actual"], rows["actual"].abs().sum() or np.nan
    coverage = np.nan
    if forecast == "mean" and "q05" in rows:
        held = rows["actual"].between(rows["q05"] - HALF_A_CENT, rows["q95"] + HALF_A_CENT)
        coverage = held[rows["q05"].notna()].mean()
    return Summary(len(rows), float(misses.abs().sum() / total), float(misses.sum() / total), float(coverage))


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
