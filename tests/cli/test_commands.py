import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import bdarma_ops
from bdarma_ops.config import load_config
from tests.projects import bdarma, small_fees


@pytest.fixture
def fees(tmp_path):
    small_fees().to_csv(tmp_path / "fees.csv", index=False)
    return tmp_path / "fees.csv"


def printed(result):
    assert result.returncode == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout))


def test_help_imports_nothing_heavy():
    code = "import sys, bdarma_ops.cli.app; print({'numpy', 'pandas', 'mlflow', 'airflow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
    assert "--date-order" in bdarma("forecast", "--help").stdout


def test_validate_prints_the_shares_as_read(tmp_path):
    (tmp_path / "f.csv").write_text(
        "Tag;Art;EUR\n02.01.2024;=b;3,0\n01.01.2024;a;1,5\n01.01.2024;=b;0\n02.01.2024;a;1\n"
    )
    options = ["--column", "date=Tag", "--column", "bucket=Art", "--date-order", "dmy", "--buckets", "a,=b"]
    result = bdarma("validate", tmp_path / "f.csv", "-o", "-", *options)
    assert result.stdout == "date,a,'=b\n2024-01-01,1.0,0.0\n2024-01-02,0.25,0.75\n"
    assert "too short to forecast" in result.stderr


def test_forecast_writes_each_output_and_agrees_with_the_python_api(fees, tmp_path):
    outputs = ["--report", "r.html", "--paths", "p.parquet", "--planned-fees", "100", "--recognition", "m.csv"]
    table = printed(
        bdarma("forecast", fees, "--as-of", "2024-06-01", "--horizon", 10, "--seed", 3, *outputs, cwd=tmp_path)
    )
    assert (len(table), table["target_date"][0]) == (30, "2024-06-02")
    assert pd.read_csv(tmp_path / "m.csv")["to_book"].sum() == pytest.approx(1000)
    assert len(pd.read_parquet(tmp_path / "p.parquet")) == 2000 * 30
    assert "lead_060_089" in (tmp_path / "r.html").read_text()

    bdarma_ops.fit(small_fees(), as_of="2024-06-01", seed=3).save(tmp_path / "model.npz")
    np.testing.assert_allclose(bdarma_ops.FittedModel.load(tmp_path / "model.npz").forecast(10)["q95"], table["q95"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["validate", "absent.csv"], "absent.csv"),
        (["forecast", "fees.csv", "-o", "out.xlsx"], "must end in .csv or .parquet"),
        (["forecast", "fees.csv", "-o", "fees.csv"], "is the input"),
        (["forecast", "fees.csv", "--horizon", "0"], "forecast.horizon"),
        (["forecast", "fees.csv", "--as-of", "June"], "Give a date"),
        (["forecast", "fees.csv", "--as-of", "2024-02-10"], "The history has 9 days with fees"),
        (["forecast", "fees.csv", "--market", "mars"], "no market 'mars'"),
        (["run", "-c", "absent.yaml"], "bdarma init"),
    ],
)
def test_bad_input_gets_one_message_and_exit_2(fees, arguments, message):
    result = bdarma(*arguments, cwd=fees.parent)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert "Traceback" not in result.stderr


def test_a_newcomers_project_runs_as_written_and_keeps_its_state_inside(tmp_path):
    assert bdarma("simulate", "-o", "f.parquet", "--days", 90, "--buckets", 3, cwd=tmp_path).returncode == 0
    assert bdarma("init", "my project", "--source", "f.parquet", cwd=tmp_path).returncode == 0
    (row,) = printed(bdarma("run", "-c", "my project/bdarma.yaml", cwd=tmp_path)).itertuples()
    assert len(pd.read_parquet(row.table_uri)) == 365 * 3
    assert sorted(path.name for path in tmp_path.iterdir()) == ["f.parquet", "my project"]
    assert printed(bdarma("promote", "--history", cwd=tmp_path / "my project"))["version"].tolist() == [1]
    assert "no challenger" in bdarma("promote", cwd=tmp_path / "my project").stderr
    assert bdarma("init", "my project", cwd=tmp_path).returncode == 2

    (tmp_path / "f.parquet").unlink()
    doctor = bdarma("doctor", "-c", "my project", cwd=tmp_path)
    assert [line.split(":")[0] for line in doctor.stdout.splitlines() if line.startswith("FAIL")] == ["FAIL  source"]


def test_every_commented_setting_of_a_new_config_is_valid(fees, tmp_path, monkeypatch):
    bdarma("init", tmp_path / "p", "--source", fees)
    head, _, tail = (tmp_path / "p/bdarma.yaml").read_text().partition("# markets:")
    lines = [line[2:] for line in f"# markets:{tail}".splitlines() if not line[2:3].isupper() and "`" not in line]
    (tmp_path / "p/bdarma.yaml").write_text(head + "\n".join(lines))
    monkeypatch.setenv("FORECASTS_DATABASE_URL", "sqlite://")
    assert load_config(tmp_path / "p").retention_days == 400


def test_real_data_gives_a_sane_year_with_no_options(shared_data):
    name = "hotel_daily_12buckets"
    history = pd.read_csv(shared_data / f"{name}.csv", index_col="date")
    table = printed(bdarma("forecast", shared_data / f"{name}.csv"))
    means = table.pivot(index="target_date", columns="bucket", values="mean")
    assert means.shape == (365, history.shape[1])
    shares = history.div(history.sum(axis=1), axis=0)
    rows = pd.read_csv(shared_data / "hotel_bookings.csv.gz").query("booked_on in @means.index[:28]")
    leads = (pd.to_datetime(rows["recognized_on"]) - pd.to_datetime(rows["booked_on"])).dt.days
    later = rows[leads < 365].groupby(["booked_on", (leads // 30).clip(upper=11)])["amount"].sum().unstack(fill_value=0)
    actual = later.div(later.sum(axis=1), axis=0).mean().to_numpy()
    assert (means[:28].mean() - actual).abs().sum() < (shares[-56:].mean() - actual).abs().sum()
    months = shares.groupby(shares.index.str[:7]).mean()
    assert means.mean().between(months.min(), months.max()).all()
