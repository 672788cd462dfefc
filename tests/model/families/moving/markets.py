"""Synthetic markets of four buckets, for tests of the default model."""

import numpy as np
import pandas as pd
from scipy.special import softmax

from tests.projects import END

MIX = np.log([0.45, 0.3, 0.15, 0.1])


def market(days, logits=0.0, precision=300, totals=1e4, seed=0, freq="D"):
    """Independent Dirichlet days, or `days` periods of `freq`."""
    mean = softmax(MIX + logits + np.zeros((days, 1)), axis=1)
    parts = np.random.default_rng(seed).gamma(mean * np.reshape(precision, (-1, 1)))
    fees = pd.DataFrame(parts / parts.sum(axis=1, keepdims=True) * np.reshape(totals, (-1, 1)), columns=list("abcd"))
    fees.insert(0, "date", pd.date_range(end=END, periods=days, freq=freq))
    return fees


def means(model, horizon):
    return model.forecast(horizon, paths=400).pivot(index="target_date", columns="bucket", values="mean")
