"""Closes, against a plain oracle that keeps a journal from one evening to the next."""

import datetime as dt
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.books.accounts import keep_accounts
from bdarma_ops.books.postings import posted_between
from bdarma_ops.books.reconciliation import BALANCES
from bdarma_ops.books.waterfall import corrections, roll_forward
from bdarma_ops.data.source import Source
from bdarma_ops.monthly.settings import Money
from bdarma_ops.periods.own_calendar import calendar_of, closing_of
from bdarma_ops.periods.settings import PeriodSettings
from bdarma_ops.steps.daily.reconcile import accounts_of
from bdarma_ops.store.postings import PublishedPostings, postings_bytes
from bdarma_ops.store.tables import FORECASTS, RECONCILIATION, PublishedTable
from bdarma_ops.workspace.market import Workspace
from bdarma_ops.workspace.merges import undo
from tests.books.lives import Booking, Project, as_table, date, expected, life
from tests.monthly.examples import bookings, books_of

JANUARY, FEBRUARY, MARCH = (dt.date(2024, month, 1) for month in (1, 2, 3))


def run(project, table, day, confirm=None, **periods):
    """The accounts of a daily run, published as it would publish them."""
    (ref,) = project.refs(table, day, confirm)
    settings = {"money": Money(), "periods": PeriodSettings(**periods)}
    space = Workspace(project.config().model_copy(update=settings), ref)
    accounts = accounts_of(space)
    PublishedPostings(space.files, "default").replace(day, postings_bytes(accounts.postings))
    for name in (FORECASTS, RECONCILIATION):
        PublishedTable(space.files, name, "default").publish(day, accounts.reconciliation)
    assert_that_it_ties(accounts)
    return accounts


def assert_that_it_ties(accounts):
    moves, rolled, waterfall = accounts.reconciliation, roll_forward("a", accounts.postings), accounts.waterfall
    for table in (moves, rolled):
        assert list(table[BALANCES[:4]].sum(axis=1)) == pytest.approx(
            list(table["recognised"] + table["closing"]), abs=1e-6
        )
    by_month = waterfall.groupby("month")[["booked", "recognised"]].sum()
    assert list(by_month["booked"].reindex(moves["month"], fill_value=0)) == pytest.approx(
        list(moves["closing"]), abs=0.00501
    )
    assert list(by_month["recognised"].reindex(rolled["month"], fill_value=0)) == pytest.approx(
        list(rolled["recognised"]), abs=1e-4
    )
    assert rolled["closing"].iloc[-1] == pytest.approx(waterfall["booked"].sum(), abs=1e-4)


def recognised(accounts, first, last):
    days = np.array([[first], [last]], "datetime64[D]")
    return posted_between(accounts.postings.recognised, *days)[0]


def in_january(accounts):
    return recognised(accounts, JANUARY, FEBRUARY - dt.timedelta(1))


def row(accounts, month):
    return accounts.reconciliation.set_index("month").loc[month]


def meddled(seed, first, last):
    """Evenings on which past bookings are also voided, repriced, deleted or entered late, some with a false date."""
    rng, meddling = random.Random(seed), {}
    for day, now in list(enumerate(life(seed, last, nights=1 + seed % 3)))[first:]:
        past = [each for each in (now | meddling).values() if each and each.due + 3 < day and each.cancelled is None]
        for each in rng.sample(past, rng.randrange(3)):
            voided = replace(each, cancelled=rng.choice([day, rng.randint(each.booked, day)]))
            meddling[each.id] = rng.choice([voided, replace(each, cents=each.cents + 777), None])
        if rng.random() < 0.4:
            booked = rng.randrange(day)
            meddling[day] = Booking(day, booked, booked + rng.randrange(20), 12_345, day)
        yield day, [each for each in (now | meddling).values() if each]


@pytest.mark.parametrize("seed", range(4))
def test_a_project_posts_each_day_what_the_oracles_journal_has(tmp_path, seed):
    settings = {"close_after_days": (0, 2, 5)[seed % 3], "calendar": ("months", "4-4-5")[seed % 2]}
    calendar, wait = calendar_of(PeriodSettings(**settings), Source()), dt.timedelta(settings["close_after_days"])
    project, journal, before, last = Project(tmp_path, covers="all"), Counter(), {}, None
    first = (58, 53)[seed % 2]
    for day, now in meddled(seed, first, first + 11):
        if day == first + 7 + seed % 2:
            # A wrong export is confirmed and published, and undone the next day.
            now = [replace(each, cents=2 * each.cents) for each in now]
        elif day == first + 8 + seed % 2:
            undo(project.config(), reason="It was doubled.")
        books, today, posted, late = expected(now), date(day), Counter(), 0
        for due in books.keys() | before.keys():
            is_late = day > first and today > calendar.holding(due).ends_on + wait
            posted[today if is_late else due] += books.get(due, 0) - before.get(due, 0)
            late += is_late * (books.get(due, 0) - before.get(due, 0))
        journal.update(posted)
        # The first export's own dated cancellations are the one-shot test's matter.
        rows = as_table([each for each in now if day > first or each.cancelled is None], "date")
        accounts, before = run(project, rows, today, "The past was corrected.", **settings), books

        for period in {calendar.holding(due) for due in journal if due <= today}:
            cents = sum(cents for due, cents in journal.items() if period.holds(due) and due <= today)
            assert round(100 * recognised(accounts, period.starts_on, period.ends_on)) == cents, (day, period)
        if last:
            moves = accounts.reconciliation.set_index("month")
            by_month = Counter()
            for due, cents in posted.items():
                by_month[due.replace(day=1)] += cents
            assert +Counter((100 * moves[BALANCES[1:4]].sum(axis=1)).round().to_dict()) == +by_month
            assert round(100 * moves["corrections"].sum()) == late
            if last.postings.closed_through >= date(30):
                pd.testing.assert_frame_equal(*(roll_forward("a", own.postings)[:1] for own in (accounts, last)))
        last = accounts
    assert len(corrections("a", last.postings))


def test_one_file_closes_by_the_dates_of_its_changes():
    rows = bookings(100, "2024-03-20")
    january = rows["recognized_on"].between("2024-01-01", "2024-01-31")
    in_time, late = rows.index[january][:5], rows.index[january][5:12]
    rows["cancelled_on"] = pd.Series({**dict.fromkeys(in_time, "2024-02-05"), **dict.fromkeys(late, "2024-03-18")})
    closing = closing_of(PeriodSettings(close_after_days=5), Source())
    accounts = keep_accounts("a", books_of(rows), closing, dt.date(2024, 3, 13))
    assert_that_it_ties(accounts)
    voided = pytest.approx(-rows["amount"][late].sum())
    assert in_january(accounts) == pytest.approx(rows["amount"][january].drop(in_time).sum())
    assert corrections("a", accounts.postings).to_numpy().tolist() == [["a", dt.date(2024, 3, 18), JANUARY, voided]]
    assert row(accounts, MARCH)[["cancelled", "corrections"]].tolist() == [voided, voided]
    assert accounts.waterfall.groupby("month")["corrections"].sum()[MARCH] == voided

    rows = rows.drop([*in_time, *late])
    months = [rows[name].dt.to_period("M").dt.start_time.dt.date for name in ("booked_on", "recognized_on")]
    cells = keep_accounts("a", books_of(rows), closing, None).waterfall.set_index(["booked_month", "month"])
    assert cells["amount"].to_dict() == pytest.approx(rows.groupby(months)["amount"].sum().to_dict())


@pytest.mark.parametrize("close_after_days", [None, 5])
def test_voiding_januarys_stays_in_march_restates_it_unless_it_has_closed(tmp_path, close_after_days):
    project, stays = Project(tmp_path), list(life(3, 64)[62].values())
    voided = [each for each in stays if each.due < 31 and each.cancelled is None][:4]
    before = run(project, as_table(stays, "date"), date(62), close_after_days=close_after_days)
    stays = [replace(each, cancelled=63) if each in voided else each for each in stays]
    after = run(project, as_table(stays, "date"), date(63), close_after_days=close_after_days)
    lost = -sum(each.cents for each in voided) / 100
    if close_after_days is None:
        assert row(after, JANUARY)[[*BALANCES, "corrections"]].tolist() == [0, 0, lost, 0, lost, 0, 0]
        assert in_january(after) == pytest.approx(in_january(before) + lost)
    else:
        assert row(after, MARCH)[["cancelled", "changed", "corrections"]].tolist() == [lost, 0, lost]
        assert in_january(after) == in_january(before)


def wide(day, extra=0.0):
    days = pd.DataFrame({"date": pd.date_range("2024-01-01", date(day)), "0-6": 300.01, "7-20": 600.0, "21-89": 100.0})
    days.loc[10, "0-6"] += extra
    return days


def snapshots(day, extra=0.0):
    """Each also shows the last 30 days."""
    rows = [
        (date(on), date(due), 100.0 + on + extra * (due == 25 and on >= 33))
        for on in range(day + 1)
        for due in range(on - 30, on + 30)
    ]
    rows = [(on, due, amount - max((on - due).days, 0)) for on, due, amount in rows]
    return pd.DataFrame(rows, columns=["snapshot_on", "recognized_on", "amount"])


@pytest.mark.parametrize("export", [wide, snapshots])
def test_a_stored_day_that_is_corrected_after_the_close_is_posted_today(tmp_path, export):
    project = Project(tmp_path)
    closed = run(project, export(35), date(35), close_after_days=4)
    quiet = run(project, export(36), date(36), close_after_days=4)
    assert not quiet.reconciliation[["changed", "corrections"]].any(axis=None)
    corrected = run(project, export(37, 70), date(37), close_after_days=4)
    assert row(corrected, FEBRUARY)[["changed", "corrections"]].tolist() == [70, 70]
    later = run(project, export(38, 70), date(38), close_after_days=4)
    assert in_january(later) == in_january(corrected) == in_january(closed)
    assert corrections("a", later.postings).to_numpy().tolist() == [["a", date(37), JANUARY, pytest.approx(70)]]


def test_a_period_can_change_on_its_closing_day_and_then_only_by_turning_closing_off(tmp_path):
    project = Project(tmp_path)
    first = in_january(run(project, wide(35), date(35), close_after_days=5))
    closed = in_january(run(project, wide(35, 70), date(35), close_after_days=5))
    assert closed == pytest.approx(first + 70)
    assert in_january(run(project, wide(36, 140), date(36), close_after_days=5)) == closed
    again = run(project, wide(36, 70), date(36), close_after_days=5)
    assert (in_january(again), len(again.postings.corrections)) == (closed, 0)
    assert in_january(run(project, wide(37), date(37), close_after_days=20)) == closed
    reopened = run(project, wide(38), date(38))
    assert (row(reopened, JANUARY)["recognised"], row(reopened, FEBRUARY)["corrections"]) == (-70, 70)


def test_damaged_postings_give_way_to_those_of_the_run_before(tmp_path, caplog):
    project = Project(tmp_path)
    closed, _ = (run(project, wide(day), date(day), close_after_days=2) for day in (35, 36))
    (tmp_path / f"lake/postings/default/{date(36)}.parquet").write_bytes(b"PAR1")
    assert in_january(run(project, wide(37, 70), date(37), close_after_days=2)) == in_january(closed)
    assert "is damaged" in caplog.text


def test_earlier_history_that_comes_later_is_no_correction(tmp_path):
    project, days = Project(tmp_path), wide(70).assign(**{"7-20": 0.0, "21-89": 0.0})
    run(project, days[31:70], date(69), close_after_days=2)
    accounts = run(project, days.drop(range(24, 31)), date(70), close_after_days=2)
    assert (in_january(accounts), len(accounts.postings.corrections)) == (pytest.approx(24 * 300.01), 0)


def test_undoing_a_markets_only_merge_leaves_nothing_closed(tmp_path):
    project, stays = Project(tmp_path), list(life(3, 40)[39].values())
    wrong = [replace(each, cents=100 * each.cents) for each in stays]
    first = run(project, as_table(wrong, "date"), date(39), close_after_days=2)
    undo(project.config())
    second = run(project, as_table(stays, "date"), date(39), close_after_days=2)
    assert (100 * in_january(second), len(second.postings.corrections)) == (pytest.approx(in_january(first)), 0)
