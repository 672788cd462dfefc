import numpy as np
import pytest

from tests.reading.samples import advised, as_csv, fees, warnings

FEES = fees(45)
BUCKETS = ["near", "mid", "far"]


@pytest.mark.parametrize("restart", ["M", "W", "Y"])
def test_running_totals_are_warned_of(read, restart):
    table = FEES.copy()
    table[BUCKETS] = FEES.groupby(FEES["date"].dt.to_period(restart))[BUCKETS].cumsum()
    message = warnings(read(as_csv(table)))
    assert "'near', 'mid', 'far' look cumulative" in message
    assert "cumulative" in warnings(read(as_csv(table.melt("date", var_name="bucket", value_name="amount"))))
    assert not warnings(read(as_csv(table), **advised(message, "--unit")))


def test_one_running_column_among_daily_ones_is_named(read):
    assert "'so far' look cumulative" in warnings(read(as_csv(FEES.assign(**{"so far": FEES["far"].cumsum()}))))


@pytest.mark.parametrize("names", [["<30", "<60", "<90"], ["0-29", "0-59", "0-89"]])
def test_buckets_that_include_each_other_are_warned_of(read, names):
    table = FEES.set_axis(["date", *names], axis=1)
    assert "cumulative" not in warnings(read(as_csv(table)))
    table[names] = table[names].cumsum(axis=1)
    assert "include the one before" in warnings(read(as_csv(table)))


def test_growth_with_a_weekly_season_is_not_cumulative(read):
    table = FEES.copy()
    table[BUCKETS] = FEES[BUCKETS].mul(np.linspace(1, 3, 45) * (1 + np.arange(45) % 7 / 4), axis=0)
    assert "cumulative" not in warnings(read(as_csv(table)))
