import datetime as dt
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.errors import BdarmaError, DamagedFileError
from bdarma_ops.store import book_files, history
from bdarma_ops.store import datasets as datasets_module
from bdarma_ops.store.datasets import stored_markets
from bdarma_ops.store.files import Files
from bdarma_ops.store.formats import fingerprint, table_bytes
from bdarma_ops.workspace.market import Market, Workspace
from tests.books.lives import Project, as_table, date, expected, life, standing

EVENINGS = [list(evening.values()) for evening in life(3, 62, rate=12)]
BEFORE, NOW = (as_table(EVENINGS[day], "absent") for day in (60, 61))


@pytest.fixture
def project(tmp_path):
    project = Project(tmp_path)
    project.take(BEFORE)
    return project


def test_a_whole_export_adds_only_its_changes_and_a_rerun_nothing(project):
    (first,) = project.refs(NOW)
    before = project.files()
    sizes = [len(pd.read_parquet(path)) for path in sorted(before) if "entries" in path.name]
    assert sizes[0] == len(BEFORE) > 15 * sizes[1]
    (again,) = project.refs(NOW.sample(frac=1, random_state=0))
    assert (again.data, project.files()) == (first.data, before)


def test_blocks_of_merges_read_as_the_merges_do(tmp_path, monkeypatch):
    monkeypatch.setattr(book_files, "_BLOCK", 3)
    project = Project(tmp_path)
    refs = {day: project.refs(as_table(EVENINGS[day], "absent"))[0] for day in range(54, 62)}
    assert len(list(tmp_path.rglob("*.block.parquet"))) == 2
    for day, ref in refs.items():
        assert standing(Workspace(project.config(), ref).allocations) == expected(EVENINGS[day])


def test_the_lake_keeps_no_id_and_no_other_column(tmp_path):
    project = Project(tmp_path)
    project.take(NOW.assign(guest="Guest Name", booking_id="SECRET" + NOW["booking_id"]))
    for path, content in project.files().items():
        text = pd.read_parquet(path).to_csv() if path.suffix == ".parquet" else ""
        assert not any(word in text or word.encode() in content for word in ("SECRET", "Guest Name"))


def test_an_earlier_runs_snapshot_outlasts_later_exports_and_a_reset(project):
    (old,) = project.refs(BEFORE)
    project.take(NOW)
    project.take(NOW.tail(200), reset=True)
    assert standing(Workspace(project.config(), old).allocations) == expected(EVENINGS[60])
    datasets = Market(project.config(), "default").datasets
    for path in list(project.folder.glob("lake/allocations/default/*.json")):
        datasets.remove(path.stem) if path.stem != "current" else None
    assert len(datasets.books.logs()) == 1
    assert project.whole().changes.amounts.sum() == pytest.approx(NOW.tail(200)["amount"].sum())


@pytest.mark.parametrize("writes", range(3))
def test_a_merge_that_stops_at_any_write_counts_for_nothing(project, monkeypatch, writes):
    write, done = Files.write, []

    def failing(self, name, content):
        if len(done) > writes:
            raise BdarmaError("The disk is full.")
        done.append(write(self, name, content))

    with monkeypatch.context() as patch:
        patch.setattr(Files, "write", failing)
        with pytest.raises(BdarmaError):
            project.refs(NOW)
    assert standing(project.whole()) == expected(EVENINGS[60])
    assert standing(project.take(NOW)) == expected(EVENINGS[61])


@pytest.mark.parametrize("part", ["entries", "sums"])
def test_damaged_books_are_named_with_a_remedy_that_works(project, part):
    (path,) = project.folder.glob(f"lake/books/default/*/*.{part}.parquet")
    content = bytearray(path.read_bytes())
    content[100] ^= 0xFF
    path.write_bytes(content)
    failure = project.refusal(NOW)
    assert f"{path.name} is damaged" in failure
    assert "--reset-history" in failure
    assert standing(project.take(NOW, reset=True)) == expected(EVENINGS[61])


def test_a_dataset_is_checked_against_its_fingerprint(project, monkeypatch):
    viewed = datasets_module.view
    monkeypatch.setattr(datasets_module, "view", lambda *given: replace(own := viewed(*given), amounts=own.amounts + 1))
    with pytest.raises(DamagedFileError, match="no longer gives the books"):
        project.whole()


def test_a_merge_that_runs_out_of_memory_is_a_refusal(project, monkeypatch):
    monkeypatch.setattr(history, "merge", lambda *_: np.empty(2**60, bool))
    assert "more memory" in project.refusal(NOW)


def test_the_third_formats_blocks_are_read_by_their_merges(tmp_path, monkeypatch):
    project = released(tmp_path, 3, (0, 10, 20, 45))
    stored, (log,) = project.whole(), tmp_path.glob("lake/books/default/*")
    about = {"exports": [], "origins": {}, "sizes": [1, 1], "horizons": {}}
    sums = pd.read_parquet(log / "000002.sums.parquet")
    (log / "000002.block.parquet").write_bytes(table_bytes(sums, **about, check=fingerprint(about)))
    monkeypatch.setattr(book_files, "_BLOCK", 2)
    np.testing.assert_array_equal(project.whole().changes.amounts, stored.changes.amounts)


def test_a_damaged_pointer_stops_only_its_market(project):
    (project.folder / "lake/allocations/default/current.json").write_text("{")
    assert stored_markets(Files(project.config().lake)) == []
    with pytest.raises(DamagedFileError):
        project.whole()


def test_a_project_keeps_the_edges_that_it_first_chose(tmp_path):
    project = Project(tmp_path, edges="auto")
    edges = project.take(BEFORE).edges
    assert 30 <= edges[-1] <= 60
    far = NOW.tail(5).assign(booking_id=list("vwxyz"), recognized_on=date(400))
    assert project.take(pd.concat([NOW, far])).edges == edges
    assert project.take(pd.concat([NOW, far]), reset=True).edges[-1] > 300


def released(tmp_path, version, edges):
    shutil.copytree(Path(__file__).parents[1] / f"compatibility/format_{version}/lake", tmp_path / "lake")
    return Project(tmp_path, edges=edges)


def bookings(day, count):
    due = [day + dt.timedelta(lead) for lead in range(count)]
    return pd.DataFrame(
        {"booking_id": [f"{day:%j}-{each:%j}" for each in due], "booked_on": day, "recognized_on": due, "amount": 50}
    )


@pytest.mark.parametrize(("version", "edges"), [(1, (0, 30, 60, 90)), (2, (0, 10, 20, 45))])
def test_a_released_lake_takes_new_bookings_and_keeps_its_days(tmp_path, version, edges):
    project = released(tmp_path, version, edges)
    stored = project.whole()
    for day in (1, 2):
        whole = project.take(bookings(dt.date(2024, 7, day), 40))
    np.testing.assert_allclose(whole.amounts[:-2], stored.amounts)
    assert whole.amounts[-2:].sum(axis=1).tolist() == [2000, 2000]
    assert whole.changes.amounts.sum() == pytest.approx(stored.leads.amounts.sum() + 4000)


@pytest.mark.parametrize(("version", "edges"), [(1, (0, 30, 60, 90)), (2, (0, 10, 20, 45))])
def test_changed_rows_cannot_replace_the_days_of_a_released_lake(tmp_path, version, edges):
    project = released(tmp_path, version, edges)
    stored = project.whole()
    changed = [bookings(dt.date(2024, 6, day), 1).assign(amount=1) for day in (5, 20, 28)]
    (ref,) = project.refs(pd.concat([*changed, bookings(dt.date(2024, 7, 1), 40)]))
    assert "whole export" in ref.failure
    np.testing.assert_array_equal(project.whole().amounts, stored.amounts)


def test_the_second_formats_sums_give_way_to_the_bookings_that_they_came_from(tmp_path):
    project = released(tmp_path, 2, (0, 10, 20, 45))
    leads = project.whole().leads
    rows = pd.DataFrame(
        {"booked_on": leads.booked_on, "recognized_on": leads.recognised_on, "amount": leads.amounts / 2}
    )
    rows = (
        pd.concat([rows, rows], ignore_index=True)
        .rename_axis("booking_id")
        .reset_index()
        .assign(booking_id=lambda f: f["booking_id"] + 1)
    )
    assert project.take(rows).changes.amounts.sum() == pytest.approx(leads.amounts.sum())
    last = rows[rows["recognized_on"] > "2024-07-03"].head(3)
    books = project.take(last.assign(cancelled_on="2024-07-01"), covers="changes")
    assert books.changes.amounts.sum() == pytest.approx(leads.amounts.sum() - last["amount"].sum())
