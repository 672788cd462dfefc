"""Take out each method and rule of the months, and vary each constant, on every month end of the twelve real sets.

python -m benchmarks.ablation DATA [--every 1]

The last table leaves each set out: it is scored by the variant that is best on the other eleven.
"""

import argparse
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from bdarma_ops.data.months import by_month
from bdarma_ops.monthly.booked.one_offs import without_one_offs
from bdarma_ops.monthly.fitting import unknown_days
from bdarma_ops.monthly.methods import constants
from bdarma_ops.monthly.methods.named import METHODS
from bdarma_ops.monthly.methods.replay import replay
from bdarma_ops.monthly.methods.rhythm import Rhythm, learn_rhythm
from bdarma_ops.monthly.methods.special_days import occasions
from bdarma_ops.monthly.methods.surprises import month_surprises
from bdarma_ops.monthly.methods.triangle import Triangle
from bdarma_ops.monthly.methods.vantage import Vantage
from benchmarks.measuring import OUT, show
from benchmarks.months import bounds
from benchmarks.real_sets import SETS, RealSet, overall, quietly, scores

AS_IT_IS, NO_EASTER, NO_RHYTHM = "As it is", "No Easter", "No weekdays, postings or Easter"
PATHS = 200
RULES = {
    "No weights from past errors": {"MONTHS_PER_POWER": np.inf},
    "No fading from the median": {"REACH": 1e9},
    "No reach for chance": {"CHANCE_REACH": 0},
    "Only last year": {"EARLIER_YEARS": 1},
    "No new level": {"LEVEL_BREAK_ERROR": 0},
    "No new curve": {"CURVE_GAP": np.inf},
    "No least gain": {"LEAST_OF_ERROR": 0},
    "Intervals without past misses": {"GUESS_MISSES": 1e9},
    "Intervals without disagreement": {"OF_DISAGREEMENT": 0},
    "Intervals without chance": {"OF_CHANCE": 0},
    "Intervals without a part of the gain": {"OF_GAIN": 0},
}
VARIED = ("RECENT_WEEKS", "USUAL_CHANGE", "MOST_PACE", "SCORED_MONTHS", "MONTHS_PER_POWER", "REACH")


def variants() -> Iterator[tuple[str, AbstractContextManager[object]]]:
    yield from ((name, nullcontext()) for name in (AS_IT_IS, NO_EASTER, NO_RHYTHM))
    for name in list(METHODS):
        others = {other: method for other, method in METHODS.items() if other != name}
        yield f"Without: {name}", patch.dict(METHODS, others, clear=True)
    yield from ((name, patch.multiple(constants, **values)) for name, values in RULES.items())
    for name in VARIED:
        for times in (0.5, 2):
            value = getattr(constants, name)
            yield f"{name} x {times}", patch.object(constants, name, type(value)(value * times))


def forecasts(own: RealSet, day: pd.Timestamp) -> Iterator[dict[str, np.ndarray]]:
    """Each variant's months. The ceiling and the days are left out, since no set's months depend on them."""
    (job,) = own.jobs(day)
    as_of, (starts, ends) = job.books.as_of, bounds(own.months_after(day))
    triangle = Triangle(without_one_offs(job.books).books, unknown_days(job.allocations, job.timeline))
    rhythm = learn_rhythm(triangle, occasions(None, triangle.start, as_of + 366))
    rhythms = {AS_IT_IS: rhythm, NO_EASTER: learn_rhythm(triangle, []), NO_RHYTHM: Rhythm(rhythm.weights**0, [])}
    seen = {name: Vantage(triangle, each, as_of) for name, each in rhythms.items()}
    booked, cancelled = (
        by_month(daily, as_of, starts.to_numpy("datetime64[D]"))
        for daily in (job.books.booked(), job.money.expectation.cancelled)
    )
    known = own.outcomes(day, starts, ends)
    for name, change in variants():
        with change:
            gain, error = (each[: len(starts)] for each in replay(seen.get(name, seen[AS_IT_IS])).latest())
        room = gain + np.minimum(booked, constants.MOST_CANCELLED * cancelled)
        low, high = np.quantile(month_surprises(room, error, PATHS, np.random.default_rng(1)), [0.05, 0.95], axis=0)
        mean = booked + gain
        yield {"variant": np.full(len(mean), name), "mean": mean, "q05": mean + low, "q95": mean + high} | known


def main(given: argparse.Namespace) -> None:
    quietly()
    tables = {}
    for name, span in SETS.items():
        own = RealSet.read(given.data, name)
        found = [each for day in own.month_ends(given.every) for each in forecasts(own, day)]
        rows = pd.DataFrame({column: np.concatenate([each[column] for each in found]) for column in found[0]})
        tables[span.title] = rows.groupby("variant", sort=False).apply(scores)
    table = pd.concat(tables, names=["set"]).swaplevel()
    OUT.mkdir(exist_ok=True)
    table.to_csv(OUT / "ablation.csv")

    ratios = table["ratio"].unstack(sort=False)
    summary = table.groupby("variant", sort=False).apply(overall)[["ratio", "held", "half width"]]
    least_held = table["held"].groupby("variant").min()
    show("Each variant, on all sets", summary.assign(worst=ratios.max(axis=1), least_held=least_held), 3)
    chosen = {name: np.log(ratios.drop(columns=name)).mean(axis=1).idxmin() for name in ratios}
    left_out = pd.DataFrame({name: table.loc[variant, name] for name, variant in chosen.items()}).T
    left_out = pd.concat([overall(left_out).to_frame("All").T, left_out]).assign(variant=pd.Series(chosen))
    show("Each set, by the variant that is best on the others", left_out, 3)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="The folder that holds each set as NAME.csv.gz.")
    parser.add_argument("--every", type=int, default=1, help="Take only each so many month ends, for a quick look.")
    main(parser.parse_args())
