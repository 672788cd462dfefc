"""A market's report, as one self-contained HTML page: its money first, and then the models behind it."""

from functools import lru_cache, partial
from typing import Any

import pandas as pd

from bdarma_ops.model.families import Posterior, family_of
from bdarma_ops.model.families.dynamics import UPTAKE_AGES, UPTAKE_AHEAD
from bdarma_ops.monthly.projection import Projection
from bdarma_ops.monthly.scores import FEWEST_MONTHS
from bdarma_ops.periods.doubts import remarks_of
from bdarma_ops.report import charts, effects, headlines, heat_maps, money, verdicts, way_back
from bdarma_ops.report.canvas import png
from bdarma_ops.report.content import Content
from bdarma_ops.report.months_figure import months_figure
from bdarma_ops.report.rendering import render
from bdarma_ops.report.track_record import track_records
from bdarma_ops.report.wording import title_of
from bdarma_ops.support.side_process import aside


@lru_cache(maxsize=1)
def forecast_png(content: Content) -> bytes:
    """A fan chart for each bucket's share, or else the months."""
    if content.posterior is not None and content.forecast is not None:
        return charts.fan_chart(content.posterior.problem.series, content.forecast)
    assert content.projection, "a report has shares or money"
    return png(months_figure(content.projection.market, content.projection.currency, content.projection))


def render_report(content: Content, currency: str | None = None) -> str:
    """The page needs neither a network nor JavaScript, and the same content gives the same text.

    `currency` is for money that states none of its own.
    """
    shares, projection = _of_shares(content, content.posterior) if content.posterior else {}, content.projection
    return render(
        "page.html",
        content=content,
        title=title_of(projection.market if projection else shares["run"]["market"]),
        as_of=projection.as_of.item() if projection else shares["run"]["as_of_date"],
        money=projection and _of_money(projection, projection.currency or currency),
        fewest_months=FEWEST_MONTHS,
        verdicts=verdicts,
        way_back=way_back.PLACE,
        **shares,
    )


def _of_money(projection: Projection, currency: str | None) -> dict[str, Any]:
    """The complete months, or else the first."""
    months = money.whole_months(projection)
    count = max(int(months["complete"].sum()), 1)
    methods, scored = money.methods(projection)
    return {
        "currency": currency,
        "headlines": money.money_headlines(projection, months, currency),
        "months": months[:count],
        "later": months["booked"][count:].sum(),
        "chart": png(months_figure("", currency, projection)),
        "record": track_records([projection.record])[0],
        "remarks": remarks_of({projection.market: projection.notes}),
        "methods": methods,
        "scored": scored,
    }


def _of_shares(content: Content, posterior: Posterior) -> dict[str, Any]:
    series, spec, forecast = posterior.problem.series, posterior.problem.spec, content.forecast
    assert forecast is not None, "a posterior comes with its forecast"
    with aside(partial(_season_charts, posterior)) as season_charts:
        dynamics = family_of(spec).dynamics(posterior)
        pictures = {
            "fan_chart": forecast_png(content),
            "level_chart": dynamics.levels and charts.level_chart(series, dynamics.levels, spec.shifts),
            "residual_chart": charts.residual_chart(series, dynamics.residuals),
            "season_charts": season_charts(),
        }
    averages = headlines.averages(series, forecast)
    return pictures | {
        "run": forecast.iloc[0].to_dict(),
        "last_target": forecast["target_date"].max(),
        "series": series,
        "spec": spec,
        "averages": averages,
        "share_headlines": headlines.share_headlines(series.buckets, averages),
        "dynamics": dynamics,
        "uptake": {"ages": UPTAKE_AGES, "ahead": UPTAKE_AHEAD},
        "lag_maps": heat_maps.lag_maps(series.buckets, dynamics.lags),
        "event_map": heat_maps.event_map(posterior),
        "coefficients": _coefficients(posterior),
    }


def _season_charts(posterior: Posterior) -> dict[str, bytes]:
    seasons = {"Weekly": effects.season(posterior, "weekly"), "Yearly": effects.season(posterior, "yearly")}
    buckets = posterior.problem.series.buckets
    return {name: charts.season_chart(buckets, *found) for name, found in seasons.items() if found}


def _coefficients(posterior: Posterior) -> pd.DataFrame:
    """Intercepts and trends are marked as `leading`."""
    problem = posterior.problem
    leading = [term.kind in ("intercept", "trend", "shift") for term in problem.coefficient_terms]
    return posterior.coefficients().assign(leading=leading + [False] * (problem.size - len(leading)))
