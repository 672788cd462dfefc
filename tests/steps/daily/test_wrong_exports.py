"""What is published around a confirmation, an undo, a retired market and two runs of one date."""

from pathlib import Path

import pytest

from bdarma_ops.steps.daily.ingest import ingest
from bdarma_ops.steps.daily.rollup import rollup
from bdarma_ops.steps.pipelines import run_daily
from bdarma_ops.workspace.merges import undo
from tests.books.lives import as_table, date, expected, life

TODAY = 61
EVENINGS = [list(evening.values()) for evening in life(3, TODAY + 1, rate=12)]


def export(project, day, scale=1, markets=("default",)):
    rows = as_table(EVENINGS[day], "date").assign(amount=lambda own: scale * own["amount"])
    project.write_fees(rows.assign(market=[markets[row % len(markets)] for row in range(len(rows))]))


def booked(day):
    return pytest.approx(sum(cents for due, cents in expected(EVENINGS[day]).items() if due > date(day)) / 100)


@pytest.fixture(autouse=True)
def with_money(project):
    project.configure(source={"edges": [0, 7, 21, 90]}, money={}, forecast={"horizon": 90})


def test_a_confirmation_is_on_record_and_its_undo_frees_the_next_forecast(project):
    export(project, TODAY - 1)
    project.ingest()
    export(project, TODAY - 1, scale=100)
    ref = run_daily(project.config, project.ingest(confirm="Prices <b>rose</b>.", user="finance"))
    rollup(project.config, [ref])
    assert 'by finance: "Prices <b>rose</b>."' in project.mlflow.get_run(ref.run_id).data.tags["confirmed_export"]
    (page,) = Path(project.config.lake).rglob("overview.html")
    assert "was confirmed by finance" in page.read_text()
    assert "<b>rose</b>" not in page.read_text()

    undo(project.config)
    export(project, TODAY)
    tags = project.mlflow.get_run(project.run().run_id).data.tags
    assert (tags["gate"], "confirmed_export" in tags) == ("passed", False)
    assert project.latest("recognition")["booked"].sum() == booked(TODAY)


def test_of_two_runs_of_one_date_the_newer_exports_figures_stay(project):
    project.write_fees(as_table(EVENINGS[TODAY][:-4], "date"))
    noon = project.ingest(date(TODAY))
    export(project, TODAY)
    project.run(date(TODAY))
    rollup(project.config, [run_daily(project.config, noon)])
    assert project.latest("recognition")["booked"].sum() == booked(TODAY)
    assert project.latest("rollup")["booked"].sum() == booked(TODAY)


def test_a_retired_market_leaves_the_rollup(project):
    export(project, TODAY, markets=("north", "south"))
    refs = [run_daily(project.config, ref) for ref in ingest(project.config)]
    rollup(project.config, refs)
    assert project.latest("rollup")["booked"].sum() == booked(TODAY)
    project.configure(retired_markets=["south"])
    rollup(project.config, ingest(project.config))
    north = project.latest("recognition").query("market == 'north'")["booked"].sum()
    assert project.latest("rollup")["booked"].sum() == pytest.approx(north)
