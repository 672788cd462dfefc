"""A day with no booking had none, unless the market is too busy for that."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.errors import InputError
from bdarma_ops.reading import read_frame
from bdarma_ops.shares.policy import DataPolicy
from bdarma_ops.shares.rules import check
from bdarma_ops.shares.timeline import lay_out


def bookings(rate, start="2023-01-01", end="2025-03-31", seed=0):
    rng, days = np.random.default_rng(seed), pd.date_range(start, end)
    booked = days.repeat(rng.poisson(rate, len(days)))
    return pd.DataFrame({"booked_on": booked, "lead_days": rng.integers(0, 90, len(booked)), "amount": 100})


def checked(table, as_of=None):
    timeline = lay_out(read_frame(table, as_of=as_of).markets["default"], DataPolicy(), as_of)
    check(timeline, DataPolicy())
    return timeline


@pytest.mark.parametrize("rate", [0.1, 0.15, 0.4])
@pytest.mark.parametrize("seed", range(3))
def test_few_bookings_are_no_gap_no_other_interval_and_not_stale(rate, seed):
    table = bookings(rate, seed=seed)
    timeline = checked(table, table["booked_on"].max().date() + dt.timedelta(8))
    assert (timeline.cadence, timeline.allocations.amounts.sum()) == ("daily", table["amount"].sum())


def test_a_season_that_is_closed_every_year_is_no_gap_even_while_it_lasts():
    table = bookings(10, end="2025-12-31")
    table = table[table["booked_on"].dt.month < 10]
    assert checked(table, dt.date(2025, 11, 15)).allocations.amounts.sum() == table["amount"].sum()


def test_a_busy_markets_silence_is_still_missing_data():
    table = bookings(10)
    with pytest.raises(InputError, match="a gap of 20 missing days"):
        checked(table[~table["booked_on"].between("2024-06-01", "2024-06-20")])
    with pytest.raises(InputError, match="5 days stale"):
        checked(table, dt.date(2025, 4, 5))
