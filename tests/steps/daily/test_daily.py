import io
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

from bdarma_ops.errors import ForecastHeldError, InputError
from bdarma_ops.steps.daily.ingest import ingest
from bdarma_ops.steps.daily.validate import validate
from bdarma_ops.steps.pipelines import run_backtest, run_daily
from tests.projects import END, days_before_end, small_fees

COLUMNS = "market as_of_date target_date horizon bucket bucket_index mean q025 q05 q25 q50 q75 q95 q975"


def test_a_run_publishes_logs_and_registers_and_a_rerun_adds_nothing(project, tmp_path):
    project.configure(
        money={"planned_fees": 1000}, forecast={"export_paths": True}, database={"url": "sqlite:///out.db"}
    )
    ref = project.run()
    table = project.latest()
    assert list(table) == [*COLUMNS.split(), "model_version", "run_id"]
    assert (len(table), set(table["as_of_date"]), set(table["run_id"])) == (90, {END}, {ref.run_id})
    np.testing.assert_allclose(table.groupby("target_date")["mean"].sum(), 1)
    assert project.latest("recognition")["to_book"].sum() == pytest.approx(30_000)
    assert len(pd.read_sql("SELECT * FROM bdarma_recognition_latest", project.config.database.url)) == 4
    files = f"{project.config.lake}/tables/forecasts/history/*/*.parquet"
    assert duckdb.execute("SELECT COUNT(*) FROM read_parquet(?)", [files]).fetchone() == (90,)

    (run,) = project.runs()
    artifacts = Path(run.info.artifact_uri)
    assert (run.info.status, run.data.tags["gate"], run.data.tags["model_version"]) == ("FINISHED", "passed", "1")
    assert run.data.params["data_fingerprint"] == ref.data
    assert len(pd.read_parquet(run.data.params["data_uri"])) == 450
    assert run.data.metrics["max_rhat"] < run.data.metrics["rhat_limit"]
    assert json.loads((artifacts / "validation/validation.json").read_text())["success"]
    assert {"forecast.png", "report.html", "paths.parquet", "index.html"} <= {
        path.name for path in artifacts.rglob("*")
    }
    assert not list(artifacts.rglob("*.pkl"))
    assert project.aliases() == {"champion": "1"}

    assert project.run().run_id == ref.run_id
    pd.testing.assert_frame_equal(project.history(), table)
    assert (len(project.runs()), len(project.versions())) == (1, 1)

    code = (
        "import sys; sys.modules['cmdstanpy'] = None; import mlflow, pandas as pd;"
        "model = mlflow.pyfunc.load_model('models:/bdarma-default@champion');"
        "model.predict(pd.DataFrame({'horizon': [30], 'paths': [200]})).to_parquet('served.parquet')"
    )
    environment = {"MLFLOW_TRACKING_URI": project.config.mlflow.tracking_uri, "MLFLOW_DISABLE_TELEMETRY": "true"}
    environment["PYTHONPATH"] = os.environ.get("PYTHONPATH", "")
    subprocess.run([sys.executable, "-c", code], env=environment, cwd=tmp_path, check=True)
    np.testing.assert_allclose(pd.read_parquet(tmp_path / "served.parquet")["q95"], table["q95"])


def test_a_backfill_sees_no_later_data_and_later_runs_score_earlier_forecasts(project):
    newest = project.run()
    backfill = project.run(days_before_end(10))
    assert set(project.latest()["run_id"]) == {newest.run_id}
    assert (len(project.versions()), backfill.model_version) == (1, "1")

    fees = project.fees.copy()
    fees.iloc[-5:, 1:] = fees.iloc[-5:, :0:-1].to_numpy()
    project.write_fees(fees)
    assert project.run(days_before_end(10)).run_id == backfill.run_id

    corrected = project.run(override_gate="the last days are odd on purpose")
    run = project.mlflow.get_run(corrected.run_id)
    assert project.mlflow.get_run(newest.run_id).data.tags["superseded_by"] == corrected.run_id
    assert "2024-06-30 is surprising" in run.data.tags["monitoring"]
    assert run.data.metrics["monitoring.coverage_90.all"] < 0.8
    assert set(project.latest()["run_id"]) == {corrected.run_id}


def test_a_failed_validation_stops_that_market_before_the_fit(project):
    bad, names = small_fees(), ["../=Côte d'Azur", "bad"]
    bad.iloc[100, 2] = -4.0
    fees = pd.concat([small_fees().assign(market=names[0]), bad.assign(market=names[1])])
    project.write_fees(fees.rename(columns={"lead_060_089": '=a/b "c"'}))
    refs = {ref.market: ref for ref in ingest(project.config)}
    with pytest.raises(InputError, match=r"fees.csv, row 252: on 2024-05-12, bucket 'lead_030_059' is negative"):
        run_daily(project.config, refs["bad"])
    (docs,) = project.folder.glob("lake/runs/bad/*/*/data_docs.zip")
    assert "index.html" in zipfile.ZipFile(io.BytesIO(docs.read_bytes())).namelist()
    run_daily(project.config, refs[names[0]])
    assert [run.data.tags["market"] for run in project.runs()] == names[:1]
    assert set(project.latest()["market"]) == {names[0]}
    assert project.latest()["bucket"][2] == '=a/b "c"'


def test_the_gate_keeps_the_last_good_forecast_until_a_person_overrides_it(project):
    good = project.run(days_before_end(1))
    project.configure(gate={"max_shift": 1e-6})
    with pytest.raises(ForecastHeldError, match=r"moved between buckets.*--override-gate"):
        project.run()
    assert set(project.latest()["run_id"]) == {good.run_id}
    assert project.runs()[0].data.tags["gate"] == "held"
    forced = project.run(override_gate="a new pricing policy")
    assert set(project.latest()["run_id"]) == {forced.run_id}
    assert project.runs()[0].data.tags["gate_override"].endswith("a new pricing policy")


def test_retention_spares_what_is_registered_or_latest(project):
    project.configure(retention_days=5, database={"url": "sqlite:///out.db"})
    _, old, _ = (project.run(days_before_end(days)) for days in (20, 10, 0))
    kept = {days_before_end(20), END}
    assert set(project.history()["as_of_date"]) == kept
    assert {run.data.tags["as_of_date"] for run in project.runs()} == set(map(str, kept))
    assert len(pd.read_sql("SELECT DISTINCT as_of_date FROM bdarma_forecasts", project.config.database.url)) == 2
    assert len(list(project.folder.glob("lake/runs/default/*"))) == 2
    assert not list(project.folder.glob(f"lake/allocations/default/{old.data}.parquet"))


def test_the_lake_can_be_an_object_store_and_gives_the_same_forecast(project, s3_bucket):
    project.run()
    local = project.latest()
    project.configure(lake=f"{s3_bucket}/prefix")
    assert project.run().table_uri.startswith("s3://lake/prefix/")
    pd.testing.assert_frame_equal(pd.read_parquet(f"{s3_bucket}/prefix/tables/forecasts/latest/default.parquet"), local)


def test_covariates_and_planned_fees_come_from_files(project):
    dates = pd.date_range(project.fees["date"][0], periods=180)
    sale = (np.arange(180) % 10 == 0).astype(float)
    pd.DataFrame({"date": dates, "sale": sale, "amount": np.arange(180)}).to_csv(
        project.folder / "plan.csv", index=False
    )
    project.write_fees(project.fees.assign(lead_030_059=project.fees["lead_030_059"] * 2 ** sale[:150]))
    project.configure(covariates="plan.csv", model={"mean_covariates": ["sale"]}, money={"planned_fees": "plan.csv"})
    project.run()
    means = project.latest().pivot(index="horizon", columns="bucket_index", values="mean")
    assert (means[1] / means[0])[[1, 11, 21]].mean() / (means[1] / means[0]).median() == pytest.approx(2, rel=0.1)
    assert project.latest("recognition")["to_book"].sum() == pytest.approx(sum(range(150, 180)))
    project.configure(forecast={"horizon": 31})
    with pytest.raises(InputError, match="no value on 1 days, from 2024-07-31"):
        project.run()


def test_a_backtest_is_logged_with_its_comparators(project):
    project.configure(selection={"backtest": {"origins": 2, "spacing_days": 20}})
    run_backtest(project.config, project.ingest())
    (run,) = project.runs("backtest")
    table = pd.read_csv(Path(run.info.artifact_uri) / "backtest.csv")
    assert table["model"].unique().tolist() == ["configured", "DARMA", "tVARMA", "last year's mean"]
    assert run.data.metrics["backtest.configured.frmse"] == pytest.approx(table["frmse"][0])


def test_both_hotels_are_ingested_from_their_bookings_and_pass_validation(project, shared_data):
    project.configure(source={"path": str(shared_data / "hotel_bookings.csv.gz")})
    refs = [validate(project.config, ref) for ref in ingest(project.config)]
    assert [ref.market for ref in refs] == ["city", "resort"]
    assert all({"cut_off_start", "cut_off_end"} <= {note.kind for note in ref.notes} for ref in refs)
