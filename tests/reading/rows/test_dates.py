import pytest

from tests.reading.samples import SAVERS, as_csv, as_parquet, assert_holds, days, fees, notes


def table(*dates):
    return "date;a;b\n" + "".join(f"{date};{row};1\n" for row, date in enumerate(dates, start=5))


@pytest.mark.parametrize(
    "cell",
    [
        "2024-01-31",
        "2024/1/31",
        "20240131",
        "31/01/2024",
        "1/31/2024",
        "1/31/24",
        "31.01.2024",
        "31-Jan-24",
        "31JAN2024",
        "January 31st, 2024",
        "Wed, 31 Jan 2024",
        "Wednesday 31/01/2024",
        "31 janv. 2024",
        "31 de enero de 2024",
        "2024年1月31日",
        "45322",
        "45322.75",
        "2024-01-31 00:00:00",
        "2024-01-31T23:59:59.999",
        "1/31/2024 11:30 PM",
        "2024-01-31T23:30:00-08:00",
    ],
)
def test_spellings_of_one_day(read, cell):
    assert days(read(table(cell))) == ["2024-01-31"]


@pytest.mark.parametrize(
    "cell", ["2024-02-30", "2024-01", "Jan 2024", "31/31/2024", "0024-01-31", "7", "#REF!", "2024-01-31 25:00"]
)
def test_what_is_not_a_day_is_refused(refusal, cell):
    assert f"row 3: column 'date' holds '{cell}'" in refusal(table("2024-01-01", cell, "2024-01-03"))


def test_one_telling_date_settles_the_order_even_after_the_as_of_date(read):
    assert days(read(table("01/02/2024", "13/02/2024"), as_of="2024-02-05")) == ["2024-02-01"]
    assert days(read(table("01/02/2024", "01/13/2024"))) == ["2024-01-02", "2024-01-13"]


def test_an_order_that_the_column_cannot_tell_is_asked_for(read, refusal):
    text = table("01/01/2024", "02/01/2024")
    assert "row 3: '02/01/2024' could have the day or the month first" in refusal(text)
    assert days(read(text, date_order="mdy")) == ["2024-01-01", "2024-02-01"]


def test_mixed_orders_are_refused_with_a_row_of_each(refusal):
    message = refusal(table("13/01/2024", "01/14/2024"))
    assert "row 2" in message
    assert "row 3" in message


def test_a_short_year_that_could_come_first_is_asked_about(read, refusal):
    text = table("24/01/13", "24/01/14")
    assert "year first or last" in refusal(text)
    assert days(read(text, date_order="ymd")) == ["2024-01-13", "2024-01-14"]


def test_dates_that_a_spreadsheet_half_converted_are_refused(read, refusal):
    assert "swaps day and month" in refusal(table("2024-11-03", "2024-12-03", "13/03/2024"))
    assert len(read(table("2024-03-11", "2024-03-12", "13/03/2024")).dates) == 3


@pytest.mark.parametrize(
    ("cell", "zone", "day"),
    [
        ("2024-01-31T23:30:00Z", "Europe/Berlin", "2024-02-01"),
        ("2024-01-31 22:30:00+00", "Europe/Berlin", "2024-01-31"),
        ("2024-07-31 22:30:00 UTC", "Europe/Berlin", "2024-08-01"),
        ("2024-01-31T05:00:00.123+0530", "UTC", "2024-01-30"),
        ("1/31/2024 12:30 AM +01:00", "UTC", "2024-01-30"),
        ("2024-01-31 23:30", "Asia/Tokyo", "2024-01-31"),
        ("2024-01-31T00:00:00Z", "America/New_York", "2024-01-31"),
    ],
)
def test_timestamps_become_business_days(read, cell, zone, day):
    assert days(read(table(cell), timezone=zone)) == [day]


def test_zoned_timestamps_without_a_configured_zone_are_warned_of(read):
    assert notes(read(table("2024-01-31T23:00:00Z")))["timezone"].warning


@pytest.mark.parametrize("save", SAVERS)
@pytest.mark.parametrize("unit", [1, 1000, 10**6, 10**9])
def test_unix_times(read, save, unit):
    expected = fees()
    seconds = expected["date"].to_numpy("datetime64[s]").astype(int)
    assert_holds(read(save(expected.assign(date=seconds * unit))), expected)
    late = expected.assign(date=(seconds - 3000 + expected["far"]) * unit).rename(columns={"date": "event_time"})
    assert_holds(read(save(late), timezone="Europe/Berlin"), expected)


@pytest.mark.parametrize("save", [as_csv, as_parquet])
@pytest.mark.parametrize(
    ("zone", "start"),
    [
        ("Europe/London", "2024-03-25"),
        ("Europe/London", "2024-07-01"),
        ("Europe/Berlin", "2024-10-20"),
        ("Asia/Kolkata", "2024-03-25"),
    ],
)
def test_local_midnights_in_utc_ask_for_the_zone(read, refusal, save, zone, start):
    expected = fees(start=start)
    local = expected["date"].dt.tz_localize(zone)
    content = save(expected.assign(date=local.dt.tz_convert("UTC")))
    assert "--timezone" in refusal(content)
    assert "duplicates" not in refusal(content)
    assert_holds(read(content, timezone=zone), expected)
    assert_holds(read(save(expected.assign(date=local))), expected)
