"""Exports that could mean two things, or would undo much: each is refused with a remedy that works."""

from dataclasses import replace

import pandas as pd
import pytest

from bdarma_ops.errors import InputError
from bdarma_ops.steps.daily.ingest import ingest
from bdarma_ops.workspace.market import Workspace
from tests.books.lives import Project, as_table, covers, date, expected, life, standing
from tests.reading.samples import notes, warnings

*_, BEFORE, NOW = (list(evening.values()) for evening in life(1, 61, rate=12))
TODAY = 60


def table(bookings, **style):
    return as_table(bookings, **{"marks": "absent"} | style)


def only(cover):
    return [each for each in NOW if covers(cover, each, TODAY)]


@pytest.fixture
def project(tmp_path):
    project = Project(tmp_path)
    project.take(table(BEFORE))
    return project


def test_changed_rows_without_ids_are_refused_whatever_is_stated(tmp_path):
    project, changed = Project(tmp_path), table(only("changes"), has_id=False, marks="date")
    project.take(table(BEFORE, has_id=False))
    assert "no id" in project.refusal(changed)
    assert "--column id=NAME" in project.refusal(changed, covers="changes")


def test_further_bookings_without_ids_are_added_once(tmp_path):
    project = Project(tmp_path, covers="additions")
    late, new = replace(BEFORE[-90], id=1, cents=777, cancelled=None), [each for each in NOW if each.booked == TODAY]
    project.take(table(BEFORE, has_id=False))
    for _ in range(2):
        assert standing(project.take(table([late, *new], has_id=False))) == expected([*BEFORE, late, *new])


@pytest.mark.parametrize("by", ["booked", "due"])
def test_an_export_that_stops_at_a_row_limit_loses_nothing(project, by):
    rows = table(sorted(NOW, key=lambda each: getattr(each, by)))
    assert project.refusal(rows.head(len(rows) * 9 // 10), date(TODAY))
    assert standing(project.take(rows)) == expected(NOW)


def test_a_mass_cancellation_waits_for_a_person(project):
    left = [each for each in NOW if each.due <= TODAY or each.id % 2]
    assert "--confirm-export" in project.refusal(table(left))
    assert standing(project.take(table(left), confirm="The venue has closed a hall.")) == expected(left)
    assert standing(project.whole(), date(TODAY - 1)) == expected(BEFORE)


@pytest.mark.parametrize("cover", ["all", "window", "changes"])
def test_a_feed_that_turns_to_cents_is_refused_until_its_unit_is_stated(tmp_path, cover):
    stated, project = Project(tmp_path / "stated"), Project(tmp_path)
    stated.folder.mkdir()
    cents = table(only(cover), marks="date").assign(amount=lambda rows: (100 * rows["amount"]).round())
    for each in (project, stated):
        each.take(table(BEFORE, marks="date"))
    assert "--amounts-in" in project.refusal(cents)
    assert standing(project.take(cents, amounts_in="minor")) == standing(stated.take(table(only(cover), marks="date")))


def test_a_window_that_opens_within_a_day_keeps_that_days_earlier_bookings(tmp_path):
    def timed(bookings):
        rows = table(bookings)
        hours = pd.to_timedelta(rows["booking_id"].str[1:].astype(int) % 24, "h")
        return rows.assign(booked_on=pd.to_datetime(rows["booked_on"]) + hours).drop(columns="booking_id")

    project, bookings = Project(tmp_path), [each for each in NOW if each.cancelled is None]
    project.take(timed([each for each in bookings if each.booked < TODAY]))
    rows = timed(bookings)
    assert standing(project.take(rows[rows["booked_on"] > f"{date(TODAY - 7)} 18:00"])) == expected(bookings)


def test_a_booking_that_a_status_filter_drops_from_changed_rows_has_gone(tmp_path):
    project = Project(tmp_path, where={"status": "confirmed"})
    project.take(table(BEFORE, marks="status"))
    assert any(each.cancelled for each in only("changes"))
    assert standing(project.take(table(only("changes"), marks="status"))) == expected(NOW)


def test_an_older_export_is_run_as_of_its_own_day_and_changes_nothing(project):
    project.take(table(NOW))
    (ref,) = project.refs(table(BEFORE))
    assert ref.as_of == date(TODAY - 1)
    assert standing(Workspace(project.config(), ref).allocations) == expected(BEFORE)
    assert standing(project.whole()) == expected(NOW)
    assert "looks like an older export" in project.refusal(table(BEFORE), date(TODAY + 1))


def test_row_numbers_are_not_taken_for_ids(tmp_path):
    def numbered(bookings):
        rows = table(bookings, has_id=False).sample(frac=1, random_state=len(bookings))
        return rows.assign(id=range(1, len(rows) + 1))

    project = Project(tmp_path)
    project.take(numbered(BEFORE))
    allocations = project.take(numbered(NOW))
    assert standing(allocations) == expected(NOW)
    assert "only numbers the rows" in warnings(allocations)


def test_a_change_of_currency_or_of_shape_is_refused(tmp_path):
    project = Project(tmp_path)
    project.take(table(BEFORE).assign(currency="EUR"))
    assert "is in USD, but the books are in EUR" in project.refusal(table(NOW).assign(currency="USD"))
    snapshots = "snapshot_on,recognized_on,amount\n2024-03-01,2024-03-05,10\n"
    assert "holds snapshots, but the lake holds bookings" in project.refusal(snapshots)


def test_a_market_without_changed_rows_runs_on(tmp_path):
    project, quiet = Project(tmp_path), list(life(2, TODAY, rate=0.5)[-1].values())
    project.refs(pd.concat([table(BEFORE).assign(market="busy"), table(quiet).assign(market="quiet")]))
    busy, still = project.refs(table(only("changes"), marks="date").assign(market="busy"))
    assert (still.market, still.as_of, busy.as_of) == ("quiet", date(TODAY), date(TODAY))
    assert standing(Workspace(project.config(), still).allocations) == expected(quiet)
    header = "booking_id,booked_on,recognized_on,amount,market\n"
    assert [ref.failure for ref in project.refs(header, date(TODAY + 1), covers="changes")] == [None, None]
    with pytest.raises(InputError, match="no rows"):
        project.refs(header)


@pytest.mark.parametrize(("rename", "kept"), [({"Lodge": "Hill"}, "Hill"), ({"Hill": "Lodge"}, "Lodge")])
def test_a_renamed_market_is_refused_and_either_name_can_go_on(tmp_path, rename, kept):
    project = Project(tmp_path)
    project.refs(table(BEFORE).assign(market="Hill"))
    assert str(rename) in project.refusal(table(NOW).assign(market="Lodge"))
    (ref,) = project.refs(table(NOW).assign(market="Lodge"), rename_markets=rename)
    assert (ref.market, "renamed_market" in notes(ref)) == (kept, False)
    assert standing(project.whole(kept)) == expected(NOW)


@pytest.mark.parametrize(("has_id", "source"), [(True, {}), (False, {"overlaps": "add"})])
def test_a_file_for_each_channel_is_one_export(tmp_path, has_id, source):
    project = Project(tmp_path, **source)
    config = project.config()
    config = config.model_copy(update={"source": config.source.model_copy(update={"path": str(tmp_path / "*.csv")})})
    for bookings in (BEFORE, NOW):
        for channel in range(3):
            table([each for each in bookings if each.id % 3 == channel], has_id=has_id).to_csv(
                tmp_path / f"{channel}.csv", index=False
            )
        assert not ingest(config)[0].failure
        assert standing(project.whole()) == expected(bookings)


@pytest.mark.parametrize("has_id", [True, False])
def test_a_file_of_additions_that_is_written_again_adds_only_its_new_rows(tmp_path, has_id):
    project, new = Project(tmp_path, covers="additions"), [each for each in NOW if each.booked == TODAY]
    for bookings in (BEFORE, new[:5], new):
        allocations = project.take(table(bookings, has_id=has_id))
    assert standing(allocations) == expected([*BEFORE, *new])


def test_a_row_limit_that_takes_a_few_bookings_a_day_is_refused(tmp_path):
    project, rows = Project(tmp_path), table(NOW).tail(607)
    project.take(rows.head(603))
    assert "exactly 600 rows" in project.refusal(rows.sort_values("amount").head(600))


def test_a_small_rise_in_what_is_already_recognised_is_refused(project):
    assert "would change the amounts" in project.refusal(table(NOW).assign(amount=lambda rows: 1.07 * rows["amount"]))


def test_changed_rows_under_a_new_market_name_are_refused(tmp_path):
    project, changed = Project(tmp_path), table(only("changes"), marks="date").assign(market="Lodge")
    project.refs(table(BEFORE).assign(market="Hill"))
    assert "{'Lodge': 'Hill'}" in project.refusal(changed)
    project.refs(changed, rename_markets={"Lodge": "Hill"})
    assert standing(project.whole("Hill")) == expected(NOW)


def test_a_market_with_nothing_left_to_come_has_no_row_in_a_future_export(tmp_path):
    project, past = Project(tmp_path), [each for each in BEFORE[:200:7] if each.due < TODAY - 1]
    wedding = replace(past[0], id=1, booked=TODAY - 3, due=TODAY + 30, cancelled=None)
    project.refs(pd.concat([table(BEFORE).assign(market="big"), table([*past, wedding]).assign(market="small")]))
    assert [ref.failure for ref in project.refs(table(only("future")).assign(market="big"))] == [None, None]
    assert standing(project.whole("small")) == expected(past)
