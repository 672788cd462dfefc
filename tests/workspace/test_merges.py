"""The list of merges, and taking them back."""

import io
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

from bdarma_ops.errors import InputError
from bdarma_ops.store import book_files
from bdarma_ops.store.datasets import stored_markets
from bdarma_ops.store.files import Files
from bdarma_ops.store.published_runs import PublishedRuns
from bdarma_ops.store.tables import FORECASTS, PublishedTable
from bdarma_ops.workspace.market import Workspace
from bdarma_ops.workspace.merges import merges, undo
from tests.books.lives import Project, as_table, date, expected, life, standing
from tests.projects import bdarma
from tests.reading.markets.test_snapshots import ROWS, on

EVENINGS = [list(evening.values()) for evening in life(3, 63, rate=12)]


def export(day, **columns):
    return as_table(EVENINGS[day], "date", has_stamp=True).assign(**columns)


def in_cents(day):
    return export(day, amount=lambda rows: 100 * rows["amount"], updated_at=f"{date(day)} 23:59:00")


@pytest.fixture
def project(tmp_path):
    project = Project(tmp_path)
    project.take(export(60))
    return project


def test_the_commands_list_a_confirmed_merge_and_take_it_back(project):
    config = project.folder / "bdarma.yaml"
    config.write_text(yaml.safe_dump({"source": {"path": "export.csv", "edges": [0, 7, 21, 90]}}))
    project.take(in_cents(61), confirm="Looks fine.")
    undone = bdarma("undo", "-c", config, "--reason", "It was in cents.")
    assert (undone.returncode, pd.read_csv(io.StringIO(undone.stdout))["merge"].tolist()) == (0, [2])

    table = pd.read_csv(io.StringIO(bdarma("books", "-c", config).stdout))
    assert table["status"].tolist() == ["stands", "undone", "undo"]
    assert table["decision"][1:].tolist() == ["covers everything; corrects the past", "takes back 2"]
    assert table["reason"][1:].tolist() == ["Looks fine.", "It was in cents."]
    assert "would change the amounts" in table["doubt"][1]
    assert round(100 * table["amount"].sum()) == sum(expected(EVENINGS[60]).values())


def test_an_undo_since_a_day_gives_the_keys_of_a_lake_that_never_had_those_exports(project, tmp_path, monkeypatch):
    monkeypatch.setattr(book_files, "_BLOCK", 2)
    (tmp_path / "clean").mkdir()
    clean = Project(tmp_path / "clean")
    clean.take(export(60))
    (wrong,) = project.refs(in_cents(61).assign(currency="USD"), confirm="Looks fine.")
    project.take(in_cents(62))
    assert undo(project.config(), since=date(61))["merge"].tolist() == [2, 3]
    assert undo(project.config(), since=date(61)).empty
    for day in (61, 62):
        (ref,), (twin,) = project.refs(export(day, currency="EUR")), clean.refs(export(day))
        assert (ref.failure, ref.data) == (None, twin.data)
    # The run that used the wrong export can still be explained.
    assert (
        Workspace(project.config(), wrong).allocations.changes.amounts.sum()
        > 50 * project.whole().changes.amounts.sum()
    )


def test_the_dates_that_were_published_from_an_undone_export_are_known_until_they_are_run_again(project):
    files = Files(project.config().lake)
    (wrong,) = project.refs(in_cents(61), confirm="Looks fine.")
    for day in (60, 61):
        PublishedTable(files, FORECASTS, "default").publish(date(day), pd.DataFrame({"market": ["default"]}))
    undo(project.config())
    assert (runs := PublishedRuns(files, "default")).undone() == {date(61)}
    (right,) = project.refs(export(61))
    assert runs.claim(date(61), right.data, right.revision)
    assert not runs.claim(date(61), wrong.data, wrong.revision)
    assert not runs.undone()


def test_an_export_that_was_undone_is_not_merged_again_unasked(project):
    project.take(export(61))
    undo(project.config())
    assert "and undone on" in project.refusal(export(61))
    assert standing(project.take(export(61), confirm="The undo was a mistake.")) == expected(EVENINGS[61])


def test_the_earlier_file_confirmed_overrules_a_wrong_ones_newer_stamps(project):
    project.take(in_cents(61), confirm="Looks fine.")
    assert standing(project.take(export(60), date(61), "Go back.")) == expected(EVENINGS[60])
    assert standing(project.take(export(62))) == expected(EVENINGS[62])


def test_without_a_market_the_last_run_is_undone_in_all_that_it_changed(tmp_path):
    def both(north, south):
        return pd.concat([north.assign(market="north"), south.assign(market="south")])

    project = Project(tmp_path)
    project.refs(both(export(60), export(60)))
    project.refs(both(in_cents(61), export(61)), confirm="Looks fine.")
    assert undo(project.config())["market"].tolist() == ["north", "south"]
    assert [ref.failure for ref in project.refs(both(export(61), export(61)))] == [None, None]
    project.refs(both(export(62), in_cents(62)))
    assert undo(project.config())["market"].tolist() == ["north"]
    assert undo(project.config(), ["south"])["day"].tolist() == [date(61)]
    with pytest.raises(InputError, match="no market 'west'"):
        undo(project.config(), ["west"])


def test_undoing_a_markets_only_merge_leaves_just_its_record(project):
    undo(project.config())
    assert stored_markets(Files(project.config().lake)) == []
    assert merges(project.config())["status"].tolist() == ["undone", "undo"]
    with pytest.raises(InputError, match="no merge to undo"):
        undo(project.config())
    assert standing(project.take(export(61))) == expected(EVENINGS[61])


def test_a_doubled_snapshot_is_refused_and_can_be_undone(tmp_path):
    project, doubled = Project(tmp_path), ROWS[on(59)].assign(amount=lambda rows: 2 * rows["amount"])
    (before,) = project.refs(ROWS[~on(59)])
    assert "would take the books" in project.refusal(doubled)
    project.take(doubled, confirm="Looks fine.")
    undo(project.config())
    assert project.refs(ROWS[~on(59)])[0].data == before.data


def test_a_released_lake_lists_its_merges_and_takes_the_last_back(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "compatibility/format_3/lake", tmp_path / "lake")
    project = Project(tmp_path, edges=(0, 10, 20, 45))
    amounts = merges(project.config())["amount"]
    assert project.whole().changes.amounts.sum() == pytest.approx(amounts.sum())
    undo(project.config())
    assert project.whole().changes.amounts.sum() == pytest.approx(amounts[:-1].sum())
