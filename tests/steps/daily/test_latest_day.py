"""A run with no as-of date is as of the file's last day, whichever runs came before it."""

import datetime as dt

import pytest

from bdarma_ops.workspace.market import Workspace
from tests.books.lives import Project, as_table, date, expected, life, standing


@pytest.mark.parametrize("rate", [12, 0.5], ids=["busy", "sparse"])
@pytest.mark.parametrize("days_late", [1, 3, 40])
@pytest.mark.parametrize("stale_file", [60, 61], ids=["an older file", "the same file"])
def test_a_run_that_was_due_after_the_file_ends_does_not_move_the_latest_day(tmp_path, rate, days_late, stale_file):
    evenings = [list(evening.values()) for evening in life(3, 62, rate=rate)]
    stale, now = (as_table(evenings[day], "absent") for day in (stale_file, 61))
    (tmp_path / "alone").mkdir()
    (alone,) = Project(tmp_path / "alone").refs(now)

    project = Project(tmp_path)
    project.refs(stale, date(61) + dt.timedelta(days_late))
    (ref,) = project.refs(now)
    assert (ref.failure, ref.as_of) == (None, alone.as_of)
    assert standing(Workspace(project.config(), ref).allocations, ref.as_of) == expected(evenings[61])
