import numpy as np
import pandas as pd
import pytest

from tests.reading.samples import (
    BOOKINGS,
    EDGES,
    SAVERS,
    advised,
    as_csv,
    assert_holds,
    assert_is_sample,
    fees,
    frame,
    warnings,
)

FEES = fees()
BOOKED = frame(BOOKINGS).assign(lead=[0, 29, 30, 7, 1, 59])


def stacked(date, key, amount):
    return FEES.set_axis([date, 1, 2, 3], axis=1).melt(date, var_name=key, value_name=amount).astype({key: int})


@pytest.mark.parametrize("save", SAVERS)
@pytest.mark.parametrize(
    "names", [("ds", "unique_id", "y"), ("timestamp", "item_id", "target"), ("day", "SeriesId", "gbv")]
)
def test_a_series_id_names_the_buckets(read, names, save):
    assert_holds(read(save(stacked(*names).iloc[:, ::-1])), FEES)


def test_regressors_beside_a_series_id_are_left_out(read):
    assert_holds(read(as_csv(stacked("ds", "unique_id", "y").assign(price=np.arange(42) / 3))), FEES)


@pytest.mark.parametrize("duplicates", ["reject", "sum"])
def test_a_key_of_any_name_is_never_summed(read, refusal, duplicates):
    text = as_csv(stacked("date", "k", "gbv"))
    assert_holds(read(text, **advised(refusal(text, duplicates=duplicates), "--column bucket")), FEES)


def test_a_lead_of_any_name_is_asked_about(read, refusal):
    text = as_csv(BOOKED.drop(columns="recognized_on").set_axis(["date", "gbv", "antelación"], axis=1))
    assert_is_sample(read(text, edges=EDGES, **advised(refusal(text), "--column lead_days")))


def test_two_buckets_with_several_rows_a_day_can_still_be_summed(read, refusal):
    text = as_csv(pd.concat([FEES, FEES.assign(near=FEES["mid"], far=FEES["near"])]).drop(columns="mid"))
    assert "(--buckets), and then set duplicates to sum" in refusal(text)
    np.testing.assert_array_equal(
        read(text, buckets=["near", "far"], duplicates="sum").amounts[:, 0], FEES["near"] + FEES["mid"]
    )


def test_a_column_that_tells_repeated_days_apart_is_named(read, refusal):
    text = as_csv(pd.concat([FEES.assign(view="VALUE"), FEES.assign(view="plan", far=1)]))
    assert_holds(read(text, **advised(refusal(text), "--where")), FEES)


@pytest.mark.parametrize("save", SAVERS)
@pytest.mark.parametrize("name", ["lead_days", "Lead time (days)", "DaysToArrival", "days in advance", "lead_time"])
@pytest.mark.parametrize("date", [{"booked_on": "booked_on"}, {"booked_on": "Date"}, {"recognized_on": "Arrival"}])
def test_a_date_and_a_lead_are_bookings(read, date, name, save):
    names = {"lead": name, "amount": "revenue", **date}
    allocations = read(save(BOOKED[list(names)].rename(columns=names)), edges=EDGES)
    assert_is_sample(allocations)
    assert allocations.leads.days.tolist() == BOOKED["lead"].tolist()


@pytest.mark.parametrize("save", SAVERS)
def test_a_lead_may_be_a_difference_of_dates(read, save):
    table = BOOKED[["booked_on", "amount"]].assign(lead_days=pd.to_timedelta(BOOKED["lead"], "D"))
    assert_is_sample(read(save(table), edges=EDGES))


def test_the_as_of_date_cuts_by_the_booking_day_that_a_lead_gives(read):
    text = as_csv(BOOKED.drop(columns="booked_on").rename(columns={"lead": "lead_days"}))
    assert len(read(text, as_of="2024-01-13").dates) == 2


def test_a_lead_that_could_be_in_months_is_asked_about(read, refusal):
    text = as_csv(stacked("date", "lead", "amount"))
    assert_holds(read(text, **advised(refusal(text), "--column bucket")), FEES)
    assert_holds(read(text, edges=(0, 2, 3, 4), **advised(refusal(text), "--column lead_days")), FEES)


def test_a_lead_that_is_no_number_is_refused(refusal):
    text = "booked_on,lead_days,amount\n2024-01-01,3,5\n2024-01-01,soon,5\n"
    assert "row 3: column 'lead_days' holds 'soon' where a number of days" in refusal(text)


def test_a_start_and_an_end_date_of_a_week_are_not_bookings(read):
    weeks = fees(step="7D")
    allocations = read(as_csv(weeks.rename(columns={"date": "start_date"}).assign(end_date=weeks["date"].shift(-1))))
    assert_holds(allocations, weeks)
    assert not warnings(allocations)


@pytest.mark.parametrize("name", ["date", "month", "Periode"])
@pytest.mark.parametrize("spelling", ["%Y-%m", "%b %Y", "%b-%y", "%Y%m", "%YM%m", "%m/%Y", "%B", "%Y/%m"])
def test_monthly_labels_are_refused_as_monthly(refusal, name, spelling):
    table = fees(step="MS")
    table = table.assign(date=table["date"].dt.strftime(spelling)).rename(columns={"date": name})
    assert "is monthly" in refusal(as_csv(table))


def test_months_in_two_columns_or_across_the_top_are_monthly_too(refusal):
    assert "is monthly" in refusal("year,month,a,b\n2024,1,5,6\n2024,2,7,8\n")
    assert "is monthly" in refusal("bucket,Jan 2024,Feb 2024\na,5,6\nb,7,8\n")
