"""How much of a step, made 120 days before the end of a synthetic history, is in the forecast half a year ahead."""

import pandas as pd

import bdarma_ops
from bdarma_ops.data.synthetic import simulate_fees
from benchmarks.measuring import show

AGE, HORIZON, LAST_DAYS = 120, 196, 28
MODELS = {
    "default": bdarma_ops.ModelSpec(),
    "states alone": bdarma_ops.ModelSpec(states={"find_step": False}),
    "shrunk": bdarma_ops.ModelSpec(preset="shrunk"),
}


def kept(spec: bdarma_ops.ModelSpec, days: int, factor: float) -> float:
    """The step multiplies the second bucket's fees. This is the forecast's rise over the true rise."""
    plain = simulate_fees(days + HORIZON, 4, seed=days).set_index("date")
    stepped, bucket = plain.copy(), plain.columns[1]
    stepped.iloc[days - AGE :, 1] *= factor
    without, with_it = ((fees[bucket] / fees.sum(axis=1)).tail(LAST_DAYS).mean() for fees in (plain, stepped))
    forecast = bdarma_ops.fit(stepped[:days].reset_index(), spec).forecast(HORIZON)
    return (forecast[forecast["bucket"] == bucket]["mean"].tail(LAST_DAYS).mean() - without) / (with_it - without)


def main() -> None:
    cases = [(days, factor) for days in (1492, 730, 500) for factor in (1.3, 2)]
    table = {name: [kept(spec, *case) for case in cases] for name, spec in MODELS.items()}
    show("The part kept", pd.DataFrame(table, pd.MultiIndex.from_tuples(cases, names=["days", "factor"])), 2)


if __name__ == "__main__":
    main()
