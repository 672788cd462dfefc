"""The kernel's time for a log likelihood and its gradient at the paper's size, on each vector path."""

import json
import os
import subprocess
import sys
import timeit

import pandas as pd

from bdarma_ops.data.synthetic import simulate_fees
from bdarma_ops.engine.kernel import PATHS
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.families.arma.estimation.kernel_data import kernel_data
from bdarma_ops.model.families.arma.estimation.mode import least_squares_start
from bdarma_ops.model.families.arma.estimation.priors import make_prior
from bdarma_ops.model.families.arma.problem import ArmaProblem
from bdarma_ops.model.families.moving.density import Days
from bdarma_ops.model.families.moving.estimation.likelihood import window_data
from bdarma_ops.model.families.moving.prior import Prior
from bdarma_ops.model.families.moving.problem import MovingProblem
from benchmarks.measuring import as_series, show

FORMS = {"B-DAR(1)": {}, "DARMA(1,1), raw": {"q": 1}, "DARMA(1,1), centred": {"q": 1, "innovations": "centred"}}


def milliseconds() -> dict[str, float]:
    series = as_series(simulate_fees())
    moving = MovingProblem(ModelSpec(), series)
    calls = {"Moving states": (window_data(Days(moving), 0).moving, Prior(moving, 0).mean)}
    for name, form in FORMS.items():
        problem = ArmaProblem(ModelSpec(preset="normal_full", **form), series)
        calls[name] = kernel_data(problem).arma, least_squares_start(problem, make_prior(problem))
    return {
        name: min(timeit.repeat("call(theta)", number=50, repeat=10, globals={"call": call, "theta": theta})) * 20
        for name, (call, theta) in calls.items()
    }


def main() -> None:
    """A process chooses its path once, so each gets its own."""
    code, table = "import json, benchmarks.kernel as k; print(json.dumps(k.milliseconds()))", {}
    for path in PATHS:
        variables = os.environ | {"BDARMA_KERNEL": path}
        done = subprocess.run([sys.executable, "-c", code], env=variables, capture_output=True, text=True)
        if done.returncode:
            print(f"{path}: {done.stderr.splitlines()[-1]}")
        else:
            table[path] = json.loads(done.stdout)
    show("Milliseconds a gradient", pd.DataFrame(table), 2)


if __name__ == "__main__":
    main()
