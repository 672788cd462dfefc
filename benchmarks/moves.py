"""How much of a change in a synthetic market is in its forecast: a step, a steady move, and growth in the total."""

import argparse

import numpy as np
import pandas as pd

import bdarma_ops
from bdarma_ops.data.synthetic import simulate_fees
from benchmarks.measuring import show

AGE, HORIZON, LAST_DAYS = 120, 196, 28
MODELS = {"default": bdarma_ops.ModelSpec(), "shrunk": bdarma_ops.ModelSpec(preset="shrunk")}


def step_kept(spec: bdarma_ops.ModelSpec, days: int, factor: float) -> float:
    """The step multiplies the second bucket's fees. This is the forecast's rise over the true rise."""
    plain = simulate_fees(days + HORIZON, 4, seed=days).set_index("date")
    stepped, bucket = plain.copy(), plain.columns[1]
    stepped.iloc[days - AGE :, 1] *= factor
    without, with_it = ((fees[bucket] / fees.sum(axis=1)).tail(LAST_DAYS).mean() for fees in (plain, stepped))
    forecast = bdarma_ops.fit(stepped[:days].reset_index(), spec).forecast(HORIZON)
    return (forecast[forecast["bucket"] == bucket]["mean"].tail(LAST_DAYS).mean() - without) / (with_it - without)


def moves(slope: float) -> pd.DataFrame:
    """For three years, logits move by up to `slope` a year. These are each bucket's moves in a year, in points.

    A year's last four weeks are set against those of the year before, so that the season cancels.
    """
    days, year = 1095, 364
    fees = simulate_fees(days + year, 4, seed=round(100 * slope)).set_index("date")
    fees *= np.exp(np.outer(np.arange(days + year) / year - 2, slope * np.array([-1, -0.7, 0.7, 1])))
    shares = fees.div(fees.sum(axis=1), axis="index")
    before, now, then = (shares[:end].tail(LAST_DAYS).mean() for end in (days - year, days, days + year))
    found = {"last year": now - before, "next year": then - now}
    for name, spec in MODELS.items():
        forecast = bdarma_ops.fit(fees[:days].reset_index(), spec).forecast(year)
        found[name] = forecast.groupby("bucket")["mean"].apply(lambda means: means.tail(LAST_DAYS).mean()) - now
    return 100 * pd.DataFrame(found)


def growth_error(days: int, noise: float, seed: int) -> float:
    """The total has a season, and grows by 25% a year. This is the error of its forecast, half a year ahead."""
    fees, rng = simulate_fees(days, 4, seed=seed).set_index("date"), np.random.default_rng(seed)
    years = np.arange(days + HORIZON) / 365.25
    expected = 1e6 * 1.25**years * np.exp(0.15 * np.sin(2 * np.pi * years + rng.uniform(0, 2 * np.pi)))
    fees = fees.mul(rng.gamma(noise**-2, expected[:days] * noise**2) / fees.sum(axis=1), axis="index")
    amounts = bdarma_ops.fit(fees.reset_index(), money=bdarma_ops.Money()).amounts(HORIZON)
    return amounts.groupby("horizon")["mean"].sum().tail(LAST_DAYS).mean() / expected[-LAST_DAYS:].mean() - 1


def steps() -> pd.DataFrame:
    cases = [(days, factor) for days in (1492, 730, 500) for factor in (1.3, 2)]
    table = {name: [step_kept(spec, *case) for case in cases] for name, spec in MODELS.items()}
    return pd.DataFrame(table, pd.MultiIndex.from_tuples(cases, names=["days", "factor"]))


def migration() -> pd.DataFrame:
    return pd.concat({slope: moves(slope) for slope in (0.15, 0.4, 1)}, names=["slope"])


def growth() -> pd.DataFrame:
    """Each market has its own noise, and its own phase of the season."""
    cases = pd.MultiIndex.from_product([(0.05, 0.15), (365, 500, 730, 1095), range(10)], names=["noise", "days", None])
    errors = pd.Series([growth_error(days, noise, seed) for seed, (noise, days, _) in enumerate(cases)], cases)
    biases, sizes = (each.groupby(["noise", "days"]) for each in (errors, errors.abs()))
    return pd.DataFrame({"bias": biases.mean(), "mean error": sizes.mean(), "worst": sizes.max()})


def main() -> None:
    studies = {study.__name__: study for study in (steps, migration, growth)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    name = parser.parse_args().study
    show(name, studies[name](), 3)


if __name__ == "__main__":
    main()
