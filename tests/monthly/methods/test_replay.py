from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.data.changes import ChangeKind
from bdarma_ops.monthly.methods import constants
from bdarma_ops.monthly.methods.combination import combined, merits
from bdarma_ops.monthly.methods.replay import replay
from bdarma_ops.monthly.methods.rhythm import Rhythm
from bdarma_ops.monthly.methods.surprises import month_surprises
from bdarma_ops.monthly.methods.survival import learn_survival
from bdarma_ops.monthly.methods.triangle import Triangle
from bdarma_ops.monthly.methods.vantage import Vantage
from tests.monthly.examples import bookings, books_of, by_month, projection_of, with_cancellations, within_edges

ROWS = with_cancellations(within_edges(bookings(800, per_day=200)))
ROWS["cancelled_on"] = ROWS["cancelled_on"].where(ROWS["cancelled_on"] <= "2024-06-30")
BOOKS = books_of(ROWS)


def replayed(books):
    return replay(Vantage(Triangle(books, books.dates), Rhythm(np.ones(2000), []), books.as_of))


PAST = replayed(BOOKS)


def stood(day, month):
    return by_month(ROWS[(ROWS["booked_on"] <= day) & ~(ROWS["cancelled_on"] <= day)], [month])[0]


@pytest.mark.parametrize(("day", "row"), [("2024-01-31", -6), ("2022-12-31", -19)])
def test_a_replayed_forecast_is_the_one_that_was_possible_on_its_day(day, row):
    then = replayed(BOOKS.until(np.datetime64(day)))
    np.testing.assert_allclose([PAST.gain[row], PAST.guess[row]], [then.gain[-1], then.guess[-1]])


def test_the_track_record_has_the_pickup_and_the_actual_months_of_the_bookings():
    record = projection_of(ROWS, "2024-06-30").record.set_index(["as_of_date", "month"])
    row = record.loc[(pd.Timestamp("2024-02-29"), pd.Timestamp("2024-03-01"))]
    pickup = stood("2024-02-29", "2024-03") + stood("2024-02-29", "2023-03") - stood("2023-02-28", "2023-03")
    assert row[["ahead", "pickup", "actual"]].tolist() == pytest.approx([1, pickup, stood("2024-06-30", "2024-03")])
    assert (record["mean"] / record["actual"] - 1).abs().mean() < 0.06


def test_cancellations_that_were_watched_for_only_some_months_are_expected_in_full():
    changes, since = BOOKS.changes, np.datetime64("2024-03-01")
    moved = np.where((changes.kinds == ChangeKind.CANCELLED) & (changes.on < since), changes.booked_on, changes.on)
    watched = replace(BOOKS, changes=replace(changes, on=moved, watched_from=since))
    whole, partly = (replayed(each).gain[-1, :2] for each in (BOOKS, watched))
    np.testing.assert_allclose(partly, whole, rtol=0.04)


def test_the_intervals_widen_with_the_replayed_misses():
    def errors(times):
        gain = PAST.gain - (times - 1) * np.nan_to_num(PAST.seen.outcome - PAST.gain)
        return replace(PAST, gain=gain).errors()[:3]

    assert (errors(0) < errors(1)).all()
    assert (errors(10) > 1.5 * errors(1)).all()


def test_a_methods_past_errors_count_for_more_as_they_add_up():
    near, far = (np.nan_to_num(PAST.seen.outcome) + miss for miss in (1e3, 2e3))
    good, bad = merits(PAST.seen, np.array([near, far]))[..., 0]
    scored = (~np.isnan(PAST.seen.outcome[:, 0])).cumsum()[:-1]
    np.testing.assert_allclose((good / bad)[1:], 2 ** (scored / 12), rtol=0.01)


def test_methods_far_from_the_median_fade_and_those_without_an_opinion_are_passed_over():
    gains = np.array([[0, 99, np.nan], [0, 100, np.nan], [0, 101, np.nan], [50, 100, 10], [70, 900, 20.0]])
    np.testing.assert_allclose(combined(gains, np.ones((5, 1)), np.zeros(1))[0], [0, 100, 15])


def test_surprises_have_their_scale_and_correlation_and_take_no_more_than_there_is():
    room, scale = np.array([1e4, 1e4, 50, 0]), np.array([100.0, 200, 100, 100])
    paths = month_surprises(room, scale, 4000, np.random.default_rng(0))
    # Student's t with six degrees of freedom has its 95% quantile at 1.943.
    np.testing.assert_allclose(np.quantile(paths, 0.95, axis=0)[[0, 1, 3]], [194, 389, 0], rtol=0.01)
    assert np.corrcoef(paths.T[:2])[0, 1] == pytest.approx(constants.MONTH_CORRELATION, abs=0.04)
    assert (paths >= -room).all()
    np.testing.assert_allclose(paths.mean(axis=0), 0, atol=1e-9)


@pytest.mark.parametrize("lead", [1, 10, 30])
def test_survival_is_the_part_of_what_stood_that_was_recognised(lead):
    rows = ROWS[ROWS["recognized_on"].between("2023-07-01", "2024-06-30")]
    day, survival = rows["recognized_on"] - pd.Timedelta(days=lead), learn_survival(BOOKS)
    standing, new = (rows["booked_on"] <= day) & ~(rows["cancelled_on"] <= day), rows["booked_on"] == day
    for kept, own in ((survival.standing, rows[standing]), (survival.new, rows[new])):
        assert kept[lead] == pytest.approx(np.average(own["cancelled_on"].isna(), weights=own["amount"]), abs=0.015)


def test_the_track_record_leaves_out_what_the_forecast_does_beyond_the_last_edge():
    record = projection_of(bookings(800, per_day=60), "2024-06-30").record.query("ahead > 2")
    assert record["mean"].sum() == pytest.approx(record["actual"].sum(), rel=0.02)
