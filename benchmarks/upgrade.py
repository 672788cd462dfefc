"""A synthetic project that the release made, with a champion, months and SQL tables, runs on in this checkout."""

import io
import tempfile
from pathlib import Path

import pandas as pd
import yaml

from bdarma_ops.data.synthetic import simulate_fees
from benchmarks import release

DAYS = ("2024-06-29", "2024-06-30")
SETTINGS = {
    "source": {"path": "fees.csv"},
    "database": {"url": "sqlite:///tables.db"},
    "money": {"planned_fees": 1000},
    "selection": {"search": {"orders": [[1, 0]], "presets": []}, "backtest": {"origins": 1}},
}


def command(tree: Path, project: Path, name: str, day: str) -> pd.DataFrame:
    return pd.read_csv(io.StringIO(release.run(tree, release.BDARMA, name, "-c", project, "--as-of", day)))


def table(project: Path, name: str) -> pd.DataFrame:
    return pd.read_sql_table(f"bdarma_{name}", f"sqlite:///{project}/tables.db")


def main() -> None:
    trees = release.trees()
    with tempfile.TemporaryDirectory() as name:
        project = Path(name)
        simulate_fees(500, 4, pd.Timestamp(DAYS[1]).date()).to_csv(project / "fees.csv", index=False)
        (project / "bdarma.yaml").write_text(yaml.safe_dump(SETTINGS))
        command(trees["release"], project, "run", DAYS[0])
        before = {name: table(project, name) for name in ("forecasts", "recognition")}
        stored = {path: path.read_bytes() for path in project.glob("lake/tables/*/history/*/*")}
        earlier = pd.read_parquet(project / "lake/tables/forecasts/latest")

        assert command(trees["now"], project, "run", DAYS[1])["model_version"].tolist() == [1]
        assert all(path.read_bytes() == content for path, content in stored.items())
        for name, rows in before.items():
            pd.testing.assert_frame_equal(table(project, name)[: len(rows)], rows)
            assert set(table(project, f"{name}_latest")["as_of_date"]) == {pd.Timestamp(DAYS[1])}
        both = earlier.merge(pd.read_parquet(project / "lake/tables/forecasts/latest"), on=["target_date", "bucket"])
        print(
            f"The champion ran on. Its shares moved by {(both['mean_x'] - both['mean_y']).abs().mean():.4f} on average."
        )
        print(command(trees["now"], project, "select", DAYS[1])[["candidate", "champion", "status", "elpd"]])


if __name__ == "__main__":
    main()
