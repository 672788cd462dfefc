import numpy as np
import pandas as pd
import pytest

from bdarma_ops.cli.actions.check_file import shares_table
from bdarma_ops.config import Config
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.resolve import resolve
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.families import make_problem
from bdarma_ops.model.forecasting.paths import target_dates
from bdarma_ops.reading import read_frame
from bdarma_ops.shares.policy import DataPolicy
from bdarma_ops.shares.repair import to_series
from bdarma_ops.shares.rules import check
from bdarma_ops.shares.timeline import lay_out
from tests.reading.samples import advised, fees, warnings

DAILY = fees(140, "2024-01-01")
WEEKDAY = DAILY["date"].dt.day_of_week


def laid_out(table, **policy):
    timeline = lay_out(read_frame(table).markets["default"], DataPolicy(**policy))
    check(timeline, DataPolicy(**policy))
    return timeline


def forecast_weekdays(timeline):
    return {day.weekday() for day in target_dates(to_series(timeline, DataPolicy()), timeline.as_of, 14).tolist()}


def redated(table, changes):
    return table.assign(date=table["date"].astype(str).replace(changes))


@pytest.mark.parametrize("working", [{6, 0, 1, 2, 3}, {0, 1, 2, 3, 4, 5}, {1, 2, 3, 4, 5}, {0, 2, 4}, {0, 1, 2, 3}])
def test_closed_days_are_neither_missing_nor_forecast(working):
    timeline = laid_out(DAILY[WEEKDAY.isin(working)].drop(index=30, errors="ignore"))
    assert forecast_weekdays(timeline) == working
    assert (~timeline.present).sum() <= 1
    problem = make_problem(ModelSpec(), to_series(timeline, DataPolicy()))
    assert (problem.spec.weekly_pairs, problem.step_days) == ((len(working) - 1) // 2, 7 / len(working))


@pytest.mark.parametrize(("before", "after"), [(range(7), {0, 1, 2, 3, 4}), ({6, 0, 1, 2, 3}, {0, 1, 2, 3, 4})])
def test_a_change_of_working_days_is_followed_with_a_warning(before, after):
    table = DAILY[np.where(DAILY.index < 70, WEEKDAY.isin(before), WEEKDAY.isin(after))]
    timeline = laid_out(table)
    assert forecast_weekdays(timeline) == after
    assert resolve(ModelSpec(weekly_pairs=3), to_series(timeline, DataPolicy())).weekly_pairs == 3
    overruled = laid_out(table, **advised(warnings(timeline), "--working-days", "data"))
    assert (overruled.cadence, overruled.present.sum()) == ("daily", len(table))


def test_a_few_missing_sundays_or_scattered_gaps_close_nothing():
    assert laid_out(DAILY[(WEEKDAY < 6) | (DAILY.index < 119)]).cadence == "daily"
    assert laid_out(DAILY.sample(frac=0.6, random_state=1)).cadence == "daily"


def test_working_days_can_be_set():
    assert forecast_weekdays(laid_out(DAILY, working_days="sat, Sunday")) == {5, 6}
    with pytest.raises(ValueError, match="list two or more days"):
        DataPolicy(working_days=["Mon", "Fry"])


@pytest.mark.parametrize(
    "moves", [{"2024-03-29": "2024-03-28"}, {"2024-01-05": "2024-01-04", "2024-03-29": "2024-04-01"}]
)
def test_a_weekly_date_that_a_holiday_moved_goes_back(tmp_path, moves):
    weeks = fees(30, "2024-01-05", "7D")
    redated(weeks, moves).to_csv(tmp_path / "fees.csv", index=False)
    shown = shares_table(Config(source={"path": str(tmp_path / "fees.csv")}), None)
    assert shown["date"].tolist() == weeks["date"].dt.date.tolist()
    assert f"{moves['2024-03-29']} to 2024-03-29" in laid_out(redated(weeks, moves)).notes[0].message


def test_part_weeks_at_either_end_are_left_out():
    timeline = laid_out(redated(fees(30, "2024-01-01", "7D"), {"2024-01-01": "2024-01-04", "2024-07-22": "2024-07-17"}))
    assert timeline.dates[[0, -1]].astype(str).tolist() == ["2024-01-08", "2024-07-15"]
    assert "2024-01-04 and 2024-07-17" in timeline.notes[0].message


def test_a_change_of_weekday_is_refused_with_a_start_that_works():
    table = pd.concat([fees(10, "2024-01-01", "7D"), fees(30, "2024-03-13", "7D")])
    with pytest.raises(InputError, match="2024-01-01 is a Mon") as caught:
        laid_out(table)
    assert laid_out(table, **advised(str(caught.value), "--start", "data")).present.sum() == 30


def test_two_rows_in_one_week_are_refused():
    with pytest.raises(InputError, match="2024-01-31 is a Wed"):
        laid_out(pd.concat([fees(30, "2024-01-01", "7D"), fees(1, "2024-01-31")]))


@pytest.mark.parametrize("step", ["MS", "ME", "BME", "WOM-2TUE"])
@pytest.mark.parametrize("count", [4, 30])
def test_monthly_dates_are_refused_as_monthly(step, count):
    with pytest.raises(InputError, match="the data is monthly"):
        laid_out(fees(count, "2021-01-01", step))
