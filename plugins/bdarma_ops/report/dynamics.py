"""The part of the report that differs by family: lag matrices for B-DARMA, levels and shifts for moving states."""

from typing import Any

import numpy as np

from bdarma_ops.model.arma.posterior import ArmaPosterior
from bdarma_ops.model.arma.predictors import Predictors
from bdarma_ops.model.families import Posterior
from bdarma_ops.model.moving import steps
from bdarma_ops.model.moving.levels import found_shifts, levels, uptake
from bdarma_ops.model.moving.posterior import MovingPosterior
from bdarma_ops.report import charts, heat_maps

UPTAKE_AGES, UPTAKE_AHEAD = (7, 30, 120), 30


def dynamics(posterior: Posterior) -> dict[str, Any]:
    """A template's name, and what it shows."""
    return _moving(posterior) if isinstance(posterior, MovingPosterior) else _arma(posterior)


def _moving(posterior: MovingPosterior) -> dict[str, Any]:
    problem, series, found = posterior.problem, posterior.problem.series, levels(posterior)
    shifts = found_shifts(posterior, found)
    known: list[np.datetime64] = [np.datetime64(day) for day in problem.spec.shifts]
    return {
        "template": "states.html",
        "level_chart": charts.level_chart(series, found, [shift.date for shift in shifts], known),
        "shifts": shifts,
        "steps": [name for name in problem.event_terms if name.startswith(steps.PREFIX)],
        "ages": UPTAKE_AGES,
        "ahead": UPTAKE_AHEAD,
        "uptake": np.where(problem.open, uptake(posterior, UPTAKE_AGES, UPTAKE_AHEAD), np.nan).T,
        "windows": series.dates[list(problem.windows)],
        "residual_chart": charts.residual_chart(series, dict(enumerate(found.residuals.T))),
    }


def _arma(posterior: ArmaPosterior) -> dict[str, Any]:
    problem = posterior.problem
    by_bucket = dict(zip(problem.link.positions.tolist(), arma_residuals(posterior).T, strict=True))
    return {
        "template": "lags.html",
        "lag_maps": heat_maps.lag_maps(posterior),
        "residual_chart": charts.residual_chart(problem.series, by_bucket),
    }


def arma_residuals(posterior: ArmaPosterior) -> np.ndarray:
    """Observed less predicted coordinates at the posterior mean, `(days, coordinates)`; NaN unless scored."""
    problem = posterior.problem
    predicted = Predictors(problem, posterior.theta.mean(axis=0)).values[:, :-1]
    return np.where(problem.scored[:, None], problem.coordinates - predicted, np.nan)
