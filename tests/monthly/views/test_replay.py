from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.data.changes import ChangeKind
from bdarma_ops.monthly.views.calibration import Calibration, calibrate
from bdarma_ops.monthly.views.consensus import consensus
from bdarma_ops.monthly.views.methods import views_on
from bdarma_ops.monthly.views.replay import MONTHS, replay
from bdarma_ops.monthly.views.survival import learn_survival
from bdarma_ops.monthly.views.triangle import Triangle
from tests.monthly.examples import bookings, books_of, by_month, projection_of, with_cancellations, within_edges

ROWS = with_cancellations(within_edges(bookings(800, per_day=200)))
ROWS["cancelled_on"] = ROWS["cancelled_on"].where(ROWS["cancelled_on"] <= "2024-06-30")
LEDGER = books_of(ROWS)
PAST = replay(Triangle(LEDGER, LEDGER.dates))


def stood(day, month):
    return by_month(ROWS[(ROWS["booked_on"] <= day) & ~(ROWS["cancelled_on"] <= day)], [month])[0]


def test_a_replayed_forecast_is_the_one_that_was_possible_on_its_day():
    day = np.datetime64("2024-01-14")
    views = views_on(Triangle(LEDGER.until(day), LEDGER.dates), day)
    np.testing.assert_allclose(PAST.gain[PAST.origins == day][0], consensus(views)[0][:MONTHS])


def test_the_track_record_has_the_pickup_and_the_actual_months_of_the_bookings():
    record = projection_of(ROWS, "2024-06-30").record.set_index(["as_of_date", "month"])
    row = record.loc[(pd.Timestamp("2024-02-29"), pd.Timestamp("2024-03-01"))]
    pickup = stood("2024-02-29", "2024-03") + stood("2024-02-29", "2023-03") - stood("2023-02-28", "2023-03")
    assert row[["ahead", "pickup", "actual"]].tolist() == pytest.approx([1, pickup, stood("2024-06-30", "2024-03")])
    assert (record["mean"] / record["actual"] - 1).abs().mean() < 0.06


def test_cancellations_that_were_watched_for_only_some_months_are_expected_in_full():
    changes, since = LEDGER.changes, np.datetime64("2024-03-01")
    moved = np.where((changes.kinds == ChangeKind.CANCELLED) & (changes.on < since), changes.booked_on, changes.on)
    watched = replace(LEDGER, changes=replace(changes, on=moved, watched_from=since))
    whole, partly = (consensus(views_on(Triangle(each, each.dates), each.as_of))[0][:2] for each in (LEDGER, watched))
    np.testing.assert_allclose(partly, whole, rtol=0.04)


def test_the_intervals_widen_with_the_replayed_misses():
    def scales(times):
        past = replace(PAST, came=PAST.gain + times * (PAST.came - PAST.gain))
        return calibrate(past, LEDGER.as_of, np.array([31, 92]), True).scales

    assert (scales(0) < scales(1)).all()
    assert (scales(6) > 1.5 * scales(1)).all()


def test_surprises_have_their_scale_and_correlation_and_take_no_more_than_there_is():
    room, scale = np.array([1e4, 1e4, 50, 0]), np.array([100.0, 200, 100, 100])
    paths = Calibration(np.ones(4), 1000, 0.7).surprises(room, scale, 4000, np.random.default_rng(0))
    np.testing.assert_allclose(paths.std(axis=0)[[0, 1, 3]], [100, 200, 0], rtol=0.03)
    assert np.corrcoef(paths.T[:2])[0, 1] == pytest.approx(0.7, abs=0.03)
    assert (paths >= -room).all()


@pytest.mark.parametrize("lead", [1, 10, 30])
def test_survival_is_the_part_of_what_stood_that_was_recognised(lead):
    rows = ROWS[ROWS["recognized_on"].between("2023-07-01", "2024-06-30")]
    day, survival = rows["recognized_on"] - pd.Timedelta(days=lead), learn_survival(LEDGER)
    standing, new = (rows["booked_on"] <= day) & ~(rows["cancelled_on"] <= day), rows["booked_on"] == day
    for kept, own in ((survival.standing, rows[standing]), (survival.new, rows[new])):
        assert kept[lead] == pytest.approx(np.average(own["cancelled_on"].isna(), weights=own["amount"]), abs=0.015)


def test_the_track_record_leaves_out_what_the_forecast_does_beyond_the_last_edge():
    record = projection_of(bookings(800, per_day=60), "2024-06-30").record.query("ahead > 2")
    assert record["mean"].sum() == pytest.approx(record["actual"].sum(), rel=0.02)
