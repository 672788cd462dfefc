import datetime as dt
from collections import Counter

import pandas as pd
import pytest

from bdarma_ops.books.reconciliation import BALANCES
from bdarma_ops.monthly.settings import Money
from bdarma_ops.steps.daily.reconcile import accounts_of
from bdarma_ops.store.tables import FORECASTS, RECONCILIATION, PublishedTable
from bdarma_ops.workspace.market import Workspace
from tests.books.lives import Project, as_table, date, life

EVENINGS = life(6, 66, rate=15)


def reconciled(project, table, day):
    """In cents by month, and published as a run would."""
    (ref,) = project.refs(table, day)
    space = Workspace(project.config().model_copy(update={"money": Money()}), ref)
    found = accounts_of(space).reconciliation
    for name in (FORECASTS, RECONCILIATION):
        PublishedTable(space.files, name, "default").publish(day, found)
    cents = (100 * found.set_index("month")[BALANCES]).round().astype(int)
    assert (
        cents[["opening", "new", "cancelled", "changed"]].sum(axis=1) == cents["recognised"] + cents["closing"]
    ).all()
    return cents


def by_month(bookings, after, until=10_000):
    total = Counter()
    for each in bookings:
        total[date(each.due).replace(day=1)] += each.cents * (after < each.due <= until)
    return {month: cents for month, cents in total.items() if cents}


def standing(day):
    return [each for each in EVENINGS[day].values() if each.cancelled is None]


def filled(column):
    return column[column != 0].to_dict()


def test_each_run_is_reconciled_with_the_last_as_the_oracle_has_it(tmp_path):
    project = Project(tmp_path)
    first = reconciled(project, as_table(EVENINGS[58].values(), "absent"), date(58))
    assert (filled(first["opening"]), filled(first["closing"])) == ({}, by_month(standing(58), 58))
    for before, day in ((58, 59), (59, 60), (60, 61)):
        cents, now, then = (
            reconciled(project, as_table(standing(day), "absent"), date(day)),
            standing(day),
            standing(before),
        )
        assert filled(cents["opening"]) == by_month(then, before)
        assert filled(cents["new"]) == by_month([each for each in now if each.booked == day], before)
        assert filled(cents["recognised"]) == by_month(now, before, day)
        assert filled(cents["closing"]) == by_month(now, day)
        ids, earlier = ({each.id for each in own} for own in (now, then))
        gone = sum(by_month([each for each in then if each.id not in ids], before).values())
        back = sum(by_month([each for each in now if each.id not in earlier and each.booked < day], before).values())
        assert cents["cancelled"].sum() == back - gone != 0


def test_a_corrected_day_of_wide_input_shows_as_changed(tmp_path):
    project = Project(tmp_path)
    days = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=41), "0-29": 300.0, "30-59": 600.0})
    first = reconciled(project, days[:40], dt.date(2024, 2, 9))
    days.loc[39, "30-59"] += 90
    second = reconciled(project, days, dt.date(2024, 2, 10))
    assert filled(second["opening"]) == filled(first["closing"])
    assert second[["new", "cancelled", "changed", "recognised"]].sum().tolist() == pytest.approx(
        [90_000, 0, 9000, 52_000], abs=2
    )
