"""Contracts, against amounts that are worked out by hand or by the plain oracle."""

import os
import random
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.books import pooling, runs
from bdarma_ops.data.source import Source
from bdarma_ops.reading import read_frame
from tests.books.contracts import as_table, expected, life, standing
from tests.books.lives import Project, date
from tests.books.test_closing import run
from tests.books.test_mishaps import spoil
from tests.reading.samples import advised, notes

SPREADS = ("days", "months", "nights")
HISTORY, DAYS = 60, 8
# 10 a day, from 1 to 10 March.
ONE = "contract_id,booked_on,service_start,service_end,amount,{}\nC100,2024-02-20,2024-03-01,2024-03-10,100,{}\n"


def march(*amounts):
    return pytest.approx({date(60 + day): amount for day, amount in enumerate(amounts) if amount})


def settings(spread):
    return {"spread": spread, "negative_leads": "zero"}


@pytest.mark.parametrize(
    ("column", "cell", "source", "earned"),
    [
        ("cancelled_on", "2024-03-04", {}, 4),
        ("cancelled_on", "2024-03-01", {}, 0),
        ("cancelled_on", "2024-02-25", {}, 0),
        ("cancelled_on", "2024-04-15", {}, 10),
        ("cancelled_on", "2024-03-04", {"early_ends": "void"}, 0),
        ("voided_at", "2024-03-04", {}, 0),
        ("voided_at", "2024-03-04", {"early_ends": "keep"}, 4),
        ("status,updated_at", "cancelled,2024-03-04", {}, 4),
        ("status,updated_at", "deleted,2024-03-04", {}, 0),
        ("canceled_at,cancel_at_period_end", "2024-03-04,true", {}, 10),
        ("canceled_at,cancel_at_period_end", "2024-03-04,false", {}, 4),
        ("canceled_at,cancel_at_period_end,status", "2024-03-04,true,canceled", {}, 10),
        ("canceled_at,Notice", "2024-03-04,yes", {"columns": {"at_period_end": "Notice"}}, 10),
    ],
)
def test_a_contract_keeps_the_days_that_it_earned(read, column, cell, source, earned):
    assert standing(read(ONE.format(column, cell), spread="days", **source)) == march(*[10] * earned)


@pytest.mark.parametrize(("left", "nights"), [("03-01", 0), ("03-04", 3), ("03-09", 8), ("03-20", 0)])
def test_a_guest_who_leaves_early_pays_for_the_nights_before(read, left, nights):
    assert standing(read(ONE.format("cancelled_on", f"2024-{left}"), spread="nights")) == march(*[100 / 9] * nights)


def test_a_stop_date_is_warned_of_with_both_of_its_meanings(read):
    content = ONE.format("service_stop_date", "2024-03-04")
    doubt = notes(read(content, spread="days"))["stop_dates"]
    stopped, lost = (
        read(content, spread="days", **advised(doubt.message, f"--column {role}")) for role in ("stopped", "cancelled")
    )
    assert doubt.warning
    assert (standing(stopped), standing(lost)) == (march(10, 10, 10, 70), march(10, 10, 10, 10))
    assert standing(stopped, "2024-03-03") == march(*[10] * 10)


def test_a_credit_note_reverses_the_past_on_its_own_day(read):
    allocations = read(ONE.format("note", "") + "R100,2024-03-04,2024-03-01,2024-03-10,-100,\n", spread="days")
    assert standing(allocations) == march(10, 10, 10, -30)


@pytest.mark.parametrize("note", ["C100,2024-03-06", "R100,2024-03-04"])
def test_an_end_that_is_also_credited_is_warned_of(read, note):
    content = ONE.format("cancelled_on", "2024-03-04") + f"{note},2024-03-06,2024-03-10,-50,\n"
    doubt = notes(read(content, spread="days"))["credited_ends"]
    assert standing(read(content, spread="days", **advised(doubt.message, "--ignore"))) == march(*[10] * 5)


def test_notice_cancels_nothing_where_amounts_are_not_spread(read):
    assert standing(read(ONE.format("canceled_at,cancel_at_period_end", "2024-03-04,1"), spread="none")) == march(100)


@pytest.mark.parametrize("cells", ["2024-03-10,", "2024-03-04,2024-03-04"])
def test_a_stop_date_that_says_nothing_new_is_no_doubt(read, cells):
    assert "stop_dates" not in notes(read(ONE.format("ended_at,canceled_at", cells), spread="days"))


def test_each_whole_month_gets_the_same(read):
    content = "booked_on,service_start,service_end,amount\n2023-01-02,2023-01-16,2024-01-15,1200\n"
    by_day = pd.Series(standing(read(content, spread="months")))
    by_month = by_day.groupby(pd.to_datetime(by_day.index).to_period("M")).sum()
    assert by_month.tolist() == pytest.approx([100 * 16 / 31, *[100] * 11, 100 * 15 / 31])


@pytest.mark.parametrize("gone", ["cancelled", "absent"])
def test_an_undated_end_keeps_the_days_up_to_the_last_export_that_showed_it(tmp_path, gone):
    project = Project(tmp_path, spread="days", covers="all")
    others = "".join(f"D10{day},2024-03-0{day},2024-04-01,2024-04-01,5,active\n" for day in (3, 4))
    project.take(ONE.format("status", "active") + others, date(63))
    header, row = ONE.format("status", gone).splitlines(keepends=True)
    project.take(
        header + row * (gone != "absent") + others + "D105,2024-03-05,2024-04-01,2024-04-01,5,active", date(64)
    )
    assert standing(project.whole()) == march(10, 10, 10, 10, *[0] * 27, 15)


def test_the_last_version_hands_its_stop_to_the_one_before(read):
    content = ONE.format("updated_at,stopped_on", "2024-02-20,")
    content += content.splitlines()[1].removesuffix("2024-02-20,") + "2024-03-04,2024-03-04\n"
    assert standing(read(content, spread="days")) == march(10, 10, 10, 70)


@pytest.mark.parametrize("seed", range(int(os.environ.get("BDARMA_LIVES", 6))))
@pytest.mark.slow
def test_daily_exports_of_contracts_give_the_oracles_books(tmp_path, seed):
    spread, rng, known, past = SPREADS[seed % 3], random.Random(seed), {}, {}
    project = Project(tmp_path, **settings(spread))
    for day, now in list(enumerate(life(seed, HISTORY + DAYS, spread)))[HISTORY:]:
        cover = rng.choice(["all", "changes"]) if known else "all"
        rows = [each for each in now.values() if cover == "all" or each.edited == day]
        known |= {each.id: each for each in rows}
        (ref,) = project.refs(as_table(rows, spread).sample(frac=1, random_state=day), date(day), covers=cover)
        assert not ref.failure
        past[day] = expected(known.values(), spread)
        assert standing(project.whole()) == past[day], (day, cover)
    for day, books in past.items():
        assert standing(project.whole(), date(day)) == books, f"as of day {day}"
    whole = read_frame(as_table(known.values(), spread), Source(**settings(spread))).markets["default"]
    assert standing(whole) == books


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_a_bad_export_of_contracts_is_refused_or_undone_without_a_trace(tmp_path, seed):
    (tmp_path / "clean").mkdir()
    spread, rng = SPREADS[seed], random.Random(seed)
    project, clean = (Project(each, covers="all", **settings(spread)) for each in (tmp_path, tmp_path / "clean"))
    for day, now in list(enumerate(life(seed, HISTORY + 5, spread)))[HISTORY:]:
        table = as_table(now.values(), spread).rename(
            columns={"contract_id": "booking_id", "canceled_at": "cancelled_on"}
        )
        if day > HISTORY:
            spoil(project, table, day, rng, partial(run, project))
        (ref,), (twin,) = project.refs(table, date(day)), clean.refs(table, date(day))
        assert (ref.failure, ref.data) == (None, twin.data), day
        assert standing(project.whole()) == expected(now.values(), spread), day


@pytest.mark.parametrize("cover", ["all", "changes"])
def test_an_export_that_has_lost_the_flag_of_notices_is_refused(tmp_path, cover):
    project, evenings = Project(tmp_path, covers=cover, **settings("days")), life(1, HISTORY + 1, "days")
    project.take(as_table(evenings[-2].values(), "days"), date(HISTORY - 1))
    table = as_table((each for each in evenings[-1].values() if cover == "all" or each.edited == HISTORY), "days")
    lacking = table.drop(columns="cancel_at_period_end")
    assert "lacks the column 'cancel_at_period_end'" in project.refusal(lacking, date(HISTORY))


def test_a_lake_does_not_grow_with_the_length_of_its_contracts(tmp_path):
    rows = []
    for days in (100, 3000):
        (tmp_path / str(days)).mkdir()
        table = as_table(life(1, HISTORY, "days")[-1].values(), "days")
        table["service_end"] += pd.Timedelta(days=days).to_pytimedelta()
        Project(tmp_path / str(days), **settings("days")).take(table)
        rows += [len(pd.read_parquet(path)) for path in (tmp_path / str(days)).rglob("*.sums.parquet")]
    assert rows[0] == rows[1] < 4 * len(table)


def test_too_many_days_are_refused_and_nothing_counts(tmp_path, monkeypatch):
    monkeypatch.setattr(runs, "MAX_SUMS", 1000)
    project = Project(tmp_path, **settings("days"))
    (ref,) = project.refs(as_table(life(1, HISTORY, "days")[-1].values(), "days"))
    assert "the limit is 1,000" in ref.failure
    assert not list(tmp_path.rglob("current.json"))


@pytest.mark.parametrize("spread", SPREADS[:2])
def test_pooling_keeps_each_days_changes_by_day_and_by_booking_day_and_month(monkeypatch, spread):
    table = as_table(life(2, 120, spread)[-1].values(), spread)
    table["service_end"] += pd.Timedelta(days=200).to_pytimedelta()
    # Everything ends on one of two days, so that there is much to pool.
    table["canceled_at"] = [
        date(117 + 2 * (row % 2)) if day < date(117) else None for row, day in enumerate(table.booked_on)
    ]
    source = Source(**settings(spread), columns={"cancelled_on": "canceled_at"})
    exact = read_frame(table, source, date(130)).markets["default"]
    monkeypatch.setattr(pooling, "POOL_ABOVE", 0)
    pooled = read_frame(table, source, date(130)).markets["default"]

    def margins(changes):
        amounts, due = pd.Series(changes.amounts), changes.recognised_on
        by_month = [changes.booked_on, due.astype("datetime64[M]"), due > np.datetime64(date(130))]
        return [amounts.groupby([changes.on, changes.kinds, *keys]).sum() for keys in ([due], by_month)]

    for got, wanted in zip(margins(pooled.changes), margins(exact.changes), strict=True):
        assert got.sub(wanted, fill_value=0).abs().max() < 1e-4
    np.testing.assert_array_equal(pooled.amounts, exact.amounts)
    assert (pooled.changes.amounts < 0).sum() < (exact.changes.amounts < 0).sum() / 3


RELEASED = Path(__file__).parents[1] / "compatibility" / "format_3" / "contracts"


def test_a_released_lake_of_contracts_runs_on_and_regains_its_earned_days(tmp_path):
    """That lake holds `export.csv` by day. Its release cancelled contracts whole, and backdated credits."""
    shutil.copytree(RELEASED / "lake", tmp_path / "lake")
    project, stored = Project(tmp_path, spread="days"), (RELEASED / "export.csv").read_text()
    assert standing(project.whole()) == march(*[1] * 10)

    after = project.take(stored + "C105,2024-03-06,2024-03-11,2024-03-12,14,\n", date(65))
    # The contract that is credited has 100 a day, and the one that ends on the 4th 10.
    assert standing(after) == march(111, 111, 111, 111, -399, 1, 1, 1, 1, 1, 7, 7)
    assert after.changes.amounts[after.changes.on == np.datetime64(date(65))].tolist() == [7, 7]
