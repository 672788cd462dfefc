from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.books.spread import learn_spread
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.monthly.booked.opening import books_notes, open_books
from bdarma_ops.monthly.scores import month_flags, score_months, with_actuals
from bdarma_ops.monthly.settings import Money
from bdarma_ops.monthly.tables import days_table, months_table, recognition_table
from bdarma_ops.reading import read_frame
from bdarma_ops.shares.policy import DataPolicy
from bdarma_ops.shares.timeline import lay_out
from bdarma_ops.store.money_files import money_bytes, parse_money, parse_projection, projection_bytes
from bdarma_ops.workflow.preparing import with_models
from tests.monthly.examples import (
    SOURCE,
    bookings,
    books_of,
    by_month,
    planned_model,
    prepared,
    projection_of,
    share_paths,
    unplanned,
    with_cancellations,
    with_shares,
    within_edges,
)

ROWS, AS_OF = bookings(), "2024-03-20"


def wide(days=60):
    amounts = np.random.default_rng(0).uniform(1, 100, (days, 2))
    return pd.DataFrame(amounts, pd.date_range(end=AS_OF, periods=days, name="date"), ["0-9", "10-44"])


def with_row(booked_on, recognized_on, amount):
    row = {"booked_on": pd.Timestamp(booked_on), "recognized_on": pd.Timestamp(recognized_on), "amount": amount}
    return pd.concat([ROWS, pd.DataFrame([row])], ignore_index=True)


def test_booked_is_exact_with_the_tail_and_refunds_and_sees_nothing_later():
    rows = with_row("2023-02-20", "2099-12-31", 12.34)
    rows.loc[rows.index[::50], "amount"] = -0.01
    table = recognition_table(projection_of(rows, AS_OF))
    due = rows[(rows["booked_on"] <= AS_OF) & (rows["recognized_on"] > AS_OF)]
    np.testing.assert_allclose(table["booked"], by_month(due, table["month"]), atol=1e-6, rtol=0)
    assert table["booked"].sum() == pytest.approx(due["amount"].sum(), abs=1e-6)
    assert len(table) < 12


def test_bucket_totals_are_spread_evenly_as_in_a_day_by_day_ledger():
    """Input in shares has no past to learn from, so its months are just the plan times the shares."""
    fees, paths = wide(), share_paths(AS_OF, 50)
    plan = pd.DataFrame({"date": np.r_[fees.index.to_numpy("M8[D]"), paths.dates]})
    plan["amount"] = np.r_[fees.sum(axis=1), np.arange(50.0)]
    made = with_shares(prepared(fees.div(fees.sum(axis=1), axis=0), horizon=50, plan=plan).money, paths)
    table = recognition_table(made.projection)
    booked, to_book = np.zeros(len(table)), np.zeros((400, len(table)))
    for lead in range(45):
        bucket, days = (0, 10) if lead < 10 else (1, 35)
        for day, amounts in zip(fees.index + pd.Timedelta(days=lead), fees.to_numpy(), strict=True):
            booked[max(day.month - 3, 0)] += amounts[bucket] / days * (day > pd.Timestamp(AS_OF))
        for index, day in enumerate(paths.dates + lead):
            to_book[:, day.item().month - 3] += index * paths.shares[:, index, bucket] / days
    np.testing.assert_allclose(table["booked"], booked)
    np.testing.assert_allclose(projection_of(fees, AS_OF).by_month().booked[: len(booked)], booked)
    np.testing.assert_allclose(table["q95"], np.quantile(booked + to_book, 0.95, axis=0))
    assert table["complete"].tolist() == [True, True, False, False]
    np.testing.assert_allclose(made.amounts.groupby("target_date")["mean"].sum(), np.arange(50.0))
    np.testing.assert_allclose(made.amounts["q50"], np.median(paths.shares * np.arange(50)[:, None], axis=0).ravel())


def test_fees_still_to_book_follow_the_past_leads():
    rows = ROWS.assign(recognized_on=ROWS["booked_on"] + pd.to_timedelta(np.resize([0, 11], len(ROWS)), "D"), amount=9)
    paths = share_paths(AS_OF, 1)
    table = recognition_table(with_shares(planned_model(rows, AS_OF), paths).projection)
    np.testing.assert_allclose(table["to_book"], [500, 500, 0], rtol=0.1, atol=1e-6)
    assert table["to_book"].sum() == pytest.approx(1000)


def test_lumps_are_the_size_of_a_fee():
    leads = read_frame(ROWS.assign(amount=80.0), SOURCE).markets["default"].leads
    np.testing.assert_allclose(learn_spread(leads, SOURCE.edges).lumps, 80, rtol=0.2)


def test_the_tail_that_is_left_out_is_reported():
    projection = projection_of(ROWS, "2024-06-30")
    year = ROWS[ROWS["booked_on"] > "2023-07-01"]
    part = 1 - within_edges(year)["amount"].sum() / year["amount"].sum()
    assert projection.tail.sum() == pytest.approx(90_000 * part / (1 - part))
    assert not projection.tail[:45].any()
    assert f"leaves out {part:.1%} of future fees" in projection.notes[-1].message
    assert not projection_of(within_edges(ROWS), AS_OF).notes


def test_an_uncertain_plan_keeps_its_mean_and_is_missed_as_a_whole():
    paths = share_paths(AS_OF, paths=2000)
    plan = pd.DataFrame({"date": paths.dates, "amount": 1000.0, "sd": 200.0})
    for problem in (prepared(ROWS, AS_OF, plan=plan), prepared(ROWS, AS_OF, planned_fees=1000, plan_sd=0.2)):
        totals = with_shares(problem.money, paths).projection.by_month().to_book.sum(axis=1)
        assert (totals.mean(), totals.std()) == (pytest.approx(90_000), pytest.approx(18_000, rel=0.02))


def test_a_plan_of_some_days_says_which_are_forecast():
    plan = pd.DataFrame({"date": share_paths(AS_OF).dates[:30], "amount": 5.0})
    assert "covers 30 of the horizon's 90 dates" in prepared(ROWS, AS_OF, plan=plan).money.notes[0].message


def test_a_weekday_without_fees_stays_without():
    assert with_models(
        prepared(ROWS[ROWS["booked_on"].dt.day_of_week != 6], AS_OF), ModelSpec()
    ).total.trading.tolist() == [1] * 6 + [0]


def test_shares_take_their_past_totals_from_the_plan_and_say_so():
    fees = wide()
    problem = prepared(shares := fees.div(fees.sum(axis=1), axis=0), planned_fees=700)
    np.testing.assert_allclose(problem.money.standing.booked, planned_model(700 * shares).standing.booked)
    assert [note.kind for note in problem.money.notes if note.warning] == ["booked_from_plan"]
    with pytest.raises(InputError, match="The input is shares, so it has no totals to forecast"):
        prepared(shares)
    with pytest.raises(InputError, match="totals of the past days from 2024-02-06 to 2024-03-20"):
        prepared(shares, plan=pd.DataFrame({"date": share_paths(AS_OF).dates, "amount": 5.0}))


@pytest.mark.parametrize(
    ("fees", "options", "message"),
    [
        (wide().set_axis(["a", "b"], axis=1), {}, "Set money.edges"),
        (wide(), {"edges": (0, 9, 9)}, "3 rising days"),
        (with_row("2023-06-01", "2024-08-01", np.nan), {}, "row 6001: an amount is empty"),
        (ROWS, {"plan": pd.DataFrame({"date": ["2024-07-02"], "amount": [-1]})}, "negative on 1 days, from 2024-07-02"),
        (ROWS, {"plan_sd": 0.1}, "there is no plan"),
        (ROWS.assign(currency_code="JPY"), {"currency": "eur"}, "money.currency is EUR, but .* in JPY"),
    ],
)
def test_bad_input_is_refused_before_any_fit(fees, options, message):
    with pytest.raises(InputError, match=message):
        prepared(fees, **options)


def test_days_stored_without_their_leads_are_spread_and_named():
    allocations = read_frame(within_edges(ROWS), SOURCE).markets["default"]
    leads = allocations.leads.take(allocations.leads.booked_on > np.datetime64("2024-06-20"))
    older = replace(allocations, leads=leads, changes=leads)
    exact, mixed = (open_books(each, lay_out(each, DataPolicy()), Money()) for each in (allocations, older))
    assert mixed.booked().sum() == pytest.approx(exact.booked().sum(), rel=0.1)
    assert "34 booking days, from 2024-05-18 to 2024-06-20" in books_notes(older, mixed, Money())[0].message
    assert not books_notes(allocations, exact, Money())


def test_pickup_and_actuals_match_the_bookings():
    projection, allocations = projection_of(ROWS, AS_OF), read_frame(ROWS, SOURCE).markets["default"]
    ledger = open_books(allocations, lay_out(allocations, DataPolicy()), Money())
    rows = with_actuals(recognition_table(projection), ledger, projection.as_of)
    months, inside = ["2024-04", "2024-05"], within_edges(ROWS)
    booked = by_month(ROWS[ROWS["booked_on"] <= AS_OF], months)
    actual = booked + by_month(inside[inside["booked_on"] > AS_OF], months)
    pickup = booked + by_month(inside[inside["booked_on"] > "2023-03-20"], ["2023-04", "2023-05"])
    np.testing.assert_allclose(rows[["actual", "pickup"]], np.c_[actual, pickup])
    np.testing.assert_allclose(projection.by_month().pickup[1:3], pickup)
    assert np.isnan(projection_of(ROWS, "2024-01-31").by_month().pickup).all()

    scores = score_months({"published": pd.concat([rows.assign(mean=2 * actual, q05=2 * actual)] * 3)})
    assert scores.loc["published"].tolist() == pytest.approx([6, 1, 1, 0])
    assert scores.loc["pickup", "error"] == pytest.approx(np.abs(pickup - actual).sum() / actual.sum())
    assert [flag.split()[0] for flag in month_flags(scores, 0.7)] == ["Coverage", "Pickup"]


def test_a_model_and_a_projection_read_back_as_they_were():
    model, paths = planned_model(ROWS, AS_OF, plan_sd=0.1, currency="EUR"), share_paths(AS_OF)
    projection = with_shares(model, paths).projection
    for again in (
        with_shares(parse_money(money_bytes(model), ""), paths).projection,
        parse_projection(projection_bytes(projection), ""),
    ):
        pd.testing.assert_frame_equal(*(months_table(each.seen_from(each.as_of + 3)) for each in (projection, again)))
        pd.testing.assert_frame_equal(again.record, projection.record)
        assert (again.currency, again.notes) == ("EUR", projection.notes)


def test_cancelled_fees_stand_until_their_day():
    rows = with_cancellations(ROWS)
    for as_of in ("2024-01-10", AS_OF):
        standing = rows[(rows["booked_on"] <= as_of) & ~(rows["cancelled_on"] <= as_of)]
        books = books_of(rows).until(np.datetime64(as_of)).booked()
        due = standing[standing["recognized_on"] > as_of]
        days = (due["recognized_on"] - pd.Timestamp(as_of)).dt.days - 1
        np.testing.assert_allclose(books, np.bincount(days, due["amount"], len(books)), atol=1e-6)


def test_periods_of_any_dates_add_up_and_know_the_past():
    projection = projection_of(ROWS, AS_OF)
    bounds = np.array(["2022-01-01", "2024-01-01", "2024-03-25", "2024-04-13", "2024-06-01", "2024-08-01"], "M8[D]")
    parts = projection.between(bounds[:-1], bounds[1:] - 1)
    months = projection.by_month().to_book
    assert parts.to_book[:, 1:4].mean(axis=0).sum() == pytest.approx(months[:, :3].mean(axis=0).sum())
    np.testing.assert_allclose(parts.to_book[:, 4], months[:, 3:5].sum(axis=1))
    assert parts.recognised[1] == pytest.approx(ROWS["amount"][ROWS["recognized_on"].between("2024", AS_OF)].sum())
    assert np.isnan(parts.recognised).tolist() == [True, False, False, False, False]
    assert parts.complete.tolist() == [True, True, True, True, False]


def test_a_booking_curve_is_what_stood_for_its_month():
    curves = projection_of(bookings(800), AS_OF).curves
    for month, curve in (("2024-04", curves.this_year[1]), ("2023-04", curves.last_year[1])):
        days = pd.Period(month).end_time.normalize() - pd.to_timedelta(curves.days_left, "D")
        rows = bookings(800)
        stood = [
            by_month(rows[rows["booked_on"] <= day], [month])[0] if day <= pd.Timestamp(AS_OF) else np.nan
            for day in days
        ]
        np.testing.assert_allclose(curve[2:], stood[2:])
    a_year_ago = by_month(rows[rows["booked_on"] <= "2023-03-20"], ["2023-04"])[0]
    assert curves.a_year_ago[1] == pytest.approx(a_year_ago)


@pytest.mark.parametrize("as_of", ["2024-02-28", "2024-02-29", "2025-02-28", "2025-01-31", "2024-01-31"])
def test_pickup_by_month_is_last_years_whole_month_around_a_leap_day(as_of):
    rows = within_edges(bookings(900, "2025-02-28", per_day=3))
    then = (pd.Timestamp(as_of) + pd.Timedelta(days=1) - pd.DateOffset(years=1)) - pd.Timedelta(days=1)
    then = pd.Timestamp("2023-02-28") if as_of == "2024-02-28" else then
    projection = unplanned(rows, as_of, 90)
    months = pd.PeriodIndex(projection.months[:3], freq="M")
    booked = by_month(rows[(rows["booked_on"] <= as_of) & (rows["recognized_on"] > as_of)], projection.months[:3])
    came = by_month(rows[rows["booked_on"] > then], (months - 12).to_timestamp())
    came = came * [as_of != "2024-02-28", 1, 1]
    np.testing.assert_allclose(projection.by_month().pickup[:3], booked + came)


def test_the_days_sum_to_the_months():
    projection = unplanned(with_cancellations(with_row("2023-02-20", "2099-12-31", 12.34)), AS_OF)
    days, months = days_table(projection), recognition_table(projection)
    sums = days.groupby(days["date"].map(lambda day: day.replace(day=1)))[["booked", "to_cancel", "mean"]].sum()
    np.testing.assert_allclose(sums, months[list(sums)], atol=1e-6)
