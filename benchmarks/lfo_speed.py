"""The cost of LFO at the paper's size, with L = 365: from cold, and a week later."""

import argparse
import tempfile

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--preset", default="default")
    preset = parser.parse_args().preset
    provide_executable()
    search(as_series(simulate_fees(PAPER_DAYS + 7)), preset)


if __name__ == "__main__":
    main()
