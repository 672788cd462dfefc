from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.evaluation.settings import Gate
from bdarma_ops.monthly.gate import doubted_months, invalid_months
from tests.monthly.examples import bookings, forecast_of, within_edges

ROWS = within_edges(bookings())


@pytest.fixture(scope="module")
def outlooks():
    return [forecast_of(ROWS, day).outlook for day in ("2024-05-20", "2024-05-17")]


def times(outlook, factor):
    return replace(outlook, to_book=factor * outlook.to_book, to_add=factor * outlook.to_add)


@pytest.mark.parametrize(
    ("factor", "keys"),
    [(1, []), (1.3, []), (2, ["jump"]), (0.4, ["jump"]), (5, ["ratio", "jump"]), (0.1, ["ratio", "jump"])],
)
def test_a_month_is_doubted_by_how_far_it_lies_from_its_past_and_its_last_forecast(outlooks, factor, keys):
    now, previous = outlooks
    reasons = doubted_months(times(now, factor), previous, Gate())
    assert [reason.rpartition("(gate.max_month_")[2][:-1] for reason in reasons] == keys


def test_a_plan_explains_a_jump_or_a_low_month_but_not_a_high_one(outlooks):
    now, previous = outlooks
    assert not doubted_months(replace(times(now, 0.1), is_planned=True), previous, Gate())
    assert len(doubted_months(replace(times(now, 5), is_planned=True), previous, Gate())) == 1


def test_a_booking_explains_both(outlooks):
    group = pd.DataFrame({"booked_on": ["2024-05-19"], "recognized_on": ["2024-06-20"], "amount": 3e5})
    now = forecast_of(pd.concat([ROWS, group.astype(ROWS.dtypes)]), "2024-05-20").outlook
    assert now.table()["mean"][1] > 8 * outlooks[1].table()["mean"][1]
    assert not doubted_months(now, outlooks[1], Gate())


def test_a_month_that_is_no_number_is_invalid(outlooks):
    assert not invalid_months(outlooks[0].table())
    assert invalid_months(times(outlooks[0], np.nan).table())
