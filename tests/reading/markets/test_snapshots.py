import numpy as np
import pandas as pd
import pytest

from bdarma_ops.data.changes import ChangeKind
from bdarma_ops.reading import read_frame
from bdarma_ops.shares.policy import DataPolicy
from bdarma_ops.shares.rules import check
from bdarma_ops.shares.timeline import lay_out
from tests.books.lives import Project, date, standing
from tests.reading.samples import notes, warnings

DAYS, REACH = 60, 20
# What is booked on each day for each date, from before the first snapshot and beyond its reach.
_BOOKED = np.triu(np.tril(np.random.default_rng(0).poisson(0.6, (DAYS + 40, DAYS + 70)), 30)) * 100.0
LEVELS = _BOOKED.cumsum(axis=0)[40:, 40:]
ROWS = pd.DataFrame(
    [(date(day), date(due), LEVELS[day, due]) for day in range(DAYS) for due in range(day, day + REACH + 1)],
    columns=["snapshot_on", "recognized_on", "amount"],
)


def ahead(allocations, day):
    return {due: cents for due, cents in standing(allocations, date(day)).items() if due > date(day)}


def truth(day):
    return {date(due): round(100 * LEVELS[day, due]) for due in range(day + 1, day + REACH + 1) if LEVELS[day, due]}


def on(*days):
    return ROWS["snapshot_on"].isin([date(day) for day in days])


def test_the_first_snapshot_and_a_dates_first_sight_are_no_days_bookings(read):
    allocations = read(ROWS.to_csv(index=False), edges=(0, 10, 30))
    assert (allocations.dates[0], allocations.changes.reach) == (date(1), REACH)
    new = [_BOOKED[day + 40, day + 40 : day + 40 + REACH].sum() for day in range(1, DAYS)]
    np.testing.assert_allclose(allocations.amounts.sum(axis=1), new)
    assert all(ahead(allocations, day) == truth(day) for day in (0, 17, DAYS - 1))


@pytest.mark.parametrize(
    "names",
    [("As of date", "Stay date", "Revenue"), ("report_date", "date", "otb"), ("snapshotDate", "arrival", "value")],
)
def test_other_names_are_recognised(read, names):
    assert ahead(read(ROWS.set_axis(names, axis=1).to_csv(index=False)), 30) == truth(30)


@pytest.mark.parametrize("name", ["otb_{:%Y-%m-%d}.csv", "{:%Y%m%d}_books.csv", "snapshot_date={:%Y-%m-%d}/part.csv"])
def test_a_file_a_day_is_dated_by_its_name(read, name):
    files = {
        name.format(day): rows.iloc[:, 1:].to_csv(index=False)
        for day, rows in ROWS[on(*range(20))].groupby("snapshot_on")
    }
    assert ahead(read(files, pattern=""), 19) == truth(19)


def test_snapshots_and_bookings_are_not_taken_for_each_other(read, refusal):
    content = ROWS.rename(columns={"snapshot_on": "date"}).assign(amount=ROWS["amount"]).to_csv(index=False)
    assert "count once for every snapshot" in refusal(content)
    assert read(content, shape="snapshots").is_snapshots
    new = ROWS.assign(amount=np.random.default_rng(1).lognormal(5, 1, len(ROWS))).to_csv(index=False)
    assert "starts afresh" in refusal(new)
    assert not read(new, shape="bookings").is_snapshots
    assert "which day its snapshot was taken" in refusal("stay_date,amount\n2024-01-01,5\n", shape="snapshots")


def test_missed_snapshots_are_no_gap_and_do_not_swell_the_day_after(read):
    allocations = read(ROWS[~on(*range(20, 36))].to_csv(index=False))
    check(lay_out(allocations, DataPolicy()), DataPolicy())
    totals = pd.Series(allocations.amounts.sum(axis=1), allocations.dates)
    assert totals[str(date(36))] < 2 * totals.median()
    assert ahead(allocations, 36) == truth(36)


@pytest.mark.parametrize("part", [0, 0.6])
def test_a_feed_that_drops_out_and_returns_is_neither_cancellation_nor_booking(read, part):
    rows = ROWS.assign(amount=ROWS["amount"].where(~on(30, 31, 32), part * ROWS["amount"]))
    allocations = read(rows.to_csv(index=False))
    assert f"{date(30)} to {date(33)}" in notes(allocations)["dropouts"].message
    changes = allocations.changes
    assert -changes.amounts[changes.kinds == ChangeKind.CANCELLED].sum() < 0.02 * LEVELS[29].sum()
    assert ahead(allocations, 40) == truth(40)


def test_a_collapse_that_has_not_returned_waits_for_a_person(read, tmp_path):
    collapsed = ROWS.assign(amount=ROWS["amount"].where(~on(DAYS - 1), 0))
    assert "still counts as booked" in warnings(read(collapsed.to_csv(index=False)))
    project = Project(tmp_path)
    project.take(ROWS[~on(DAYS - 1)])
    assert "dropped out" in project.refusal(collapsed[on(DAYS - 1)])
    assert ahead(project.take(collapsed[on(DAYS - 1)], confirm="Closed by a flood."), DAYS - 1) == {}


def test_the_books_of_a_past_day_owe_nothing_to_later_snapshots_or_confirmations(tmp_path):
    rows = ROWS.assign(amount=ROWS["amount"].where(~on(30, 31, 32), 0.7 * ROWS["amount"]).where(~on(*range(50, 60)), 0))
    project = Project(tmp_path)
    project.take(rows, confirm="Closed by a flood.")
    for day in (31, 40, 51):
        then = read_frame(rows[on(*range(day + 1))]).markets["default"]
        assert standing(project.take(rows, date(day))) == standing(then)


def test_an_empty_amount_keeps_the_one_before(read):
    is_empty = on(DAYS - 1) & (ROWS["recognized_on"] == date(DAYS + 3))
    allocations = read(ROWS.assign(amount=ROWS["amount"].mask(is_empty)).to_csv(index=False))
    assert standing(allocations)[date(DAYS + 3)] == 100 * LEVELS[DAYS - 2, DAYS + 3]
    assert notes(allocations)["empty_cells"].warning


def test_a_project_can_start_from_one_snapshot_and_take_a_late_one(tmp_path):
    project = Project(tmp_path)
    assert "only an opening balance" in project.refs(ROWS[on(0)])[0].failure
    for day in (1, 3, 2):
        project.take(ROWS[on(day)])
    assert all(ahead(project.whole(), day) == truth(day) for day in range(4))


def test_a_lasting_fall_is_not_undone_by_the_return_from_a_later_dropout(read):
    amounts = ROWS["amount"].where(ROWS["snapshot_on"] < date(30), ROWS["amount"] / 2).where(~on(35), 0)
    allocations = read(ROWS.assign(amount=amounts).to_csv(index=False))
    assert notes(allocations)["dropouts"].count == 1
    assert ahead(allocations, 33) == {due: cents // 2 for due, cents in truth(33).items()}


def test_a_stay_at_the_far_end_can_go_but_a_snapshot_that_stops_short_loses_nothing(read):
    last, rest = ROWS[on(DAYS - 1)], ROWS[~on(DAYS - 1)]
    stay = pd.DataFrame(
        {"snapshot_on": date(DAYS - 2), "recognized_on": [date(DAYS + 40 + night) for night in range(5)], "amount": 90}
    )
    assert ahead(read(pd.concat([rest, stay, last]).to_csv(index=False)), DAYS - 1) == truth(DAYS - 1)
    short = read(pd.concat([rest, last.head(10)]).to_csv(index=False))
    assert "stop short" in warnings(short)
    assert standing(short)[date(DAYS + 15)] == truth(DAYS - 2)[date(DAYS + 15)]
