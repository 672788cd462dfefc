from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.evaluation.settings import Gate
from bdarma_ops.monthly.gate import doubted_months, invalid_months
from bdarma_ops.monthly.tables import recognition_table
from tests.monthly.examples import bookings, unplanned, within_edges

ROWS = within_edges(bookings())


@pytest.fixture(scope="module")
def projections():
    return [unplanned(ROWS, day) for day in ("2024-05-20", "2024-05-17")]


def times(projection, factor):
    return replace(projection, surprises=factor * projection.surprises, to_add=factor * projection.to_add)


@pytest.mark.parametrize(
    ("factor", "keys"),
    [(1, []), (1.3, []), (2, ["jump"]), (0.4, ["jump"]), (5, ["ratio", "jump"]), (0.1, ["ratio", "jump"])],
)
def test_a_month_is_doubted_by_how_far_it_lies_from_its_past_and_its_last_forecast(projections, factor, keys):
    now, previous = projections
    reasons = doubted_months(times(now, factor), previous, Gate())
    assert [reason.rpartition("(gate.max_month_")[2][:-1] for reason in reasons] == keys


def test_a_plan_explains_a_jump_or_a_low_month_but_not_a_high_one(projections):
    now, previous = projections
    assert not doubted_months(replace(times(now, 0.1), is_planned=True), previous, Gate())
    assert len(doubted_months(replace(times(now, 5), is_planned=True), previous, Gate())) == 1


def test_a_booking_explains_both(projections):
    group = pd.DataFrame({"booked_on": ["2024-05-19"], "recognized_on": ["2024-06-20"], "amount": 3e5})
    now = unplanned(pd.concat([ROWS, group.astype(ROWS.dtypes)]), "2024-05-20")
    assert recognition_table(now)["mean"][1] > 8 * recognition_table(projections[1])["mean"][1]
    assert not doubted_months(now, projections[1], Gate())


def test_a_month_that_is_no_number_is_invalid(projections):
    assert not invalid_months(recognition_table(projections[0]))
    assert invalid_months(recognition_table(times(projections[0], np.nan)))
