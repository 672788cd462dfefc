"""The model card: a version's description, in Markdown, which answers "should I promote this?"."""

import math
import re

import pandas as pd

from bdarma_ops.evaluation.backtest import BacktestResult
from bdarma_ops.evaluation.comparison import Ranking
from bdarma_ops.evaluation.promotion import CHALLENGER, CHAMPION, Verdict
from bdarma_ops.model.families import Posterior
from bdarma_ops.monthly.model import MoneyModel
from bdarma_ops.monthly.scores import FEWEST_MONTHS
from bdarma_ops.tracking.runs import Run

SHOWN_CANDIDATES = 6
UNCHANGED = "what is recognised or booked"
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
    money: MoneyModel | None,
) -> str:
    """`monthly_backtest` has the scores of each model's months. The verdict is of the shares alone."""
    effect, is_worse_by_month = _on_the_months(monthly_backtest, money)
    answer = "Yes: the evidence supports it." if verdict.promote else "Not on this evidence."
    if verdict.promote and is_worse_by_month:
        answer = "Weigh it: its shares are better, but its months were worse."
    checks = "\n".join(f"- {'✓' if passed else '✗'} {_text(finding)}" for passed, finding in verdict.findings)
    changes = "the forecast of each bucket's share" + (", and the amounts by booking day and bucket" if money else "")
    sections = [f"**Should I promote this? {answer}**", checks, f"**It would change** {changes}.", *effect]
    sections += [HOW, _facts(market, posterior, run)]
    if backtest:
        shown = backtest.overall[["frmse", "fmae", "crps", "coverage_90"]].reset_index()
        shown.columns = ["Model", "FRMSE", "FMAE", "CRPS", "90% coverage"]
        title = f"**Backtest of the shares**, {backtest.horizon} days ahead of {', '.join(backtest.origins)}"
        sections += [title, _table(shown, 4)]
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


def _on_the_months(scores: pd.DataFrame | None, money: MoneyModel | None) -> tuple[list[str], bool]:
    """What a promotion would do to the months, and whether the backtest shows them worse."""
    if money is None:
        return [], False
    both = (
        scores.loc[[CHALLENGER, CHAMPION]] if scores is not None and {CHALLENGER, CHAMPION} <= {*scores.index} else None
    )
    # The champion may have events that the challenger lacks, so the scores can differ even where that has no say.
    differ = both is not None and not math.isclose(*both["error"], rel_tol=1e-9)
    if not (money.uses_model or differ):
        return [f"**It would not change** {UNCHANGED}, or the months, quarters and years, which use no model."], False
    reach = (
        "**It could also change** the months, quarters and years, since a plan, events or the booking days bring a "
        f"model into them. **It would not change** {UNCHANGED}."
    )
    if both is None or both["months"].min() < FEWEST_MONTHS:
        return [reach, "The backtest has too few months to compare the two by."], False
    if not differ:
        return [reach, "The backtest, which has no plan, gave both the same months."], False
    own, other = both["error"].round(3)
    finding = (
        f"By month it did {'worse than' if own > other else 'better than' if own < other else 'as well as'} the "
        f"champion: an error of {own:.1%} against {other:.1%}, over {both['months'].min():.0f} forecasts of months. "
        "That is not one of the checks above."
    )
    return [reach, finding], bool(own > other)


def _table(table: pd.DataFrame, digits: int) -> str:
    def cell(value: object) -> str:
        return "–" if pd.isna(value) else f"{value:.{digits}f}" if isinstance(value, float) else _text(value)

    # MLflow gives table cells no padding.
    head, *body = (f"| {' | &emsp;'.join(map(cell, row))} |" for row in [table.columns, *table.to_numpy()])
    return "\n".join([head, "| :-- " + "| --: " * (table.shape[1] - 1) + "|", *body])


def _text(value: object) -> str:
    """Character references, which every Markdown dialect shows as they are."""
    return re.sub(r"[\\`*_\[\]<>&|~#!\r\n]|:(?=//)", lambda found: f"&#{ord(found[0])};", str(value))
