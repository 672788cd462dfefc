"""Random lives with a stated cover, and with bad exports, confirmations, undos and a close among the good ones."""

import os
import random
from contextlib import suppress
from functools import partial

import pandas as pd
import pytest

from bdarma_ops.errors import InputError
from bdarma_ops.workspace.merges import merges, undo
from tests.books.lives import HISTORY, Project, as_table, covers, date, expected, life, standing
from tests.books.test_closing import in_january, run

SEEDS = range(int(os.environ.get("BDARMA_LIVES", 12)))
DAYS = 8
COVERS = ("all", "changes", "window", "future")
FAULTS = {
    "cut short": lambda rows: rows.head(2 * len(rows) // 3),
    "doubled": lambda rows: pd.concat([rows, rows]),
    "in cents": lambda rows: rows.assign(amount=100 * rows["amount"]),
    "a column lost": lambda rows: rows.drop(columns=["cancelled_on", "status"], errors="ignore"),
    "strangers": lambda rows: pd.concat([rows, rows.assign(booking_id=rows["booking_id"] + "X", amount=77.0)]),
}


def feed(seed):
    """Each day's table, and the books that all exports so far can have shown."""
    rng, cover = random.Random(seed), COVERS[seed % 4]
    marks = rng.choice(["date", "status"] + ["absent"] * (cover != "changes"))
    style, known = {"marks": marks, "has_stamp": rng.random() < 0.5}, {}
    evenings = life(seed, HISTORY + DAYS, rate=(0.2, 0.7, 12)[seed // 4 % 3], nights=rng.choice([1, 1, 3]))
    for day, now in list(enumerate(evenings))[HISTORY:]:
        rows = [each for each in now.values() if day == HISTORY or covers(cover, each, day)]
        if cover == "window" and marks == "absent":
            # Nothing says that a window began before its first row.
            first = min((each.booked for each in rows if each.cancelled is None), default=day + 1)
            rows = [each for each in rows if each.booked >= first or day == HISTORY]
        known |= {each.id: each for each in rows}
        table = as_table(rows, **style)
        yield day, table if len(table) else as_table(now.values(), **style).head(0), expected(known.values())


def has_cancellations(table):
    return table["cancelled_on"].notna().any() if "cancelled_on" in table else (table["status"] == "Cancelled").any()


def spoil(project, table, day, rng, publish):
    """Give a bad export. Whatever gets into the books, with a confirmation or without, is published and undone."""
    before, count = project.files(), len(merges(project.config()))
    bad = rng.choice(list(FAULTS.values()))(table)
    if bad.equals(table) or (bad.shape[1] < table.shape[1] and not has_cancellations(table)):
        return
    try:
        (ref,) = project.refs(bad, date(day))
    except InputError:
        return
    if ref.failure:
        assert project.files() == before
        project.refs(bad, date(day), rng.choice([None, f"It looked right on day {day}."]))
    if len(merges(project.config())) > count:
        # A doubled ledger or a lost column can leave books that fail their checks, and those are not published.
        with suppress(InputError):
            publish(bad, date(day))
        assert len(undo(project.config())) == 1


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_good_exports_need_no_confirmation_and_bad_ones_leave_no_trace(tmp_path, seed):
    (tmp_path / "clean").mkdir()
    project, clean = (Project(folder, covers=COVERS[seed % 4]) for folder in (tmp_path, tmp_path / "clean"))
    rng = random.Random(seed)
    closing_day, january = HISTORY + rng.randrange(DAYS - 2), None
    publish = partial(run, project, close_after_days=closing_day - 30)
    for day, table, books in feed(seed):
        if day > HISTORY and len(table) and rng.random() < 0.5:
            spoil(project, table, day, rng, publish)
        (ref,), (twin,) = project.refs(table, date(day)), clean.refs(table, date(day))
        assert (twin.failure, ref.failure) == (None, None), day
        assert standing(project.whole()) == books, day
        assert ref.data == twin.data, day

        accounts = publish(table, date(day))
        if day <= closing_day:
            january = sum(cents for due, cents in books.items() if due.month == 1)
        assert round(100 * in_january(accounts)) == january, day
        assert round(100 * accounts.postings.released["amount"].sum()) == sum(books.values()), day
