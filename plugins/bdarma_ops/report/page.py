"""One self-contained HTML page for a run."""

from functools import lru_cache, partial

import pandas as pd

from bdarma_ops.model.families import Posterior, family_of
from bdarma_ops.model.families.dynamics import UPTAKE_AGES, UPTAKE_AHEAD
from bdarma_ops.report import charts, effects, headlines, heat_maps, verdicts
from bdarma_ops.report.content import Content
from bdarma_ops.report.rendering import render
from bdarma_ops.support.side_process import aside


@lru_cache(maxsize=1)
def forecast_png(content: Content) -> bytes:
    """The history with a fan chart for each bucket."""
    return charts.fan_chart(content.posterior.problem.series, content.forecast)


def render_report(content: Content) -> str:
    """The page needs neither a network nor JavaScript, and the same content gives the same text."""
    posterior, series = content.posterior, content.posterior.problem.series
    with aside(partial(_season_charts, posterior)) as season_charts:
        dynamics = family_of(posterior.problem.spec).dynamics(posterior)
        shifts = posterior.problem.spec.shifts
        pictures = {
            "fan_chart": forecast_png(content),
            "recognition_chart": None if content.recognition is None else charts.recognition_chart(content.recognition),
            "level_chart": dynamics.levels and charts.level_chart(series, dynamics.levels, shifts),
            "residual_chart": charts.residual_chart(series, dynamics.residuals),
            "season_charts": season_charts(),
        }
    outlooks = headlines.outlooks(series, content.forecast)
    currency = content.money.currency if content.money else None
    return render(
        "page.html",
        content=content,
        run=content.forecast.iloc[0].to_dict(),
        last_target=content.forecast["target_date"].max(),
        series=series,
        spec=posterior.problem.spec,
        verdicts=verdicts,
        outlooks=outlooks,
        headlines=headlines.fee_headlines(content.recognition, currency)
        + headlines.share_headlines(series.buckets, outlooks),
        dynamics=dynamics,
        uptake={"ages": UPTAKE_AGES, "ahead": UPTAKE_AHEAD},
        lag_maps=heat_maps.lag_maps(series.buckets, dynamics.lags),
        event_map=heat_maps.event_map(posterior),
        coefficients=_coefficients(posterior),
        **pictures,
    )


def _season_charts(posterior: Posterior) -> dict[str, bytes]:
    seasons = {"Weekly": effects.season(posterior, "weekly"), "Yearly": effects.season(posterior, "yearly")}
    buckets = posterior.problem.series.buckets
    return {name: charts.season_chart(buckets, *found) for name, found in seasons.items() if found}


def _coefficients(posterior: Posterior) -> pd.DataFrame:
    """Intercepts and trends are marked as `leading`."""
    problem = posterior.problem
    leading = [term.kind in ("intercept", "trend", "shift") for term in problem.coefficient_terms]
    return posterior.coefficients().assign(leading=leading + [False] * (problem.size - len(leading)))
