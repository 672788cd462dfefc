"""The model card: a version's description, in Markdown, which answers "should I promote this?"."""

import re

import pandas as pd

from bdarma_ops.evaluation.backtest import BacktestResult
from bdarma_ops.evaluation.comparison import Ranking
from bdarma_ops.evaluation.promotion import Verdict
from bdarma_ops.model.families import Posterior
from bdarma_ops.tracking.runs import Run

SHOWN_CANDIDATES = 6
HOW = 'To promote it, give it the alias `champion`, or run `bdarma promote`. The "Promote model" button only copies it.'


def first_card(market: str, posterior: Posterior, run: Run) -> str:
    opening = "**The configured model**, registered because there was no champion. It was compared with no other."
    return "\n\n".join([opening, _facts(market, posterior, run)])


def challenger_card(
    market: str,
    posterior: Posterior,
    run: Run,
    verdict: Verdict,
    ranking: Ranking,
    backtest: BacktestResult | None,
    monthly_backtest: pd.DataFrame | None,
    monthly_record: pd.DataFrame | None,
    views: pd.DataFrame | None,
) -> str:
    answer = "Yes: the evidence supports it." if verdict.promote else "Not on this evidence."
    checks = "\n".join(f"- {'✓' if passed else '✗'} {_text(finding)}" for passed, finding in verdict.findings)
    sections = [f"**Should I promote this? {answer}**", checks, HOW, _facts(market, posterior, run)]
    if backtest:
        shown = backtest.overall[["frmse", "fmae", "crps", "coverage_90"]].reset_index()
        shown.columns = ["Model", "FRMSE", "FMAE", "CRPS", "90% coverage"]
        sections += [f"**Backtest**, {backtest.horizon} days ahead of {', '.join(backtest.origins)}", _table(shown, 4)]
    for title, scores in (("in that backtest", monthly_backtest), ("as published in the last year", monthly_record)):
        sections += [] if scores is None else [f"**Fees by month beside pickup**, {title}", _months(scores)]
    if views is not None:
        sections += ["**The views behind the months**, with their errors on this market's replayed past", _views(views)]
    ranked = ranking.table().dropna(subset="elpd").head(SHOWN_CANDIDATES)
    ranked = ranked[["candidate", "elpd", "difference", "difference_se"]]
    failed = sum(candidate.status == "failed" for candidate in ranking.candidates)
    ranked.columns = ["Candidate", "ELPD", "Difference", "Its error"]
    title = f"**Leave-future-out**, {ranking.days} days: the best {len(ranked)} of {len(ranking.candidates)}"
    title += f" ({failed} failed)" if failed else ""
    return "\n\n".join([*sections, title, _table(ranked, 1)])


def _facts(market: str, posterior: Posterior, run: Run) -> str:
    spec, series, health = posterior.problem.spec, posterior.problem.series, posterior.diagnostics
    facts = {
        "Market": market,
        "Specification": (
            f"{spec.label}; {spec.weekly_pairs} weekly pairs, trend: {spec.trend}, "
            f"{posterior.problem.summary}, {posterior.problem.size} coefficients"
        ),
        "Data": f"{series.dates[0]} to {series.dates[-1]}, {series.observed.sum()} days, {len(series.buckets)} buckets",
    }
    if health:
        facts["Sampler"] = (
            f"R-hat {health.max_rhat:.3f} (limit {health.rhat_limit:.3f}), bulk ESS {health.min_ess_bulk:.0f}, "
            f"tail ESS {health.min_ess_tail:.0f}, {health.divergences} divergences in {health.draws} draws"
        )
    folder = f"#/{run.route}/artifacts"
    plots = f"- **Plots:** [report]({folder}/report.html), [forecast]({folder}/forecast.png)"
    return "\n".join([*(f"- **{name}:** {_text(fact)}" for name, fact in facts.items()), plots])


def _months(scores: pd.DataFrame) -> str:
    shown = (100 * scores[["error", "bias", "coverage_90"]]).reset_index()
    shown.columns = ["Forecast", "Error, %", "Bias, %", "90% coverage, %"]
    shown.insert(1, "Months", scores["months"].astype(int).to_numpy())
    return _table(shown, 1)


def _views(views: pd.DataFrame) -> str:
    shown = views.iloc[:, 2:].map("{:,.0f}".format, na_action="ignore")
    shown.insert(0, "Error, %", 100 * views["error"])
    return _table(shown.rename_axis("View").reset_index(), 1)


def _table(table: pd.DataFrame, digits: int) -> str:
    def cell(value: object) -> str:
        return "–" if pd.isna(value) else f"{value:.{digits}f}" if isinstance(value, float) else _text(value)

    # MLflow gives table cells no padding.
    head, *body = (f"| {' | &emsp;'.join(map(cell, row))} |" for row in [table.columns, *table.to_numpy()])
    return "\n".join([head, "| :-- " + "| --: " * (table.shape[1] - 1) + "|", *body])


def _text(value: object) -> str:
    """Character references, which every Markdown dialect shows as they are."""
    return re.sub(r"[\\`*_\[\]<>&|~#!\r\n]|:(?=//)", lambda found: f"&#{ord(found[0])};", str(value))
