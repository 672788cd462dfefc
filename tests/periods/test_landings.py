import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from bdarma_ops.config import Config
from bdarma_ops.data.allocations import Note
from bdarma_ops.monthly.groups.rollup import Member, roll_up
from bdarma_ops.monthly.tables import recognition_table
from bdarma_ops.workflow.periods import review_of
from tests.lakes import fees, projection_on
from tests.monthly.examples import bookings, projection_of

DAY = dt.date(2024, 5, 20)


def member(name, seed=0, currency="EUR", day=DAY):
    return Member(name, replace(projection_on(day, seed), market=name, currency=currency))


def periods(members, **settings):
    config = Config(source={}, **settings)
    table = review_of(config, members, roll_up(members, config.rollup, np.datetime64(DAY), 0), DAY).periods
    return table.set_index(["market", "period"]).sort_index()


@pytest.mark.parametrize("settings", [{}, {"fiscal_year_start": 11}, {"calendar": "4-4-5"}])
def test_whole_periods_hold_what_the_bookings_say_and_add_up(settings):
    table, rows = periods([member("a")], periods=settings).loc["a"], fees()
    booked_on, due = (rows[name].dt.date for name in ("booked_on", "recognized_on"))
    months = table[table["kind"] == "month"]
    assert table["history_covers"].sum() > 30
    for row in table[table["history_covers"]].itertuples():
        own = rows["amount"].where(due.between(row.starts_on, row.ends_on) & (booked_on <= DAY))
        assert (row.recognised, row.booked) == pytest.approx((own[due <= DAY].sum(), own[due > DAY].sum()))
        inside = months[months["starts_on"].between(row.starts_on, row.ends_on)]
        assert row.mean == pytest.approx(inside["mean"].sum()) == row.recognised + row.booked + row.to_book
        assert (row.q95 > row.q05) == (row.ends_on > DAY) or not row.complete


def test_months_agree_with_the_recognition_table_and_a_quarter_takes_its_range_from_the_paths():
    table, projection = periods([member("a")]).loc["a"], projection_on(DAY)
    for name in ("mean", "q05", "q95"):
        assert table[name]["Jul 2024"] == pytest.approx(recognition_table(projection)[name][2])
    paths = recognition_table(projection)["booked"][2:5].sum() + projection.by_month().to_book[:, 2:5].sum(axis=1)
    assert table.loc["Q3 2024", ["q05", "q95"]].tolist() == pytest.approx(np.quantile(paths, [0.05, 0.95]), rel=1e-3)
    assert table["last_year"]["Q3 2024"] == table["recognised"]["Q3 2023"] > 0
    assert np.isnan(table["last_year"]["2025"])


def test_a_group_of_one_market_has_that_markets_range():
    table = periods([member("a")])
    assert table.loc["all", "q05"].tolist() == table.loc["a", "q05"].tolist()


def test_a_period_that_the_history_or_the_horizon_does_not_cover_says_so(tmp_path):
    (tmp_path / "budget.csv").write_text("period,amount\n2024,1\nQ2 2024,1\n")
    short = Member("a", projection_of(bookings(200, str(DAY)), DAY, horizon=60))
    table = periods([short], periods={"budget": str(tmp_path / "budget.csv")}).loc["a"]
    assert table["complete"][["Q2 2024", "Q3 2024", "2024", "2023"]].tolist() == [True, False, False, False]
    assert table["note"]["Q3 2024"].startswith("The forecast reaches 2024-07-19, so later bookings are left out.")
    assert table["note"]["2023"].startswith("The history starts on")
    np.testing.assert_equal(table["chance"][["Q2 2024", "2024"]].tolist(), [1, np.nan])
    assert (table["mean"] > 0).all()


def test_a_groups_budget_is_its_own_or_its_markets_converted(tmp_path):
    members = [member("a"), member("b", 1, "USD")]
    low = periods(members[:1])["q25"]["a", "Q3 2024"]
    (path := tmp_path / "budget.csv").write_text(f"market,Q3 2024,Q4 2024\na,{low},10\nb,100,10\nall,,7\n")
    settings = {"periods": {"budget": str(path)}, "rollup": {"currency": "EUR", "rates": {"USD": 0.5}}}
    table = periods(members, **settings)
    third, fourth = (table.xs(f"Q{number} 2024", level="period") for number in (3, 4))
    assert (third["budget"]["all"], fourth["budget"]["all"]) == pytest.approx((low + 50, 7))
    assert third["chance"]["a"] == pytest.approx(0.75, abs=0.01)
    assert third["gap"]["all"] == pytest.approx(third["gap"]["a"] + 0.5 * third["gap"]["b"])
    assert third["currency"].tolist() == ["EUR", "EUR", "USD"]

    row = periods([*members, Member("new", None, "failed")], **settings).loc["all", "Q4 2024"]
    assert (row["complete"], row["budget"], row["markets"]) == (False, 15, 2)
    assert "new is left out" in row["note"]


def test_a_market_that_is_behind_has_recognised_only_what_it_has_reached():
    day = dt.date(2024, 4, 20)
    behind = replace(member("b", 1, day=day), status="behind")
    table, rows = periods([member("a"), behind]), fees(1)
    due = rows["recognized_on"].dt.date
    assert table["recognised"]["b", "Q2 2024"] == pytest.approx(
        rows["amount"][due.between(dt.date(2024, 4, 1), day)].sum()
    )
    may = table.loc["b", "May 2024"]
    assert may["recognised"] == 0
    assert may[["booked", "mean", "q05"]].tolist() == pytest.approx(
        recognition_table(behind.projection).loc[1, ["booked", "mean", "q05"]].tolist()
    )
    for name in ("recognised", "booked", "to_book"):
        assert table[name]["all", "Q2 2024"] == pytest.approx(table[name]["a", "Q2 2024"] + table[name]["b", "Q2 2024"])
    assert "The forecast is of 2024-04-20" in may["note"]


def test_a_markets_warnings_are_in_the_note_of_its_coming_periods_and_of_its_groups():
    warned = member("a")
    notes = (Note("cut_off_end", 1, "For an engineer.", warning=True), Note("opening_balance", 1, "Nothing to do."))
    table = periods([replace(warned, projection=replace(warned.projection, notes=notes)), member("b", 1)])
    assert table["note"]["a", "Jul 2024"].startswith("The export looks cut off")
    assert "a: The export looks cut off" in table["note"]["all", "Jul 2024"]
    assert "cut off" not in table["note"]["b", "Jul 2024"] + table["note"]["a", "Jan 2024"]


def test_a_budget_in_thousands_that_does_not_say_so_is_warned_of(tmp_path, caplog):
    (path := tmp_path / "budget.csv").write_text("period,amount\n2024-07,18\n2024-08,18\n")
    table = periods([member("a")], periods={"budget": str(path)})
    assert "may be in another unit" in table["note"]["a", "Jul 2024"]
    assert caplog.text.count("may be in another unit") == 1
