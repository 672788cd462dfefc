"""Synthetic lead-time fees from a B-DAR(1) process at the scale of the paper's market."""

import datetime as dt

import numpy as np
import pandas as pd
from scipy.special import softmax

# Posterior means from the coefficient table of Katz, Brusch & Weiss (arXiv 2303.17478), relative to the
# first bucket, with growth per day. The paper gives no figures for its seasonal terms or for A.
INTERCEPTS = (0, -0.228, -0.526, -0.719, -1.033, -1.483, -2.409, -2.791, -2.819, -2.999, -3.064, -4.879)
GROWTH = np.array([0, 0.238, 0.607, 0.778, 1.104, 1.674, 2.235, 2.669, 2.627, 2.404, 3.547, 7.297]) * 1e-4
LOG_PRECISION, PRECISION_GROWTH = 6.746, 6.824e-4
PAPER_DAYS = 1492
# A day with a smaller share is drawn again, since it could collapse the series onto the simplex's edge.
SMALLEST_SHARE = 1e-6


def bucket_names(buckets: int) -> list[str]:
    """30-day windows; of twelve, the last has 35 days so that they cover a year."""
    edges = [*range(0, 30 * buckets, 30), 365 if buckets == 12 else 30 * buckets]
    return [f"lead_{edges[j]:03d}_{edges[j + 1] - 1:03d}" for j in range(buckets)]


def simulate_fees(
    days: int = PAPER_DAYS, buckets: int = 12, end: dt.date = dt.date(2019, 1, 31), seed: int = 0, yearly_pairs: int = 9
) -> pd.DataFrame:
    """A wide table of amounts: `date`, then one column per bucket.

    A history longer than the paper's and its test year spreads the same total growth over more days.
    """
    rng = np.random.default_rng(seed)
    time = np.arange(days)
    elapsed = time * min(1, (PAPER_DAYS + 365) / days)
    intercept, growth = (np.interp(np.linspace(0, 11, buckets), np.arange(12), row) for row in (INTERCEPTS, GROWTH))

    def season(period: float, pairs: int, size: float, columns: int) -> np.ndarray:
        harmonic = np.repeat(np.arange(1, pairs + 1), 2)
        waves = np.sin(2 * np.pi * time[:, None] * harmonic / period + np.tile([0, np.pi / 2], pairs))
        return waves @ (rng.normal(0, size, (2 * pairs, columns)) / harmonic[:, None])

    level = intercept[1:] + np.outer(elapsed, growth[1:])
    level += season(7, 3, 0.05, buckets - 1) + season(365.25, yearly_pairs, 0.15, buckets - 1)
    precision = max(1, buckets / 12) * np.exp(
        LOG_PRECISION + PRECISION_GROWTH * elapsed + season(365.25, min(yearly_pairs, 2), 0.1, 1)[:, 0]
    )
    ar = 0.4 * np.eye(buckets - 1) + 0.1 * (np.eye(buckets - 1, k=1) + np.eye(buckets - 1, k=-1))

    shares, deviation = np.zeros((days, buckets)), np.zeros(buckets - 1)
    for day in time:
        mean = softmax(np.append(0, level[day] + ar @ deviation))
        while shares[day].min() < SMALLEST_SHARE:
            shares[day] = rng.dirichlet(precision[day] * mean)
        deviation = np.log(shares[day, 1:] / shares[day, 0]) - level[day]
    totals = 1e6 * np.exp(rng.normal(0, 0.05, days))
    table = pd.DataFrame((shares * totals[:, None]).round(2), columns=bucket_names(buckets))
    table.insert(0, "date", pd.date_range(end=end, periods=days).date)
    return table


def yesterday() -> dt.date:
    return dt.datetime.now(dt.UTC).date() - dt.timedelta(1)


def simulate_markets(markets: int, days: int, buckets: int, end: dt.date | None, seed: int) -> pd.DataFrame:
    """Up to `end`, or else yesterday. Several markets get a `market` column."""
    end = end or yesterday()
    tables = {f"synthetic_{index + 1}": simulate_fees(days, buckets, end, seed + index) for index in range(markets)}
    table = pd.concat(tables, names=["market", "row"]).reset_index("market").reset_index(drop=True)
    return table if markets > 1 else table.drop(columns="market")
