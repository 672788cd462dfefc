"""Reproduce the DARMA(1,1) scores of arXiv 2510.18903 on Federal Reserve H.8 bank asset shares."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from bdarma_ops.model.definition.series import Covariates, Series
from bdarma_ops.model.definition.spec import ModelSpec, Sampler
from bdarma_ops.model.families.arma import dirichlet
from bdarma_ops.model.families.arma.problem import ArmaProblem
from bdarma_ops.model.families.arma.recursion import Recursion
from bdarma_ops.model.fit import fit
from benchmarks.measuring import as_series, show

TRAIN = 418
PUBLISHED = {"raw": (0.001488, 1585.69, 0.957), "centred": (0.001488, 1585.72, 0.962)}
MODEL = ModelSpec(
    preset="normal_full",
    q=1,
    reference="loans",
    trend="none",
    yearly_pairs=0,
    precision_covariates=("volatility",),
    priors={
        "mean": {"intercept": {"sd": 1}},
        "precision": {"intercept": {"sd": 1}},
        "ar": {"diagonal_mean": 0, "neighbor_mean": 0},
    },
)


def with_volatility(series: Series) -> Series:
    """As published, the first week's level counts as its change, and the first full window fills the start."""
    coordinates = np.log(np.delete(series.shares, 2, axis=1) / series.shares[:, 2:3])
    changes = np.diff(coordinates, axis=0, prepend=0)
    trailing = pd.Series(np.sqrt((changes**2).mean(axis=1))).rolling(4).mean().shift(1).bfill()
    standard = ((trailing - trailing[:TRAIN].mean()) / trailing[:TRAIN].std()).to_numpy()
    return replace(series, covariates=Covariates(series.dates, ("volatility",), standard[:, None]))


def one_step_scores(spec: ModelSpec, series: Series) -> tuple[float, float, float]:
    """RMSE, summed log predictive density and 95% coverage, from one fit to the training weeks."""
    draws, whole = (
        fit(ArmaProblem(spec, series.head(TRAIN)), Sampler(chains=2), seed=1).theta,
        ArmaProblem(spec, series),
    )
    rng, errors, density, covered = np.random.default_rng(1), [], 0.0, []
    for week, predictors in Recursion(whole, draws).replay(TRAIN, len(series)):
        actual, concentration = series.shares[week], dirichlet.concentrations(whole.link, predictors)
        errors.append(actual - whole.link.shares(predictors[:, :-1]).mean(axis=0))
        density += logsumexp(dirichlet.log_density(actual, series.censored[week], concentration)) - np.log(len(draws))
        simulated = rng.standard_gamma(concentration)
        low, high = np.quantile(simulated / simulated.sum(axis=1, keepdims=True), [0.025, 0.975], axis=0)
        covered.append((low <= actual) & (actual <= high))
    return float(np.sqrt(np.mean(np.square(errors)))), density, float(np.mean(covered))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="The folder that holds h8_weekly_shares.csv.")
    series = as_series(pd.read_csv(parser.parse_args().data / "h8_weekly_shares.csv"))
    for innovations, published in PUBLISHED.items():
        rows = {(innovations, "published"): published}
        rows[innovations, "ours"] = one_step_scores(MODEL.with_(innovations=innovations), with_volatility(series))
        show("One-step scores on the last 104 weeks", pd.DataFrame(rows, ["rmse", "log_density", "coverage_95"]).T, 6)


if __name__ == "__main__":
    main()
