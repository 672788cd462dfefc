"""An export that breaks with its feed's past is refused, and the next good one needs no confirmation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.books.lives import Booking, Project, as_table, covers, date, expected, life, standing
from tests.reading.samples import notes

TODAY = 70
EVENINGS = [list(evening.values()) for evening in life(5, TODAY + 5, rate=20)]
STRANGERS = [replace(each, id=each.id + 50_000) for each in life(6, TODAY + 1, rate=20)[-1].values()]


def export(day, cover="all", **style):
    return as_table([each for each in EVENINGS[day] if covers(cover, each, day)], **{"marks": "date"} | style)


def with_amount(rows, amount):
    return rows.assign(amount=np.r_[rows["amount"][:-1], amount])


@pytest.mark.parametrize(
    ("cover", "spoil", "finding"),
    [
        ("all", lambda rows: rows.drop(columns="cancelled_on"), "would bring back"),
        ("changes", lambda rows: rows.drop(columns="cancelled_on"), "lacks the column 'cancelled_on'"),
        ("all", lambda rows: rows.head(len(rows) * 97 // 100), "of the newest stored ones"),
        ("all", lambda rows: rows.head(len(rows) // 2), "of the newest stored ones"),
        ("future", lambda rows: rows.sample(frac=0.9, random_state=0), "unlike this feed"),
        ("all", lambda rows: pd.concat([rows, as_table(STRANGERS, "date")]), "that the books hold already"),
        ("window", lambda rows: pd.concat([rows, rows]), "would add"),
        ("changes", lambda rows: rows.assign(booking_id=rows["booking_id"].str[1:]), "under other ids"),
        ("all", lambda rows: with_amount(rows, 4e9), "the largest so far"),
    ],
)
@pytest.mark.parametrize("is_stated", [True, False])
def test_a_bad_export_is_refused_and_the_next_good_one_is_not(tmp_path, cover, spoil, finding, is_stated):
    project, source = Project(tmp_path), {"covers": cover} if is_stated else {}
    project.take(export(TODAY - 1))
    failure = project.refusal(spoil(export(TODAY, cover)), date(TODAY), **source)
    assert finding in failure or not is_stated
    books = standing(project.take(export(TODAY, cover), date(TODAY), **source))
    assert cover == "window" or books == expected(EVENINGS[TODAY])


@pytest.mark.parametrize("cover", ["all", "window"])
def test_a_file_that_is_cut_short_is_not_taken_for_an_older_export(tmp_path, cover):
    project = Project(tmp_path, covers=cover)
    project.take(export(TODAY - 1))
    rows = export(TODAY, cover)
    assert "of the newest stored ones" in project.refusal(
        rows.head(len(rows) * 2 // 5), date(TODAY) if cover == "window" else None
    )


def test_a_confirmed_window_of_earlier_days_leaves_the_later_ones(tmp_path):
    project = Project(tmp_path, covers="window")
    project.take(export(TODAY))
    bookings = [replace(each, cents=each.cents + 100 * (each.booked == 20)) for each in EVENINGS[TODAY]]
    project.take(as_table([each for each in bookings if 18 < each.booked < 23], "date"), confirm="A correction.")
    assert standing(project.whole()) == expected(bookings)


def test_further_bookings_that_all_come_twice_are_refused(tmp_path):
    project = Project(tmp_path, covers="additions")
    project.take(export(TODAY - 1, has_id=False))
    new = as_table([each for each in EVENINGS[TODAY] if each.booked == TODAY], "date", has_id=False)
    assert "twice" in project.refusal(pd.concat([new, new]))


def test_no_confirmation_takes_an_amount_that_would_cost_the_books_their_cents(tmp_path):
    project = Project(tmp_path)
    project.take(export(TODAY - 1))
    assert "over the limit" in project.refusal(with_amount(export(TODAY), 4111111111111111.0), confirm="It is right.")


def test_a_day_twenty_times_as_busy_passes(tmp_path):
    project = Project(tmp_path)
    project.take(export(TODAY - 1))
    sale = [replace(each, booked=TODAY, due=TODAY + each.id % 30, cancelled=None) for each in STRANGERS[:400]]
    bookings = [*EVENINGS[TODAY], *sale]
    assert standing(project.take(as_table(bookings, "date"))) == expected(bookings)


def test_what_was_confirmed_twice_is_the_feeds_habit(tmp_path):
    project, late = Project(tmp_path, covers="all"), [each for each in STRANGERS if each.booked < TODAY - 9]
    project.take(export(TODAY - 1))
    for turn in range(3):
        rows, day = as_table([*EVENINGS[TODAY + turn], *late[: 150 * (turn + 1)]], "date"), date(TODAY + turn)
        if turn < 2:
            assert "hold already" in project.refusal(rows, day)
        assert not project.refs(rows, day, "An agent reports late." if turn < 2 else None)[0].failure


def test_ids_that_start_again_are_refused_until_both_are_kept(tmp_path):
    project = Project(tmp_path, covers="changes")
    project.take(export(TODAY - 1))
    new = [each for each in EVENINGS[TODAY] if each.booked == TODAY]
    rows = as_table([replace(each, id=1000 + number) for number, each in enumerate(new)], "date")
    assert "--id-rows" in project.refusal(rows)
    assert standing(project.take(rows, id_rows="parts")) == expected([*EVENINGS[TODAY - 1], *new])


def test_a_whole_export_among_changed_rows_mends_a_deletion(tmp_path):
    project = Project(tmp_path, covers="changes")
    project.take(export(TODAY - 1))
    left = [each for each in EVENINGS[TODAY] if each.due <= TODAY or each.id % 15]
    assert standing(project.take(as_table(left, "date"))) == expected(left)


@pytest.mark.parametrize("mend", [export(TODAY + 4), export(TODAY, "changes")], ids=["whole", "that day's"])
@pytest.mark.parametrize("is_scheduled", [True, False])
def test_a_missed_day_is_warned_of_until_it_is_mended(tmp_path, mend, is_scheduled):
    project = Project(tmp_path, covers="changes")
    project.take(export(TODAY - 1, has_stamp=True))
    stray = next(
        replace(each, cancelled=TODAY + 2, edited=TODAY + 2) for each in EVENINGS[TODAY] if each.booked == TODAY
    )
    for day in (TODAY + 1, TODAY + 2, TODAY + 3):
        rows = pd.concat(
            [export(day, "changes", has_stamp=True), as_table([stray] * (day == TODAY + 2), "date", has_stamp=True)]
        )
        taken = project.take(rows, date(day) if is_scheduled else None)
        assert f"{date(TODAY)} to {date(TODAY)}" in notes(taken)["missed_days"].message
        assert date(TODAY) not in taken.dates.tolist()
    project.take(mend.assign(updated_at=f"{date(TODAY + 4 * (len(mend) > 500))} 12:00:00"))
    taken = project.take(export(TODAY + 4, "changes", has_stamp=True))
    assert "missed_days" not in notes(taken)
    assert date(TODAY) in taken.dates.tolist()


@pytest.mark.parametrize(("rows_a_day", "is_missed"), [(3, False), (30, True)])
def test_an_empty_file_of_changed_rows_is_a_quiet_day_unless_the_market_is_too_busy(tmp_path, rows_a_day, is_missed):
    def rows(*days):
        bookings = [Booking(100 * day + at, day, day + at, 900 + day, day) for day in days for at in range(rows_a_day)]
        return as_table(bookings, "date")

    project = Project(tmp_path, covers="changes")
    project.take(rows(*range(TODAY)))
    project.take(rows(0).head(0), date(TODAY))
    assert ("missed_days" in notes(project.take(rows(TODAY + 1), date(TODAY + 1)))) == is_missed


def test_cancellations_are_watched_from_the_first_export_that_could_show_them(tmp_path):
    project = Project(tmp_path)
    project.take(export(TODAY - 1, marks="absent"))
    assert project.take(export(TODAY, "changes")).changes.watched_from == date(TODAY - 1)
    assert project.take(export(TODAY + 1)).changes.watched_from is None
