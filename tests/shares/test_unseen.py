import logging

import pandas as pd
import pytest

import bdarma_ops
from bdarma_ops.data.source import Source
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.reading import read_frame
from bdarma_ops.reading.side_tables import read_side_table
from bdarma_ops.shares.policy import DataPolicy
from bdarma_ops.shares.repair import to_series
from bdarma_ops.shares.timeline import lay_out
from bdarma_ops.shares.unseen import unseen_notes
from tests.reading.samples import fees

DATES = pd.date_range("2024-01-01", periods=80)
COVARIATES = pd.DataFrame({"date": DATES, "promo": (DATES > "2024-03-05") * 1.0, "rain": DATES.day % 3})


def warned(model, table=None, **policy):
    spec, policy = ModelSpec(**model), DataPolicy(**policy)
    timeline = lay_out(read_frame(fees(60, "2024-01-01") if table is None else table).markets["default"], policy)
    series = to_series(timeline, policy, read_side_table(COVARIATES, spec.covariates, "default", Source()))
    return [note.message.partition(",")[0] for note in unseen_notes(spec, series)]


def launch(day, **window):
    return {"events": [{"name": "launch", "dates": [day], **window}]}


def test_what_occurs_only_in_the_horizon_is_named():
    assert warned(launch("2024-03-11") | {"mean_covariates": ["rain"], "precision_covariates": ["promo"]}) == [
        "The event 'launch' falls on no day of the history",
        "The covariate 'promo' is 0 on every day of the history",
    ]


def test_an_event_counts_by_the_days_that_the_model_sees():
    assert not warned(launch("2024-03-01", days_before=1))
    assert not warned(launch("2024-01-10"), fees(30, "2024-01-01", "7D"))
    assert warned(launch("2024-01-10"), exclude=[{"start": "2024-01-09", "end": "2024-01-11"}])


@pytest.mark.slow
def test_a_fit_warns_of_it(caplog):
    with caplog.at_level(logging.WARNING, "bdarma_ops"):
        bdarma_ops.fit(fees(40, "2024-01-01"), ModelSpec(mean_covariates=["promo"]), covariates=COVARIATES)
    assert "The covariate 'promo'" in caplog.text
