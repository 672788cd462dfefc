"""Bring shares strictly inside the simplex, and count what that took.

A day's repair depends on no later day, past the first few weeks. So leave-future-out scores see nothing
of their future, and stay valid as the history grows.
"""

import logging

import numpy as np
import pandas as pd

from bdarma_ops.data.allocations import Allocations, Note
from bdarma_ops.model.definition.lifespans import lifespans
from bdarma_ops.model.definition.resolve import MIN_DAYS
from bdarma_ops.model.definition.series import NO_COVARIATES, Covariates, Floats, Mask, Series
from bdarma_ops.shares.policy import DataPolicy
from bdarma_ops.shares.timeline import Timeline, shares_as_read

log = logging.getLogger(__name__)

LIMIT_WINDOW = 365
MAX_LIMIT = 0.02
# Martín-Fernández, Barceló-Vidal & Pawlowsky-Glahn (2003) replace a zero by this part of the limit.
REPLACEMENT_FRACTION = 0.65
MOSTLY_EMPTY = 0.5


def repaired_shares(timeline: Timeline, policy: DataPolicy) -> Floats:
    """The days with fees, `(days, buckets)`, with zeros raised and the rest scaled down to make room."""
    shares = shares_as_read(timeline.allocations)
    zero = shares == 0
    if policy.zeros == "reject" or not zero.any():
        return shares
    limit = np.minimum(policy.detection_limit or _detection_limit(shares), 0.5 / shares.shape[1])
    raised = zero * limit * (REPLACEMENT_FRACTION if policy.zeros == "replace" else 1)
    return raised + shares * (1 - raised.sum(axis=1, keepdims=True))


def _detection_limit(shares: Floats) -> Floats:
    """For each cell, the smallest share that would ordinarily have shown, judged from the past year.

    That is the median of each day's smallest positive share, or the bucket's own lowest decile if smaller.
    """
    positive = pd.DataFrame(shares).where(shares > 0)
    limit = np.fmin(
        positive.min(axis=1).rolling(LIMIT_WINDOW, min_periods=1).median().to_numpy()[:, None],
        positive.rolling(LIMIT_WINDOW, min_periods=1).quantile(0.1).to_numpy(),
    )
    limit[:MIN_DAYS] = limit[:MIN_DAYS][-1]
    return np.fmin(limit, MAX_LIMIT)


def to_series(timeline: Timeline, policy: DataPolicy, covariates: Covariates = NO_COVARIATES) -> Series:
    buckets = timeline.allocations.buckets
    actual = np.full((len(timeline.dates), len(buckets)), np.nan)
    shares = np.full_like(actual, 1 / len(buckets))
    actual[timeline.present] = shares_as_read(timeline.allocations)
    shares[timeline.present] = repaired_shares(timeline, policy)
    totals = np.full(len(actual), np.nan)
    totals[timeline.present] = timeline.allocations.amounts.sum(axis=1)
    return Series(
        timeline.dates,
        buckets,
        actual,
        shares,
        timeline.cadence,
        policy.zeros == "censor",
        covariates,
        totals if timeline.allocations.unit == "amounts" else None,
        timeline.allocations.edges,
    )


def repair_notes(timeline: Timeline, policy: DataPolicy) -> tuple[Note, ...]:
    """Everything that was dropped or changed between the input and the model."""
    allocations = timeline.allocations
    exists = lifespans(allocations.dates, allocations.amounts != 0)
    zero = (allocations.amounts == 0) & exists
    is_quiet = timeline.accounted & ~timeline.present & ~timeline.excluded & (not allocations.is_snapshots)
    missing = timeline.dates[~timeline.present & ~timeline.excluded & ~is_quiet]
    excluded = int(timeline.excluded.sum())
    treated = "count as censored below" if policy.zeros == "censor" else "are replaced by a share just under"
    notes = [
        Note(
            "zero_cells", int(zero.sum()), f"Zero cells ({zero.sum()}, {zero.mean():.1%}) {treated} a detection limit."
        ),
        Note(
            "missing_days",
            len(missing),
            f"Missing days ({len(missing)}) are left out of the likelihood: {', '.join(map(str, missing[:5]))}"
            + (", ..." if len(missing) > 5 else "."),
        ),
        Note("quiet_days", int(is_quiet.sum()), f"Days with no booking ({is_quiet.sum()}) have no shares to fit."),
        Note("excluded_days", excluded, f"Days in data.exclude ({excluded}) are left out of the likelihood."),
    ]
    sparse = [
        f"{bucket} ({part:.0%})"
        for bucket, part in zip(allocations.buckets, zero.sum(axis=0) / exists.sum(axis=0).clip(1), strict=True)
        if part > MOSTLY_EMPTY
    ]
    advice = f"These buckets are empty on most days: {', '.join(sparse)}. Merge them with their neighbours."
    notes.append(Note("mostly_empty_buckets", len(sparse), advice, warning=True))
    return (*timeline.notes, *(note for note in (*notes, *_lifespan_notes(allocations, exists)) if note.count))


def _lifespan_notes(allocations: Allocations, exists: Mask) -> list[Note]:
    empty, new, stopped = [], [], []
    for bucket, days in zip(allocations.buckets, exists.T, strict=True):
        if not days.any():
            empty.append(f"{bucket} (since {allocations.dates[0]})")
            continue
        first, last = allocations.dates[days][[0, -1]]
        new += [] if days[0] else [f"{bucket} (first on {first})"]
        stopped += [] if days[-1] else [f"{bucket} (last on {last})"]
    as_zero = "The default model forecasts them as 0."
    found = {
        "empty_buckets": (empty, "have always been empty", as_zero),
        "new_buckets": (new, "started late", "The default model leaves them out of the days before."),
        "stopped_buckets": (stopped, "have stopped", as_zero),
    }
    return [
        Note(kind, len(names), f"These buckets {what}: {', '.join(names)}. {effect}", warning=True)
        for kind, (names, what, effect) in found.items()
    ]


def announce(notes: tuple[Note, ...], prefix: str = "") -> None:
    for note in notes:
        log.log(logging.WARNING if note.warning else logging.INFO, "%s%s", prefix, note.message)
