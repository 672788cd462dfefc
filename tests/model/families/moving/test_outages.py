"""Outages that are over, on synthetic markets whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

import bdarma_ops as bd
from bdarma_ops.model.families.moving.outages import find_outages
from benchmarks.measuring import as_series
from tests.model.families.moving.markets import MIX, market, means
from tests.series import QUICK

OUT = (np.arange(330) >= 180) & (np.arange(330) < 300)


def thin_market():
    return market(330, np.outer(OUT, [-1.5, 0, 0, 1.5]), np.where(OUT, 30, 300), np.where(OUT, 200, 1e4))


def missing_feed():
    fees = market(330)
    fees.loc[OUT, "b"] = 0
    return fees


def error(model):
    return np.abs(means(model, 180).to_numpy()[-60:].mean(axis=0) - softmax(MIX)).max()


@pytest.mark.parametrize(("fees", "where"), [(thin_market(), ". To"), (missing_feed(), " in b.")], ids=["all", "one"])
def test_an_outage_is_named_and_does_not_pull_the_forecast(fees, where, tmp_path):
    model = bd.fit(fees, sampler=QUICK)
    assert error(model) < 0.015
    assert f"the outage from 2024-01-30 to 2024-06-03{where}" in " ".join(note.message for note in model.notes)
    model.save(tmp_path / "model.npz")
    pd.testing.assert_frame_equal(means(bd.FittedModel.load(tmp_path / "model.npz"), 30), means(model, 30))


def test_the_user_can_keep_an_outage():
    model = bd.fit(thin_market(), bd.ModelSpec(states={"skip_outages": False}), sampler=QUICK)
    assert error(model) > 0.03
    assert not [note for note in model.notes if note.kind == "outages"]


DAY = np.arange(900)
NO_OUTAGES = {
    "a low season": np.where(DAY % 364 // 91 == 3, 1, 20),
    "a fall that lasts": np.where(DAY > 800, 1, 20),
    "a slow recovery": np.interp(DAY, [499, 500, 560, 860], [20, 1, 1, 20]),
    "a second slump": np.interp(DAY, [299, 300, 499, 500, 560, 860], [20, 11, 11, 1, 1, 20]),
    "growth": 1.005**DAY,
    "weekends": np.where(DAY % 7 < 2, 1, 20),
}


@pytest.mark.parametrize("name", NO_OUTAGES)
def test_what_recurs_or_lasts_is_no_outage(name):
    assert find_outages(as_series(market(900, totals=1e3 * NO_OUTAGES[name]))) == ()
