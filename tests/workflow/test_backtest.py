"""The backtest of the months, against `months` itself and against sums of the synthetic bookings."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import bdarma_ops
from bdarma_ops import InputError, PeriodSettings, Rollup
from tests.monthly.examples import SOURCE, as_snapshots, bookings, with_cancellations, within_edges

END = "2024-06-30"
ROWS = pd.concat(
    [
        with_cancellations(within_edges(bookings(days, END, seed, per_day=5))).assign(market=name)
        for name, days, seed in (("old", 520, 0), ("young", 100, 1))
    ],
    ignore_index=True,
)
ROWS["cancelled_on"] = ROWS["cancelled_on"].where(ROWS["cancelled_on"] <= END)
OPTIONS = {"source": SOURCE, "horizon": 125}
MARCH = dt.date(2024, 3, 31)


def stood(rows, day, first, last):
    known = rows[(rows["booked_on"] <= str(day)) & ~(rows["cancelled_on"] <= str(day))]
    return known["amount"][known["recognized_on"].between(str(first), str(last))].sum()


@pytest.fixture(scope="module")
def rows():
    return bdarma_ops.backtest(ROWS, rollup=Rollup(groups={"new": ["young"]}), **OPTIONS)


def test_every_month_end_has_its_ended_months_and_quarters_with_what_was_recognised(rows):
    old = rows[rows["market"] == "old"]
    assert list(old["as_of_date"].unique()) == list(pd.date_range("2023-01-31", "2024-05-31", freq="ME").date)
    assert set(rows["kind"]) == {"month", "quarter"}
    assert rows["ends_on"].max() == dt.date(2024, 6, 30)
    own = ROWS[ROWS["market"] == "old"]
    np.testing.assert_allclose(
        old["actual"], [stood(own, END, *span) for span in old[["starts_on", "ends_on"]].to_numpy()]
    )
    april = old[old["as_of_date"] == dt.date(2024, 4, 30)].set_index("period")
    assert april["ahead"].to_dict() == {"May 2024": 1, "Jun 2024": 2, "Q2 2024": 1}
    came = stood(own, "2024-04-30", "2023-05-01", "2023-06-30") - stood(own, "2023-04-30", "2023-05-01", "2023-06-30")
    assert april["pickup"]["Q2 2024"] == pytest.approx(stood(own, "2024-04-30", "2024-04-01", END) + came)
    assert old["pickup"][old["as_of_date"] < dt.date(2024, 1, 1)].isna().all()


def test_a_row_is_the_forecast_that_an_export_of_its_day_gave(rows):
    export = ROWS[ROWS["booked_on"] <= str(MARCH)]
    export = export.assign(cancelled_on=export["cancelled_on"].where(export["cancelled_on"] <= str(MARCH)))
    then = bdarma_ops.months(export, as_of=MARCH, **OPTIONS).rename(columns={"month": "starts_on"})
    both = rows[(rows["kind"] == "month") & ~rows["is_group"]].merge(then, on=["market", "as_of_date", "starts_on"])
    assert len(both) == 6
    for name in ("mean", "q05", "q95"):
        np.testing.assert_allclose(both[f"{name}_x"], both[f"{name}_y"])


def test_a_group_is_the_sum_of_the_markets_that_it_then_had(rows):
    key = ["as_of_date", "kind", "starts_on"]
    months = rows[rows["kind"] == "month"]
    sums = months[~months["is_group"]].groupby(key)[["mean", "actual"]].sum()
    np.testing.assert_allclose(months[months["market"] == "all"].set_index(key).loc[sums.index, list(sums)], sums)
    assert rows["as_of_date"][rows["market"] == "new"].min() == MARCH


def test_a_snapshot_that_a_later_one_repairs_is_backtested_as_it_stood():
    snapshots = as_snapshots(within_edges(bookings(200, END, per_day=5)), 44)
    is_dropped = (snapshots["snapshot_on"] == "2024-04-30") & (snapshots["recognized_on"] > "2024-05-10")
    snapshots = snapshots.assign(amount=snapshots["amount"].mask(is_dropped, 0))
    rows = bdarma_ops.backtest(snapshots, **OPTIONS).query("kind == 'month' and ahead == 1").set_index("period")
    then = bdarma_ops.months(snapshots[snapshots["snapshot_on"] <= "2024-04-30"], **OPTIONS)
    assert rows.loc["May 2024", ["booked", "mean"]].tolist() == pytest.approx(then.loc[0, ["booked", "mean"]].tolist())


def test_daily_totals_are_backtested_by_a_fiscal_calendar():
    days = pd.date_range(end=END, periods=200)
    fees = pd.DataFrame({"date": days, "0-9": 100.0 + days.day, "10-44": 50.0})
    rows = bdarma_ops.backtest(fees, horizon=70, periods=PeriodSettings(calendar="4-4-5"))
    assert {day.weekday() for day in (*rows["as_of_date"], *rows["ends_on"])} == {5}
    np.testing.assert_allclose(rows["mean"][-4:], rows["actual"][-4:], rtol=0.1)


def own_forecasts(text, tmp_path):
    (path := tmp_path / "ours.csv").write_text(text)
    return bdarma_ops.backtest(ROWS[ROWS["booked_on"] > "2024"], own_forecasts=path, **OPTIONS)


def test_own_forecasts_go_to_the_nearest_month_end_and_add_up_to_quarters_and_groups(tmp_path):
    lines = [
        f"{market};2024-05-03;{month};{amount}"
        for market in ("old", "young")
        for month, amount in (("May 2024", "1,5"), ("2024-06", 2))
    ]
    rows = own_forecasts(
        "\n".join(["Market;Made on;Period;Forecast EUR '000", *lines, "old;2024-04-20;2024-05;9"]), tmp_path
    )
    own = rows.dropna(subset="own").set_index(["market", "period"])
    assert set(own["as_of_date"]) == {dt.date(2024, 4, 30)}
    assert own["own"]["old", "May 2024"] == 1500
    assert own["own"]["all", "Jun 2024"] == 4000
    april = stood(
        ROWS[(ROWS["booked_on"] > "2024") & (ROWS["market"] == "old")], "2024-04-30", "2024-04-01", "2024-04-30"
    )
    assert own["own"]["old", "Q2 2024"] == pytest.approx(april + 3500)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("period,forecast\n2024-05,1", "needs the columns 'as_of_date'"),
        ("market,as_of_date,period,forecast\nodl,2024-04-30,2024-05,1", "row 2: 'odl' is no market"),
        ("as_of_date,period,forecast\n2024-04-30,2024-05,1\n2024-04-30,May 2024,2", "row 3 is a second forecast"),
        ("as_of_date,period,forecast\n2024-04-30,2024-05,lots", "'lots' in 'forecast' is not an amount"),
    ],
)
def test_a_bad_file_of_own_forecasts_is_refused(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        own_forecasts(text, tmp_path)


def test_a_history_with_no_ended_month_says_so():
    with pytest.raises(InputError, match="nothing to backtest"):
        bdarma_ops.backtest(bookings(20, "2024-06-10"), **OPTIONS)
