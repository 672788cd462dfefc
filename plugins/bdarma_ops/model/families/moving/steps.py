"""Find a recent step in the mix that is sudden, far larger than the market's usual moves, and has not faded.

Left to the states and the seasons, a lone step is partly taken for a season, and partly expected to fade.
"""

import numpy as np
import pandas as pd

from bdarma_ops.model.definition.design import Regressors
from bdarma_ops.model.definition.series import Floats, Mask, Series

PREFIX = "step on "
EDGE_DAYS, MAX_AGE = 28, 365
MIN_SDS, MIN_KEPT = 5.0, 0.7


def lasting_step(series: Series, exists: Mask, terms: Regressors, step_days: float) -> tuple[str, ...]:
    """Its term's name, if there is one."""
    rows, span = np.flatnonzero(exists.any(axis=1)), max(4, round(EDGE_DAYS / step_days))
    actual = series.actual[rows][:, exists[rows].all(axis=0)]
    age = (series.dates[-1] - series.dates[rows]).astype(int)
    candidates = np.flatnonzero(age[: 1 - span] <= MAX_AGE)
    candidates = candidates[candidates >= 2 * span]
    if actual.shape[1] < 2 or not len(candidates):
        return ()
    mean = actual.mean(axis=0)
    logs = np.log(actual + mean / 10)
    logs -= (logs @ mean / mean.sum())[:, None]

    # A ridge regression with one step, for every candidate day at once.
    x, kinds = terms.values[rows], np.array([term.kind for term in terms.terms])
    ridge = [term.harmonic**2 if term.kind == "yearly" else 1e-3 for term in terms.terms]
    solver = np.linalg.solve(x.T @ x + np.diag(ridge), x.T)
    steps = (np.arange(len(rows))[:, None] >= candidates).astype(float)
    unexplained = steps - x @ (solver @ steps)
    weights = (unexplained * steps).sum(axis=0)[:, None] + 1e-3
    sizes = unexplained.T @ logs / weights
    best_sds, best_day = MIN_SDS, 0
    for bucket, best in enumerate((sizes**2 * weights).argmax(axis=0)):
        beta = solver @ (logs[:, bucket] - sizes[best, bucket] * steps[:, best])
        sds = _suddenness(logs[:, bucket] - x @ (beta * (kinds != "intercept")), candidates[best], span, MIN_KEPT)
        if series.span_days < 730:
            # A trend and seasons that were seen once can make up for a step that is not there.
            plain = logs[:, bucket] - x @ (beta * (kinds == "weekly"))
            sds = min(sds, _suddenness(plain, candidates[best], span // 2, -np.inf))
        if sds > best_sds:
            best_sds, best_day = sds, rows[candidates[best]]
    return (f"{PREFIX}{series.dates[best_day]}",) if best_day else ()


def _suddenness(adjusted: Floats, day: int, span: int, kept: float) -> float:
    """The jump in a rolling mean at `day`, in sds of such jumps. It is 0 unless the part `kept` has lasted."""
    means = pd.Series(adjusted).rolling(span).mean().to_numpy()[span - 1 :]
    jumps = means[span:] - means[:-span]
    jump, before = jumps[day - span], means[day - span]
    if not jump or ((means[day:] - before) / jump).min() < kept:
        return 0.0
    others = jumps[np.abs(np.arange(len(jumps)) - (day - span)) >= span]
    return float(abs(jump) / max(np.sqrt(np.mean(others**2)), 1e-12))
