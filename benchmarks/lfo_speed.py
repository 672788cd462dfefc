"""The cost of LFO at the paper's size, with L = 365: cold, a week later, and against PSIS."""

import argparse
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress

import pandas as pd

from bdarma_ops.engine.programs import provide_executable
from bdarma_ops.evaluation.ledger import Ledger
from bdarma_ops.evaluation.lfo import Validator
from bdarma_ops.evaluation.ranking import difference, pointwise
from bdarma_ops.evaluation.settings import Lfo
from bdarma_ops.model.resolve import resolve_for_validation
from bdarma_ops.model.series import Series
from bdarma_ops.model.spec import ModelSpec, Sampler
from bdarma_ops.store.files import Files
from bdarma_ops.store.ledgers import LedgerFile
from bdarma_ops.synthetic import PAPER_DAYS, simulate_fees
from benchmarks.measuring import as_series, measured, show

FIRST = 365
CANDIDATES = [*((1, 0, pairs) for pairs in (9, 3, 6, 8, 10)), (1, 1, 9), (2, 0, 9)]


def candidates(series: Series, preset: str) -> list[ModelSpec]:
    specs = (ModelSpec(preset=preset, p=p, q=q, yearly_pairs=pairs) for p, q, pairs in CANDIDATES)
    return [resolve_for_validation(spec, series, FIRST) for spec in specs]


def validate(spec: ModelSpec, series: Series, lake: str) -> Ledger:
    stored = LedgerFile(Files(lake), "synthetic", spec.key, series)
    return Validator(spec, series, Lfo(min_days=FIRST), Sampler(), 0, stored.load(), stored.save).run()


def search(later: Series, preset: str) -> None:
    rows, scores = {}, {}
    with tempfile.TemporaryDirectory() as lake:
        for spec in candidates(later, preset):
            with measured() as cold:
                ledger = validate(spec, later.head(PAPER_DAYS), lake)
            with measured() as warm:
                validate(spec, later, lake)
            table = ledger.table(later).set_index("day")
            scores[spec.label] = table["elpd"]
            rows[spec.label] = {
                "cold_seconds": cold.seconds,
                "week_later_seconds": warm.seconds,
                "refits": ledger.refits,
                "fallback_days": (table["method"] == "psis").sum(),
            }
            print(spec.label, rows[spec.label], flush=True)
    common, table = pointwise(scores), pd.DataFrame(rows).T
    table[["difference", "se"]] = [difference(common, name, common.sum().idxmax()) for name in table.index]
    show("The paper's seven candidates on synthetic data", table, 1)
    cold, warm = table["cold_seconds"].sum(), table["week_later_seconds"].sum()
    print(f"Cold {cold:.0f} s; a week later {warm:.0f} s, or {warm / cold:.1%}")


def stop_after(seconds: float) -> Callable[[Ledger], None]:
    deadline = time.monotonic() + seconds

    def check(ledger: Ledger) -> None:
        if time.monotonic() > deadline:
            raise TimeoutError

    return check


def against_psis(series: Series, preset: str, patience: float) -> None:
    spec, ledger = candidates(series, preset)[0], Ledger()
    with measured() as fast:
        days = len(Validator(spec, series, Lfo(min_days=FIRST), Sampler(), 0).run().scores)
    with measured() as psis, suppress(TimeoutError):
        settings = Lfo(method="psis", min_days=FIRST)
        Validator(spec, series, settings, Sampler(), 0, ledger, stop_after(patience * fast.seconds)).run()
    print(
        f"Fast: {fast.seconds:.0f} s for {days} days. PSIS: {psis.seconds:.0f} s, or {psis.seconds / fast.seconds:.1f} "
        f"times as long, for {len(ledger.scores)} of those days, with {ledger.refits} refits."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["search", "psis"])
    parser.add_argument("--patience", type=float, default=10, help="Stop PSIS at this multiple of the fast time.")
    parser.add_argument("--preset", default="default")
    arguments = parser.parse_args()
    provide_executable()
    later = as_series(simulate_fees(PAPER_DAYS + 7))
    if arguments.study == "search":
        search(later, arguments.preset)
    else:
        against_psis(later.head(PAPER_DAYS), arguments.preset, arguments.patience)


if __name__ == "__main__":
    main()
