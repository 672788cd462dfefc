import datetime as dt
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.errors import ForecastHeldError, InputError
from bdarma_ops.steps.daily.ingest import ingest
from bdarma_ops.steps.daily.rollup import rollup
from bdarma_ops.steps.pipelines import run_daily
from tests.monthly.examples import SOURCE, bookings, by_month, with_cancellations
from tests.projects import END, bdarma, days_before_end, small_fees


def report_of(project, ref):
    return Path(project.mlflow.download_artifacts(ref.run_id, "report.html", project.folder)).read_text()


def test_a_run_without_a_plan_publishes_money_everywhere_and_its_model_needs_no_stan(project):
    project.write_fees(rows := bookings(200))
    project.configure(source={"edges": list(SOURCE.edges)}, money={}, database={"url": "sqlite:///out.db"})
    done = bdarma("run", "-c", project.path)
    assert done.returncode == 0, done.stderr

    months, amounts, rolled = map(project.latest, ("recognition", "amounts", "rollup"))
    assert months["booked"].to_numpy() == pytest.approx(
        by_month(rows[rows["recognized_on"] > str(END)], months["month"])
    )
    within_edges = 12 * 100 * (1 - (20 / 21) ** 45)
    assert amounts["mean"].sum() == pytest.approx(30 * within_edges, rel=0.15)
    assert rolled["mean"].to_numpy() == pytest.approx(months["mean"].to_numpy())
    for table, published in (("amounts", amounts), ("rollup", rolled)):
        in_sql = pd.read_sql(f"SELECT * FROM bdarma_{table}_latest", project.config.database.url)
        assert sorted(in_sql["q95"]) == sorted(published["q95"])
    pages = Path(project.config.lake) / "pages"
    assert 'href="reports/default.html"' in (pages / "overview.html").read_text()
    assert 'href="../overview.html#market=default"' in (pages / "reports" / "default.html").read_text()

    code = f"""
import sys, mlflow, pandas as pd
mlflow.set_tracking_uri({project.config.mlflow.tracking_uri!r})
model = mlflow.pyfunc.load_model("models:/bdarma-default@champion")
for table in ("amounts", "recognition"):
    model.predict(pd.DataFrame([dict(table=table, horizon=30, paths=200)])).to_parquet(table)
assert not [name for name in sys.modules if name.startswith(("cmdstanpy", "bdarma_ops.engine"))]
"""
    subprocess.run([sys.executable, "-c", code], cwd=project.folder, check=True)
    for table, published in (("amounts", amounts), ("recognition", months)):
        np.testing.assert_allclose(pd.read_parquet(project.folder / table)["q95"], published["q95"])


def test_each_run_publishes_its_reconciliation_which_the_workbook_joins_over_the_week(project):
    project.write_fees(rows := with_cancellations(bookings(120)))
    source = {"edges": list(SOURCE.edges)}
    project.configure(source=source, money={"planned_fees": 1000}, database={"url": "sqlite:///out.db"})
    for days in (7, 3, 0):
        ref = project.run(days_before_end(days))
        published = rollup(project.config, [ref])
    table = pd.read_parquet(ref.reconciliation_uri)
    assert set(table["previous_as_of_date"]) == {days_before_end(3)}
    in_sql = pd.read_sql("SELECT * FROM bdarma_reconciliation_latest", project.config.database.url)
    logged = pd.read_parquet(project.mlflow.download_artifacts(ref.run_id, "reconciliation.parquet", project.folder))
    assert sorted(in_sql["closing"]) == sorted(logged["closing"]) == sorted(project.latest("reconciliation")["closing"])

    week = pd.read_excel(published["workbook_uri"], "Reconciliation", engine="calamine")[["New", "Cancelled"]].iloc[-1]
    booked, gone = (
        rows["amount"][rows[name].between(str(days_before_end(6)), str(END))].sum()
        for name in ("booked_on", "cancelled_on")
    )
    assert week.tolist() == pytest.approx([booked, -gone])


def test_markets_that_are_held_or_fail_enter_with_their_last_forecast_and_say_why(project):
    project.write_fees(pd.concat([small_fees().assign(market=name) for name in ("good", "held", "unfit")]))
    project.configure(money={"planned_fees": 1000}, rollup={"groups": {"sound": ["good"]}})
    for ref in ingest(project.config, days_before_end(7)):
        run_daily(project.config, ref)
    project.configure(overrides={"held": {"gate": {"max_shift": 1e-6}}, "unfit": {"money": {"edges": [0, 30]}}})
    good, held, unfit = refs = ingest(project.config)
    run_daily(project.config, good)
    for ref, error in ((held, ForecastHeldError), (unfit, InputError)):
        with pytest.raises(error):
            run_daily(project.config, ref)
    page = Path(rollup(project.config, refs)["overview_uri"]).read_text()

    rows = project.latest("rollup").groupby("market_group").first()
    assert rows["stale_markets"].to_dict() == {"all": 2, "sound": 0}
    assert rows["note"]["all"].startswith(
        "held enters as of 2024-06-23 (held). unfit enters as of 2024-06-23 (failed)."
    )
    assert rows["mean"]["all"] > 2 * rows["mean"]["sound"]
    for words in (
        "The gate held the forecast as of 2024-06-30 back",
        "Set money.edges",
        "Its figures are those of 23 Jun 2024",
    ):
        assert words in page


def test_months_are_scored_beside_pickup_in_monitoring_the_report_and_the_challengers_description(project):
    rows = bookings(480)
    rows.loc[(rows["booked_on"].dt.day_of_week > 4) & (rows.index % 2 == 0), "recognized_on"] += pd.Timedelta(days=10)
    project.write_fees(rows)
    selection = {"lfo": {"min_days": 450, "draws": 100}, "backtest": {"origins": 1, "comparators": []}}
    project.configure(
        source={"edges": list(SOURCE.edges)},
        money={},
        model={"p": 0, "weekly_pairs": 0, "yearly_pairs": 0},
        forecast={"horizon": 62},
        selection=selection | {"search": {"candidates": [{"weekly_pairs": 3}]}},
    )
    project.run(dt.date(2024, 4, 30))
    ref = project.run()
    metrics = project.mlflow.get_run(ref.run_id).data.metrics
    assert metrics["monitoring.months.published.months"] == metrics["monitoring.months.pickup.months"] == 2
    assert "Too few to judge by" in report_of(project, ref).split("As published")[1]

    ref = project.select()
    error = project.mlflow.get_run(ref.run_id).data.metrics["backtest.months.challenger.error"]
    assert 0 < error < 0.3
    assert "challenger alone" in report_of(project, ref)
    assert "or the months, quarters and years, which use no model" in project.versions()[-1].description


def test_removing_money_withdraws_it_from_the_latest_tables(project):
    project.configure(money={"planned_fees": 1000}, database={"url": "sqlite:///out.db"})
    tables = Path(project.config.lake) / "tables"

    def latest():
        in_sql = pd.read_sql("SELECT * FROM bdarma_recognition_latest", project.config.database.url)
        return len(in_sql), {path.parts[-3] for path in tables.glob("*/latest/*.parquet")}

    project.run(days_before_end(1))
    assert latest() == (5, {"forecasts", "amounts", "recognition", "reconciliation", "days", "waterfall"})
    project.configure(money=None)
    project.run()
    assert latest() == (0, {"forecasts"})
    project.run(days_before_end(1))
    assert not list(tables.glob("recognition/*/*/*.parquet"))
    project.configure(money={"planned_fees": 1000})
    project.run(days_before_end(1))
    assert latest() == (0, {"forecasts"})
    assert len(list(tables.glob("recognition/history/*/*.parquet"))) == 1


def test_a_month_far_above_its_history_is_doubted_by_the_command_and_held_in_the_pipeline(project):
    project.configure(money={"planned_fees": 1e8})
    with pytest.raises(ForecastHeldError, match=r"July 2024.* far outside .*gate.max_month_ratio"):
        project.run()
    assert not list(Path(project.config.lake).glob("tables/recognition/*"))
    months = ["--planned-fees", 1e8, "--recognition", "months.csv", "--horizon", 30]
    done = bdarma("forecast", "fees.csv", "-o", "out.csv", *months, cwd=project.folder)
    assert done.returncode == 0
    assert "Doubt this forecast: July 2024" in done.stderr
