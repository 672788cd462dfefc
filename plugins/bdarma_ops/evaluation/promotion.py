"""Whether the evidence supports promoting a challenger."""

from dataclasses import dataclass

from bdarma_ops.evaluation.backtest import BacktestResult
from bdarma_ops.evaluation.comparison import Ranking
from bdarma_ops.model.fitting.diagnostics import Diagnostics

CHALLENGER, CHAMPION = "challenger", "champion"


@dataclass(frozen=True)
class Verdict:
    """Each finding says whether its condition holds, and what was measured."""

    findings: list[tuple[bool, str]]

    @property
    def promote(self) -> bool:
        return all(passed for passed, _ in self.findings)


def judge(
    ranking: Ranking, backtest: BacktestResult | None, health: Diagnostics, min_gain: float, min_errors: float
) -> Verdict:
    """A clear gain in ELPD, clean diagnostics, and a backtest that is no worse."""
    clean = health.divergences == 0 and health.attempts == 1
    retry = "needed a retry" if health.attempts > 1 else "passed its gate at once"
    sampler = (clean, f"The sampler {retry}, with {health.divergences} divergences.")
    return Verdict([_gain(ranking, min_gain, min_errors), _backtest(backtest), sampler])


def _gain(ranking: Ranking, min_gain: float, min_errors: float) -> tuple[bool, str]:
    if ranking.gain is None or ranking.gain_se is None:
        return False, "There is no champion that can be scored on this data, so no gain was measured."
    clear = ranking.gain > max(min_gain, min_errors * ranking.gain_se)
    return clear, (
        f"ELPD is {ranking.gain:+.1f} ± {ranking.gain_se:.1f} against the champion, version "
        f"{ranking.champion_version}: {'a clear gain' if clear else 'too small to tell from noise'}."
    )


def _backtest(backtest: BacktestResult | None) -> tuple[bool, str]:
    if backtest is None or not {CHALLENGER, CHAMPION} <= set(backtest.overall.index):
        return False, "The challenger and the champion could not both be backtested."
    own, other = (backtest.overall.loc[name, ["frmse", "crps"]] for name in (CHALLENGER, CHAMPION))
    no_worse = bool((own <= other).all())
    return no_worse, (
        f"The backtest of the shares is {'no worse' if no_worse else 'worse'}: FRMSE {own['frmse']:.4f} against "
        f"{other['frmse']:.4f}, CRPS {own['crps']:.4f} against {other['crps']:.4f}."
    )
