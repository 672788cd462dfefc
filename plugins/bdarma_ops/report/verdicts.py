"""What the comparisons and the checks amount to, in words."""

from bdarma_ops.evaluation.backtest import BacktestResult
from bdarma_ops.evaluation.comparison import Candidate, Ranking
from bdarma_ops.monthly.model import MoneyModel
from bdarma_ops.periods.doubts import MINOR, doubts_of
from bdarma_ops.report.content import Content

NEGLIGIBLE_ERROR = 0.02
NOTABLE_SHARE = 0.05
TOO_SMALL = "too small to matter"


def warnings(content: Content) -> list[str]:
    """Reasons to read the forecast with care: those of the data, then those of the fit.

    Above money they are in a finance reader's words, and their own messages follow with the data's other notes.
    """
    found = [note.message for note in content.notes if note.warning]
    if content.projection:
        found = [doubt.words for doubt in doubts_of(content.notes) if doubt.words not in MINOR]
    health = content.posterior and content.posterior.diagnostics
    if health and not health.max_rhat <= health.rhat_limit:
        found.append(f"The sampler's chains disagree: R-hat is {health.max_rhat:.3f}. Use more draws.")
    if content.explosive_share > NOTABLE_SHARE:
        found.append(f"{content.explosive_share:.0%} of the draws are explosive, so distant dates are unreliable.")
    if content.guarded_share > NOTABLE_SHARE:
        found.append(f"The collapse guard acted on {content.guarded_share:.0%} of the simulated shares.")
    return found


def on_totals(money: MoneyModel | None) -> str:
    """Whether the totals still to book come from a plan, and so what the months' ranges cover."""
    if money is None or not (plan := money.plan).is_given:
        return ""
    rest = ", and are forecast where it has none" if money.expectation and len(plan.dates) else ""
    certainty = "has its own uncertainty" if plan.otherwise_sd or plan.sds.any() else "is taken as certain"
    return f"The totals still to book follow the plan{rest}. The plan {certainty}."


def on_the_model(content: Content) -> str:
    """What the model of the shares has to do with the months."""
    if content.posterior is None:
        return "This forecast has no model of the shares by lead time."
    if content.money and content.money.uses_model:
        return "The model of the shares by lead time has a say in them, through a plan, events or the booking days."
    return "They come from the books. The model of the shares by lead time, further down, has no say in them."


def on_candidate(candidate: Candidate, ranking: Ranking) -> str:
    if candidate.status == "failed":
        return f"Failed. {candidate.error}"
    if candidate is ranking.winner:
        return "Best"
    doubt = _doubt(abs(candidate.difference or 0), candidate.difference_se, ranking)
    return f"Difference {doubt}" if doubt else "Clearly worse"


def on_champion(ranking: Ranking) -> str:
    if ranking.champion_version is None:
        return "There was no champion to compare with."
    champion = f"the champion, version {ranking.champion_version}"
    if ranking.winner.status == "scored" and ranking.winner.spec.key == ranking.champion_key:
        return f"No candidate beat {champion}."
    if ranking.gain is None:
        return f"No comparison could be made with {champion}."
    size = _doubt(ranking.gain, ranking.gain_se, ranking) or "a clear gain"
    gain = f"{ranking.gain:,.1f} ± {ranking.gain_se or 0:,.1f}"
    return f"Against {champion}, the best candidate gains {gain}: {size}."


def on_backtest(result: BacktestResult) -> dict[str, str]:
    """By model, lowest FRMSE first."""
    errors = result.overall["frmse"].sort_values(kind="stable")
    best, verdicts = errors.iloc[0], {errors.index[0]: "Lowest error"}
    for model, error in errors.iloc[1:].items():
        if error <= best * (1 + NEGLIGIBLE_ERROR):
            verdicts[model] = f"Difference {TOO_SMALL}"
        else:
            verdicts[model] = f"{error / best - 1:.0%} more error" if best else "More error"
    return verdicts


def _doubt(elpd: float, standard_error: float | None, ranking: Ranking) -> str | None:
    """Why a difference in ELPD should not count, if it should not."""
    if elpd <= ranking.min_gain:
        return TOO_SMALL
    return "within the noise" if elpd <= ranking.min_standard_errors * (standard_error or 0) else None
