"""Synthetic projects that each release made run on after `pip install --upgrade`, with their stored rows whole.

    python -m benchmarks.upgrade [COMMIT ...]

Each release's wheel is built from its commit and installed in an environment of its own, which borrows this one's
libraries. It runs a wide project and a bookings project for two days. This checkout's wheel then runs the third.
"""

import io
import os
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from bdarma_ops.data.synthetic import simulate_fees

CHECKOUT = Path(__file__).resolve().parents[1]
RELEASES = ("98d95f6", "ca82fdf", "859b506")
*EARLIER, TODAY = pd.date_range(end="2024-06-30", periods=3)
TABLES = ("forecasts", "amounts", "recognition", "rollup")
SETTINGS = {
    "database": {"url": "sqlite:///tables.db"},
    "model": {"weekly_pairs": 1, "yearly_pairs": 0},
    "forecast": {"horizon": 90},
    "selection": {"search": {"candidates": [{"p": 0}]}, "lfo": {"min_days": 470}, "backtest": {"origins": 1}},
}


def bookings(days: int = 500, per_day: int = 40) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    booked_on = pd.date_range(end=TODAY, periods=days).repeat(per_day)
    leads = pd.to_timedelta(rng.geometric(1 / 21, len(booked_on)) % 90, "D")
    amounts = rng.gamma(2, 50, len(booked_on)).round(2)
    return pd.DataFrame({"booked_on": booked_on, "recognized_on": booked_on + leads, "amount": amounts})


def unpack(commit: str, folder: Path) -> Path:
    folder.mkdir(parents=True)
    archive = subprocess.check_output(["git", "archive", commit], cwd=CHECKOUT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder


def wheel_of(tree: Path, folder: Path) -> Path:
    """The platform wheel, where the tree can build one."""
    if (tree / "plugins/bdarma_ops/engine/wheel.py").exists():
        command = ["bdarma_ops.engine.wheel", tree, folder]
    else:
        command = ["pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, tree]
    subprocess.run([sys.executable, "-m", *command], env=os.environ | {"PYTHONPATH": f"{tree}/plugins"}, check=True)
    (wheel,) = folder.glob("*.whl")
    return wheel


class Environment:
    def __init__(self, folder: Path) -> None:
        venv.create(folder, symlinks=True)
        (packages,) = folder.glob("lib/*/site-packages")
        (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
        self._bin = folder / "bin"

    def upgrade_to(self, wheel: Path) -> None:
        # pip would take this checkout, among the borrowed libraries, for an installed release.
        first = [] if (self._bin / "bdarma").exists() else ["--ignore-installed", "--no-deps"]
        self._run("python", "-m", "pip", "install", "--no-index", "--upgrade", *first, wheel)
        installed = self._run("python", "-c", "from importlib.metadata import version; print(version('bdarma-ops'))")
        assert installed.strip() == wheel.name.split("-")[1]

    def bdarma(self, command: str, project: Path, day: pd.Timestamp) -> pd.DataFrame:
        return pd.read_csv(io.StringIO(self._run("bdarma", command, "-c", project, "--as-of", day.date())))

    def _run(self, program: str, *arguments: object) -> str:
        done = subprocess.run([self._bin / program, *map(str, arguments)], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr[-2000:]
        return done.stdout


class Project:
    def __init__(self, folder: Path, fees: pd.DataFrame, settings: dict) -> None:
        folder.mkdir()
        (folder / "bdarma.yaml").write_text(yaml.safe_dump(SETTINGS | settings))
        self.folder, self.fees = folder, fees

    def run(self, environment: Environment, day: pd.Timestamp) -> pd.DataFrame:
        """On that day's export."""
        self.fees[pd.to_datetime(self.fees.iloc[:, 0]) <= day].to_csv(self.folder / "fees.csv", index=False)
        return environment.bdarma("run", self.folder, day)

    def sql(self, name: str) -> pd.DataFrame:
        table = pd.read_sql_table(f"bdarma_{name}", f"sqlite:///{self.folder}/tables.db")
        return table.sort_values(list(table), ignore_index=True)

    def history(self) -> dict[Path, bytes]:
        return {path: path.read_bytes() for name in TABLES for path in self.folder.glob(f"lake/*/{name}/history/*/*")}

    def check_upgrade(self, environment: Environment) -> str:
        files = self.history()
        before = {name: self.sql(name) for name in {path.parents[2].name for path in files}}
        assert {"forecasts", "recognition"} <= before.keys()
        assert self.run(environment, TODAY)["model_version"].tolist() == [1]
        assert files.items() <= self.history().items()
        for name, rows in before.items():
            after = self.sql(name)
            kept = after.loc[after["as_of_date"] < TODAY, list(rows)]
            pd.testing.assert_frame_equal(kept.sort_values(list(rows), ignore_index=True), rows)
            assert set(self.sql(f"{name}_latest")["as_of_date"]) == {TODAY}
            assert len(pd.read_parquet(self.folder / f"lake/tables/{name}/history")) == len(after)
        if "recognized_on" in self.fees:
            self._check_booked()
        assert "scored" in set(environment.bdarma("select", self.folder, TODAY)["status"])
        return f"{sum(map(len, before.values())):,} rows of {len(before)} tables and {len(files)} files are whole"

    def _check_booked(self) -> None:
        """Each booking counts once, whichever release stored its day."""
        ahead = self.fees[self.fees["recognized_on"] > TODAY]
        expected = ahead.groupby(ahead["recognized_on"].dt.to_period("M").dt.start_time)["amount"].sum()
        booked = self.sql("recognition_latest").set_index("month")["booked"]
        np.testing.assert_allclose(booked, expected.reindex(booked.index, fill_value=0), atol=0.005)


def check(commit: str, new_wheel: Path, folder: Path) -> None:
    old_wheel = wheel_of(unpack(commit, folder / "source"), folder / "wheel")
    environment = Environment(folder / "venv")
    environment.upgrade_to(old_wheel)
    source, plan = {"path": "fees.csv"}, {"planned_fees": 4000}
    # The first release has months only under a plan.
    of_bookings = {"source": source | {"edges": [0, 10, 30, 90]}, "money": plan if commit == RELEASES[0] else {}}
    projects = [
        Project(
            folder / "wide", simulate_fees(500, 4, TODAY.date(), yearly_pairs=0), {"source": source, "money": plan}
        ),
        Project(folder / "bookings", bookings(), of_bookings),
    ]
    for project in projects:
        for day in EARLIER:
            project.run(environment, day)
    environment.upgrade_to(new_wheel)
    print(f"{commit}: {old_wheel.name} to {new_wheel.name}", flush=True)
    for project in projects:
        print(f"  {project.folder.name}: {project.check_upgrade(environment)}, and the champion ran on.", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        new_wheel = wheel_of(CHECKOUT, Path(name) / "wheel")
        # The releases up to 859b506 compile only on this CmdStan. The new wheel is built, and needs none.
        os.environ["BDARMA_CMDSTAN_SOURCE"] = "pypi"
        os.environ.pop("CMDSTAN", None)
        for commit in sys.argv[1:] or RELEASES:
            check(commit, new_wheel, Path(name) / commit)


if __name__ == "__main__":
    main()
