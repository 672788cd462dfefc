"""What the states found in the history: each bucket's level, how fast it adapts, and where it shifted."""

import numpy as np
import pandas as pd
from scipy.special import softmax

from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.families.dynamics import UPTAKE_AGES, UPTAKE_AHEAD, Dynamics, Levels, Shift
from bdarma_ops.model.families.moving import steps
from bdarma_ops.model.families.moving.density import Days
from bdarma_ops.model.families.moving.posterior import MovingPosterior
from bdarma_ops.model.families.moving.problem import MovingProblem
from bdarma_ops.model.families.moving.recursion import FAST, LEVEL, MONDAY, SLOW, Recursion

LASTING = ("intercept", "trend", "shift")
SHIFT_DAYS, MIN_SHIFT_DAYS = 28, 14
MIN_SHIFT_SHARE, MIN_SHIFT_SDS = 0.01, 4.5


def dynamics(posterior: MovingPosterior) -> Dynamics:
    problem, (level, adjusted, residuals) = posterior.problem, _replay(posterior)
    levels = Levels(
        level,
        adjusted,
        np.where(problem.open, _uptake(posterior), np.nan).T,
        _found_shifts(problem, pd.DataFrame(level).ffill(), pd.DataFrame(adjusted)),
        [name for name in problem.event_terms if name.startswith(steps.PREFIX)],
        problem.series.dates[list(problem.windows)],
        problem.moving_buckets,
    )
    return Dynamics(dict(enumerate(residuals.T)), "standard deviations", levels)


def _replay(posterior: MovingPosterior) -> list[Floats]:
    """Levels, adjusted shares and residuals, at the posterior mean of the fit to all days."""
    problem, days = posterior.problem, Days(posterior.problem)
    coefficients = problem.unpack(posterior.by_window()[0].mean(axis=0, keepdims=True))
    recursion = Recursion(problem, coefficients, np.zeros_like(posterior.states[:1]))
    is_lasting = np.array([term.kind in LASTING for term in problem.mean.terms])
    regression, lasting = days.mean @ coefficients.mean[0], (days.mean * is_lasting) @ coefficients.mean[0]
    logits, calendar, residuals = lasting.copy(), regression - lasting, np.zeros_like(lasting)
    for day in range(problem.windows[0], len(problem.series)):
        weekday = days.weekdays[day]
        if not days.exists[day].any():
            recursion.update(weekday)
            continue
        calendar[day] += recursion.states[MONDAY + weekday, 0]
        mean = recursion.predict(regression[day], weekday, days.exists[day])
        scales = recursion.scales(days.precision[day], days.volume[day])
        recursion.observe(weekday, days.actual[day], mean, scales)
        logits[day] += recursion.states[SLOW, 0] + recursion.states[LEVEL, 0]
        # Each Gamma's noise moves its own share, and through the sum all the others.
        own = mean / scales
        variance = own * (1 - 2 * mean) + mean**2 * own.sum()
        residuals[day] = (days.actual[day] - mean) / np.sqrt(np.maximum(variance, 1e-300))
    adjusted = days.actual * np.exp(-calendar)
    adjusted /= np.maximum(adjusted.sum(axis=1, keepdims=True), 1e-300)
    level = softmax(np.where(days.exists, logits, -1e3), axis=1)
    return [np.where(days.exists, each, np.nan) for each in (level, adjusted, residuals)]


def _uptake(posterior: MovingPosterior) -> Floats:
    """By the states' response to a small step, `(ages, buckets)`."""
    problem = posterior.problem
    coefficients = problem.unpack(posterior.theta[:: -(-len(posterior.theta) // 200)])
    gains = coefficients.gains[:, :MONDAY].swapaxes(0, 1)
    keeps = np.array(np.broadcast_arrays(coefficients.rho, *problem.keeps[:2]))
    states, taken = np.zeros_like(gains), []
    for _ in range(round(max(UPTAKE_AGES) / problem.step_days)):
        states = keeps * states + gains * (1 - states[FAST] - states[SLOW] - states[LEVEL])
        taken.append((states * keeps ** (UPTAKE_AHEAD / problem.step_days)).sum(axis=0).mean(axis=0))
    return np.array([taken[round(age / problem.step_days) - 1] for age in UPTAKE_AGES])


def _found_shifts(problem: MovingProblem, level: pd.DataFrame, adjusted: pd.DataFrame) -> list[Shift]:
    """Dates on which some bucket's adjusted share stepped far further than it usually does, and its level followed.

    A step is the mean of the coming four weeks less that of the last four. The user's own shifts are left out.
    """
    series = problem.series
    span, least = (round(days / problem.step_days) for days in (SHIFT_DAYS, MIN_SHIFT_DAYS))
    before = adjusted.rolling(span, min_periods=least).mean().shift()
    after = adjusted[::-1].rolling(span, min_periods=least).mean()[::-1]
    later = level.iloc[np.minimum(np.arange(len(level)) + 2 * span, len(level) - 1)].reset_index(drop=True)
    step, moved = after - before, later - level.shift()
    sds = (step / (1.4826 * (step - step.median()).abs().median())).abs()
    score = sds.where((step.abs() >= MIN_SHIFT_SHARE) & (moved / step >= 0.4)).fillna(0).to_numpy(copy=True)
    for known in problem.spec.shifts:
        score[np.abs(series.dates - np.datetime64(known)) <= SHIFT_DAYS] = 0
    shifts = []
    while score.max() >= MIN_SHIFT_SDS:
        day, bucket = divmod(int(score.argmax()), score.shape[1])
        shifts.append(Shift(series.dates[day], series.buckets[bucket], before.iat[day, bucket], after.iat[day, bucket]))
        score[max(0, day - 2 * span) : day + 2 * span] = 0
    return sorted(shifts, key=lambda shift: shift.date)
