"""What keeps a forecast from being published."""

import numpy as np
import pandas as pd

from bdarma_ops.evaluation.settings import Gate
from bdarma_ops.model.definition.series import Floats, Series
from bdarma_ops.model.forecasting.summary import QUANTILES

COMPARABLE_DAYS = 31
COLLAPSE_FACTOR = 100
RECENT_DAYS, EARLIER_DAYS = (7, 14, 28, 56, 112), 91


def invalidities(table: pd.DataFrame, buckets: tuple[str, ...]) -> list[str]:
    """Ways in which the table breaks its contract."""
    values = table[["mean", *QUANTILES]].to_numpy()
    days = table.groupby("target_date")
    holds = {
        "some values are not numbers between 0 and 1": ((values >= 0) & (values <= 1)).all(),
        "the means do not sum to 1 on every date": np.allclose(days["mean"].sum(), 1, atol=1e-6, rtol=0),
        "some quantiles are out of order": (np.diff(values[:, 1:]) >= 0).all(),
        "some dates lack a bucket": len(table) and tuple(table["bucket"]) == buckets * days.ngroups,
    }
    return [fault for fault, ok in holds.items() if not ok]


def implausibilities(
    table: pd.DataFrame, series: Series, guarded: float, explosive: float, previous: pd.DataFrame | None, gate: Gate
) -> list[str]:
    """Reasons to doubt a valid table. `previous` is the last forecast published before it."""
    reasons = []
    history = series.actual[series.observed]
    means = table["mean"].to_numpy().reshape(-1, len(series.buckets))
    down, up = _recent_steps(series)
    for bucket, seen, mean, fall, rise in zip(series.buckets, history.T, means.T, down, up, strict=True):
        # A season's extreme may not have been seen at the new level yet.
        lowest = max(seen.min() + fall - gate.max_excursion, seen.min() / COLLAPSE_FACTOR)
        if mean.min() < lowest or mean.max() > seen.max() + rise + gate.max_excursion:
            reasons.append(
                f"the mean of {bucket!r} runs from {mean.min():.3g} to {mean.max():.3g}, far outside its "
                f"history of {seen.min():.3g} to {seen.max():.3g} (gate.max_excursion)"
            )
    if guarded > gate.max_guarded_share:
        reasons.append(f"the collapse guard acted on {guarded:.0%} of simulated shares (gate.max_guarded_share)")
    if explosive > gate.max_explosive_share:
        reasons.append(f"{explosive:.0%} of the draws are explosive (gate.max_explosive_share)")
    if previous is not None and (shift := _shift(table, previous, down, up)) > gate.max_shift:
        reasons.append(
            f"{shift:.1%} of the fees moved between buckets since the forecast of "
            f"{previous['as_of_date'].iloc[0]}, beyond any recent move in the data (gate.max_shift)"
        )
    return reasons


def _recent_steps(series: Series) -> tuple[Floats, Floats]:
    """Each bucket's largest fall (at most 0) and rise, from a quarter's mean share to that of the weeks since."""
    history, dates = series.actual[series.observed], series.dates[series.observed]
    age, steps = (dates[-1] - dates).astype(int), [np.zeros(len(series.buckets))]
    for days in RECENT_DAYS:
        if (earlier := (age >= days) & (age < days + EARLIER_DAYS)).any():
            steps.append(history[age < days].mean(axis=0) - history[earlier].mean(axis=0))
    return np.min(steps, axis=0), np.max(steps, axis=0)


def _shift(table: pd.DataFrame, previous: pd.DataFrame, down: Floats, up: Floats) -> float:
    """The mean total-variation distance on shared dates, less what follows the data; 0 if they are not comparable."""
    age = (table["as_of_date"].iloc[0] - previous["as_of_date"].iloc[0]).days
    both = table.merge(previous, on=["target_date", "bucket"])
    if age > COMPARABLE_DAYS or both.empty or set(table["bucket"]) != set(previous["bucket"]):
        return 0.0
    moves, buckets = (both["mean_x"] - both["mean_y"]).to_numpy(), both["bucket_index_x"].to_numpy()
    return float(np.abs(moves - moves.clip(down[buckets], up[buckets])).sum() / 2 / both["target_date"].nunique())
