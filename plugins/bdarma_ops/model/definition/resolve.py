"""Settle the open fields of a specification from the history, and refuse what it cannot carry."""

from typing import Any

import numpy as np

from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import days_a_week
from bdarma_ops.model.definition.series import Series
from bdarma_ops.model.definition.spec import ModelSpec

MIN_DAYS = 28
MAX_FULL_BUCKETS = 24
MAX_COEFFICIENTS = 4000
MAX_CELLS = 500_000
WEEKLY_PAIRS = {"weekdays": 2, "weekly": 0}


def resolve(spec: ModelSpec, series: Series) -> ModelSpec:
    """`spec` with no field left open. What the user set is kept, or refused with the reason."""
    days = int(series.observed.sum())
    if days < MIN_DAYS:
        raise InputError(f"The history has {days} usable days, and a fit needs {MIN_DAYS}. Supply a longer one.")
    if np.ptp(series.actual[series.observed], axis=0).max() < 1e-9:
        raise InputError("The shares are the same on every day, as with contracts of one length: they need no model.")
    years = series.span_days / 365
    # One year carries all of the paper's yearly pairs only if the prior can shrink them.
    years_for_all_pairs = 1 if spec.priors.shrinkage == "adaptive" or spec.states else 2
    chosen: dict[str, Any] = {
        "trend": "linear" if years >= 2 else "none",
        "weekly_pairs": (days_a_week(series.cadence) - 1) // 2,
        "yearly_pairs": min(9 if years >= years_for_all_pairs else 3 if years >= 1 else 0, days // 20),
    }
    if not spec.states:
        chosen["reference"] = _largest_bucket(series)
        chosen["structure"] = "full" if len(series.buckets) <= MAX_FULL_BUCKETS else "nearest_neighbor"
    spec = spec.with_(**{name: value for name, value in chosen.items() if getattr(spec, name) is None})
    if spec.reference not in (None, *series.buckets):
        raise InputError(
            f"model.reference is {spec.reference!r}, which is not a bucket. Choose from {', '.join(series.buckets)}."
        )
    # Other working days take any number, so that a champion outlives a change of them.
    if (spec.weekly_pairs or 0) > WEEKLY_PAIRS.get(series.cadence, 3):
        raise InputError(
            f"The data is {series.cadence}, so it carries at most {WEEKLY_PAIRS[series.cadence]} weekly pairs. "
            "Lower model.weekly_pairs, or leave it unset."
        )
    return spec


def resolve_for_validation(spec: ModelSpec, series: Series, first_origin: int) -> ModelSpec:
    """The reference is the one choice that looks at the shares, so here it sees no day that is scored."""
    if not spec.states:
        spec = spec.with_(reference=spec.reference or _largest_bucket(series.head(first_origin)))
    return resolve(spec, series)


def check_size(coefficients: int, series: Series) -> None:
    if coefficients > MAX_COEFFICIENTS:
        raise InputError(
            f"The model has {coefficients:,} coefficients, and the limit is {MAX_COEFFICIENTS:,}. Merge buckets, "
            "use fewer terms or lags, or with a preset of the paper set model.structure to nearest_neighbor."
        )
    if series.shares.size > MAX_CELLS:
        raise InputError(
            f"The history has {series.shares.size:,} cells (days times buckets), and the limit is "
            f"{MAX_CELLS:,}. Start it later with data.start (--start), or merge buckets."
        )


def _largest_bucket(series: Series) -> str:
    return series.buckets[np.log(series.shares[series.observed]).sum(axis=0).argmax()]
