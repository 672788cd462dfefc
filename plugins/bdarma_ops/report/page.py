"""One self-contained HTML page for a run."""

import pandas as pd

from bdarma_ops.model.families import Posterior, family_of
from bdarma_ops.model.families.dynamics import UPTAKE_AGES, UPTAKE_AHEAD
from bdarma_ops.report import charts, effects, headlines, heat_maps, verdicts
from bdarma_ops.report.content import Content
from bdarma_ops.report.rendering import render


def forecast_png(content: Content) -> bytes:
    """The history with a fan chart for each bucket."""
    return charts.fan_chart(content.posterior.problem.series, content.forecast)


def render_report(content: Content) -> str:
    """The page needs neither a network nor JavaScript, and the same content gives the same text."""
    posterior, series = content.posterior, content.posterior.problem.series
    dynamics = family_of(posterior.problem.spec).dynamics(posterior)
    outlooks = headlines.outlooks(series, content.forecast)
    seasons = {"Weekly": effects.season(posterior, "weekly"), "Yearly": effects.season(posterior, "yearly")}
    return render(
        "page.html",
        content=content,
        run=content.forecast.iloc[0].to_dict(),
        last_target=content.forecast["target_date"].max(),
        series=series,
        spec=posterior.problem.spec,
        verdicts=verdicts,
        outlooks=outlooks,
        headlines=headlines.fee_headlines(content.recognition) + headlines.share_headlines(series.buckets, outlooks),
        fan_chart=forecast_png(content),
        recognition_chart=None if content.recognition is None else charts.recognition_chart(content.recognition),
        season_charts={name: charts.season_chart(series.buckets, *found) for name, found in seasons.items() if found},
        dynamics=dynamics,
        uptake={"ages": UPTAKE_AGES, "ahead": UPTAKE_AHEAD},
        level_chart=dynamics.levels and charts.level_chart(series, dynamics.levels, posterior.problem.spec.shifts),
        lag_maps=heat_maps.lag_maps(series.buckets, dynamics.lags),
        residual_chart=charts.residual_chart(series, dynamics.residuals),
        event_map=heat_maps.event_map(posterior),
        coefficients=_coefficients(posterior),
    )


def _coefficients(posterior: Posterior) -> pd.DataFrame:
    """Intercepts and trends are marked as `leading`."""
    problem = posterior.problem
    leading = [term.kind in ("intercept", "trend", "shift") for term in problem.coefficient_terms]
    return posterior.coefficients().assign(leading=leading + [False] * (problem.size - len(leading)))
