"""Random lives of bookings, exported each day in every way, against the oracle."""

import os
import random
from collections import Counter

import pandas as pd
import pytest

from bdarma_ops.data.source import Source
from bdarma_ops.reading import read_frame, read_source
from tests.books.lives import HISTORY, Project, as_table, covers, date, expected, life, standing

SEEDS = range(int(os.environ.get("BDARMA_LIVES", 25)))
DAYS = 7
COVERS = ("all", "changes", "window", "future")


def style(seed):
    rng = random.Random(seed)
    cover = (*COVERS, "mixed")[seed % 5]
    has_id = cover in ("changes", "mixed") or rng.random() < 0.6
    marks = rng.choice(["date", "status", "flag"] + ["absent"] * 2 * (cover not in ("changes", "mixed")))
    table = {"marks": marks, "has_id": has_id, "has_stamp": has_id and rng.random() < 0.5, "dialect": rng.randrange(3)}
    world = {
        "rate": rng.choice([1.5, 6, 20]),
        "nights": rng.choice([1, 1, 4]),
        "prices": rng.choice([None, None, [9900, 14900]]),
    }
    return cover, table, world, rng


def exports(seed):
    """Each day's cover, its table, and the books that all exports so far have shown."""
    cover, table, world, rng = style(seed)
    known = {}
    for day, now in list(enumerate(life(seed, HISTORY + DAYS, **world)))[HISTORY:]:
        own = "all" if day == HISTORY else rng.choice(COVERS) if cover == "mixed" else cover
        rows = [booking for booking in now.values() if covers(own, booking, day)]
        if len(written := as_table(rows, **table)):
            known |= {booking.id: booking for booking in rows}
            yield day, own, written.sample(frac=1, random_state=day), expected(known.values())


def later(books, day):
    return {due: cents for due, cents in books.items() if due > date(day)}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_daily_exports_give_the_oracles_books_or_a_refusal_whose_remedy_works(tmp_path, seed):
    project, past, rng = Project(tmp_path), [], random.Random(seed)
    is_scheduled = rng.random() < 0.5
    for day, cover, table, books in exports(seed):
        as_of, before = date(day) if is_scheduled else None, project.files()
        (ref,) = project.refs(table, as_of)
        if ref.failure:
            assert project.files() == before
            assert "--covers" in ref.failure or "--confirm-export" in ref.failure
            (ref,) = project.refs(table, date(day), "checked", covers=cover)
        assert not ref.failure
        assert standing(project.whole()) == books, (day, cover)
        past.append((day, table, books))

        old_day, old, _ = rng.choice(past)
        project.refs(old, date(old_day) if is_scheduled else None)
        assert standing(project.whole()) == books, f"after a replay of day {old_day}"
    if is_scheduled:
        for day, _, books in past:
            assert later(standing(project.whole(), date(day)), day) == later(books, day)


@pytest.mark.slow
def test_the_usual_exports_of_a_busy_market_need_no_setting(tmp_path):
    refused = Counter()
    for seed in (seed for seed in range(40) if style(seed)[2]["rate"] == 20 and style(seed)[2]["nights"] == 1):
        (tmp_path / str(seed)).mkdir()
        project = Project(tmp_path / str(seed))
        for day, cover, table, _ in exports(seed):
            refused[cover] += bool(project.refs(table, date(day))[0].failure)
    assert refused == dict.fromkeys(COVERS, 0)


@pytest.mark.parametrize("seed", [seed for seed in SEEDS[:15] if seed % 5 < 4])
@pytest.mark.slow
def test_a_folder_of_the_same_exports_gives_the_same_books(tmp_path, seed):
    days = list(exports(seed))
    for day, _, table, _ in days:
        table.to_csv(tmp_path / f"export_{day}.csv", index=False)
    allocations = read_source(Source(path=str(tmp_path), covers=days[-1][1])).markets["default"]
    assert standing(allocations) == days[-1][3]


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_a_row_for_each_version_gives_the_books_of_every_past_day(seed):
    _, table, world, _ = style(seed)
    evenings = life(seed, HISTORY, **world)
    versions = [each for day, now in enumerate(evenings) for each in now.values() if each.edited == day]
    rows = as_table(versions, ("date", "status", "flag")[seed % 3], has_stamp=True, dialect=table["dialect"])
    allocations = read_frame(rows.sample(frac=1, random_state=seed)).markets["default"]
    assert standing(allocations) == expected(evenings[-1].values())
    # A booking that was reinstated counts as having stood throughout.
    returned = {each.id for each in versions if each.cancelled is not None} & {
        each.id for day, now in enumerate(evenings[1:], 1) for each in now.values()
        if each.cancelled is None and evenings[day - 1].get(each.id, each).cancelled is not None
    }  # fmt: skip
    rows = as_table([each for each in versions if each.id not in returned], "date", has_stamp=True)
    allocations = read_frame(rows).markets["default"]
    for day in (10, 25, 40):
        assert standing(allocations, date(day)) == expected(
            each for each in evenings[day].values() if each.id not in returned
        )


@pytest.mark.parametrize("seed", SEEDS[:4])
@pytest.mark.parametrize("shape", ["ledger", "snapshots"])
def test_a_ledger_and_snapshots_give_the_books_of_every_past_day(tmp_path, shape, seed):
    evenings = [expected(now.values()) for now in life(seed, HISTORY, rate=(3, 15)[seed % 2])]
    project, rows = Project(tmp_path), []
    for day, books in enumerate(evenings):
        if shape == "ledger":
            before = evenings[day - 1] if day else {}
            new = [(date(day), due, (books.get(due, 0) - before.get(due, 0)) / 100) for due in {*books, *before}]
        else:
            new = [(date(day), due, cents / 100) for due, cents in books.items() if due >= date(day)]
        rows += [row for row in new if row[2]]
        if day >= HISTORY - 4:
            names = ["booked_on" if shape == "ledger" else "snapshot_on", "recognized_on", "amount"]
            project.take(pd.DataFrame(rows, columns=names))
            rows = []
    for day in (5, 30, HISTORY - 2, HISTORY - 1):
        assert later(standing(project.whole(), date(day)), day) == later(evenings[day], day)
