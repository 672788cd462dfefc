"""Confirmations, and markets that come and go."""

from dataclasses import replace

import pandas as pd
import pytest

from bdarma_ops.errors import InputError
from bdarma_ops.steps.daily.ingest import ingest
from bdarma_ops.store.datasets import Datasets
from bdarma_ops.workspace.merges import undo
from tests.books.lives import Project, as_table, covers, date, expected, life, standing
from tests.projects import small_fees
from tests.reading.samples import notes

TODAY = 60
*_, BEFORE, NOW = (list(evening.values()) for evening in life(1, TODAY + 1, rate=12))
HALF = [each for each in NOW if each.due <= TODAY or each.id % 2]


def table(**markets):
    return pd.concat(as_table(bookings, "absent").assign(market=name) for name, bookings in markets.items())


def failed(refs):
    return [ref.market for ref in refs if ref.failure]


@pytest.fixture
def project(tmp_path):
    project = Project(tmp_path)
    project.refs(table(north=BEFORE, south=BEFORE))
    return project


def test_a_confirmation_holds_for_the_only_market_in_doubt(project):
    north, south = project.refs(table(north=HALF, south=NOW), confirm="Two hotels are sold.")
    assert standing(project.whole("north")) == expected(HALF)
    assert notes(north)["confirmed_export"].warning
    assert "Two hotels are sold." in notes(north)["confirmed_export"].message
    assert "confirmed_export" not in notes(south)


def test_with_two_markets_in_doubt_a_confirmation_must_name_its_own(project):
    refs = project.refs(table(north=HALF, south=HALF), confirm="Two hotels are sold.")
    assert all("--market" in ref.failure for ref in refs)
    assert not failed(ingest(project.config(), markets=["north"], confirm="Two hotels are sold."))
    assert failed(ingest(project.config())) == ["south"]
    assert standing(project.whole("south")) == expected(BEFORE)


def test_a_blank_is_no_reason(project):
    with pytest.raises(InputError, match="needs a reason"):
        project.refs(table(north=HALF, south=NOW), confirm=" \t")


@pytest.mark.parametrize("run", [None, "daily/manual"])
def test_a_confirmation_is_spent_by_its_export_though_a_retry_still_shows_it(project, run):
    def again(rows):
        project.refs(rows, date(TODAY))
        return ingest(project.config(), date(TODAY), ["north"], confirm="Sold.", run=run, user="finance")[0]

    for _ in range(2):
        assert "by finance" in notes(again(table(north=HALF)))["confirmed_export"].message
    assert "new" in again(table(north=HALF).assign(amount=lambda rows: 100 * rows["amount"])).failure
    undo(project.config(), ["north"])
    assert again(table(north=HALF)).failure


def test_a_run_that_had_nothing_to_confirm_confirms_no_later_export(project):
    for north, refused in ((NOW, []), (HALF, ["north"])):
        project.refs(table(north=north, south=NOW))
        assert failed(ingest(project.config(), confirm="Just in case.", run="daily/manual")) == refused


@pytest.mark.parametrize(("was", "now", "kept"), [("EUR", "USD", None), ("USD", "CAD", None), ("kr", "SEK", "SEK")])
def test_nothing_confirms_two_currencies(tmp_path, was, now, kept):
    project = Project(tmp_path)
    project.take(table(default=BEFORE).assign(currency=was))
    if kept:
        assert project.take(table(default=NOW).assign(currency=now)).currency == kept
    else:
        assert "never added" in project.refusal(table(default=NOW).assign(currency=now), confirm="It is right.")


@pytest.mark.parametrize("cover", ["all", "window", "future"])
def test_a_market_that_vanishes_fails_the_run_until_it_is_retired(project, cover):
    rows = table(north=[each for each in NOW if covers(cover, each, TODAY)])
    for _ in range(2):
        north, south = project.refs(rows)
        assert (north.failure, "retired_markets" in south.failure) == (None, True)
    assert standing(project.whole("south")) == expected(BEFORE)
    (ref,) = ingest(project.config().model_copy(update={"retired_markets": ("south",)}))
    assert (ref.market, ref.failure) == ("north", None)


def test_a_market_that_vanishes_from_whole_amounts_by_day_fails_too(tmp_path):
    project, fees = Project(tmp_path), small_fees(40)
    project.source = {}
    project.refs(pd.concat([fees.assign(market="north"), small_fees(40, seed=1).assign(market="south")]))
    assert failed(project.refs(fees.assign(market="north"))) == ["south"]
    assert not failed(project.refs(fees.tail(1).assign(market="north")))


def test_an_export_that_has_lost_its_market_column_is_refused(project):
    assert "no market column" in project.refusal(table(north=NOW, south=NOW).drop(columns="market"))
    assert [ref.market for ref in project.refs(table(north=NOW, south=NOW))] == ["north", "south"]


def test_a_quiet_market_can_be_run_alone(project):
    project.refs(table(north=NOW[-5:]), covers="changes")
    (ref,) = ingest(project.config(covers="changes"), markets=["south"])
    assert (ref.failure, ref.as_of) == (None, date(TODAY))


def test_quiet_markets_do_not_read_the_others_books(tmp_path, monkeypatch):
    project, names = Project(tmp_path, covers="changes"), [f"m{number}" for number in range(8)]
    project.refs(table(**dict.fromkeys(names, BEFORE[::20])))
    monkeypatch.setattr(Datasets, "read", None)
    refs = project.refs(table(**dict.fromkeys(names[:4], (replace(NOW[-1], id=1),))))
    assert [ref.failure for ref in refs] == [None] * 8
