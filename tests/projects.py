"""A small synthetic project, and ways to run it and look at what it stored."""

import datetime as dt
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import yaml

from bdarma_ops.config import load_config
from bdarma_ops.data.synthetic import simulate_fees
from bdarma_ops.model.definition.spec import overlay

BDARMA = str(Path(sys.executable).with_name("bdarma"))
END = dt.date(2024, 6, 30)
QUICK = {
    "source": {"path": "fees.csv"},
    "model": {"weekly_pairs": 1},
    "sampler": {"chains": 2, "draws": 300, "warmup": 50, "min_ess": 30},
    "forecast": {"horizon": 30, "paths": 200},
    "airflow": {"retries": 0},
}


def days_before_end(days):
    return END - dt.timedelta(days)


def small_fees(days=150, buckets=3, seed=0):
    return simulate_fees(days, buckets, END, seed, yearly_pairs=0)


def bdarma(*arguments, **options):
    return subprocess.run([BDARMA, *map(str, arguments)], capture_output=True, text=True, **options)


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.1)
    return found


class Project:
    def __init__(self, folder, empty_mlflow):
        self.folder, self.path, self.settings = folder, folder / "bdarma.yaml", QUICK
        (folder / "mlflow").mkdir(parents=True)
        shutil.copy(empty_mlflow, folder / "mlflow" / "mlflow.db")
        self.write_fees(small_fees())
        self.configure()

    def write_fees(self, fees):
        self.fees = fees
        fees.to_csv(self.folder / "fees.csv", index=False)

    def configure(self, **changes):
        self.settings = overlay(self.settings, changes)
        self.path.write_text(yaml.safe_dump(self.settings))
        self.config = load_config(self.path)

    def ingest(self, as_of=None, **options):
        from bdarma_ops.steps.daily.ingest import ingest

        (ref,) = ingest(self.config, as_of, **options)
        return ref

    def run(self, as_of=None, **options):
        from bdarma_ops.steps.pipelines import run_daily

        return run_daily(self.config, self.ingest(as_of), **options)

    def select(self, as_of=None):
        from bdarma_ops.steps.pipelines import run_selection

        return run_selection(self.config, self.ingest(as_of))

    def latest(self, table="forecasts"):
        return pd.read_parquet(f"{self.config.lake}/tables/{table}/latest")

    def history(self):
        return pd.read_parquet(f"{self.config.lake}/tables/forecasts/history")

    @property
    def mlflow(self):
        from bdarma_ops.tracking.client import MlflowClient

        return MlflowClient(self.config.mlflow.tracking_uri, self.config.mlflow.tracking_uri)

    def runs(self, kind="daily"):
        experiment = self.mlflow.get_experiment_by_name(self.config.name)
        return self.mlflow.search_runs([experiment.experiment_id], f"tags.kind = '{kind}'") if experiment else []

    def versions(self):
        return sorted(self.mlflow.search_model_versions(), key=lambda version: (version.name, int(version.version)))

    def aliases(self):
        return {
            name: str(number) for name, number in self.mlflow.get_registered_model("bdarma-default").aliases.items()
        }
