"""Judge monthly forecasts, and pickup, by the months that have since ended."""

import numpy as np
import pandas as pd

from bdarma_ops.books.books import Books
from bdarma_ops.data.months import by_month, month_after

PICKUP, PUBLISHED = "pickup", "published"
FEWEST_TO_FLAG = 6


def with_actuals(forecast: pd.DataFrame, ledger: Books, as_of: np.datetime64) -> pd.DataFrame:
    """The whole, complete months of one recognition table that have ended, with `actual` and `pickup`.

    All three count the fees beyond the last edge only if those were booked by the forecast's as-of date.
    """
    months = forecast["month"].to_numpy("datetime64[D]")
    ended = forecast["complete"].to_numpy() & (months > as_of) & (month_after(months) - 1 <= ledger.as_of)
    rows, months = forecast.loc[ended, ["as_of_date", "month", "mean", "q05", "q95"]], months[ended]
    then = ledger.until(as_of)
    booked = by_month(then.booked(), as_of, months)
    return rows.assign(actual=booked + ledger.booked_since(as_of, months), pickup=booked + then.came_last_year(months))


def score_months(forecasts: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each named table of `with_actuals`, then one for pickup. Errors are parts of the actual month.

    Where pickup is known for some months, all are judged on those alone.
    """
    scores = {}
    for name, rows in forecasts.items():
        rows = rows[rows["actual"] > 0]
        rows = rows.dropna(subset="pickup") if rows["pickup"].notna().any() else rows
        if len(rows):
            held = rows["actual"].between(rows["q05"] - 0.005, rows["q95"] + 0.005)
            scores[name] = _errors(rows["mean"], rows["actual"]) | {"coverage_90": held[rows["q05"].notna()].mean()}
            if rows["pickup"].notna().any():
                scores.pop(PICKUP, None)
                scores[PICKUP] = _errors(rows["pickup"], rows["actual"])
    table = pd.DataFrame.from_dict(scores, "index").reindex(columns=["months", "error", "bias", "coverage_90"])
    return table.rename_axis("model")


def month_flags(scores: pd.DataFrame, min_coverage: float) -> list[str]:
    """What is wrong with the record of the published forecasts, once there are enough of them to tell."""
    own, flags = scores.loc[PUBLISHED], []
    if own["months"] < FEWEST_TO_FLAG:
        return []
    if own["coverage_90"] < min_coverage:
        flags.append(f"Coverage is lost: 90% intervals held {own['coverage_90']:.0%} of the monthly figures.")
    if PICKUP in scores.index and own["error"] > (pickup := scores.loc[PICKUP, "error"]):
        flags.append(f"Pickup has done better by month: its error is {pickup:.1%}, against {own['error']:.1%}.")
    return flags


def _errors(forecast: pd.Series, actual: pd.Series) -> dict[str, float]:
    relative = forecast / actual - 1
    return {"months": len(relative), "error": relative.abs().mean(), "bias": relative.mean()}
