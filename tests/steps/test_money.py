from pathlib import Path

import pandas as pd

from tests.projects import days_before_end


def test_removing_money_withdraws_it_from_the_latest_tables(project):
    project.configure(money={"planned_fees": 1000}, database={"url": "sqlite:///out.db"})
    tables = Path(project.config.lake) / "tables"

    def latest():
        in_sql = pd.read_sql("SELECT * FROM bdarma_recognition_latest", project.config.database.url)
        return len(in_sql), {path.parts[-3] for path in tables.glob("*/latest/*.parquet")}

    project.run(days_before_end(1))
    assert latest() == (5, {"forecasts", "amounts", "recognition"})
    project.configure(money=None)
    project.run()
    assert latest() == (0, {"forecasts"})
    project.run(days_before_end(1))
    assert not list(tables.glob("recognition/*/*/*.parquet"))
    project.configure(money={"planned_fees": 1000})
    project.run(days_before_end(1))
    assert latest() == (0, {"forecasts"})
    assert len(list(tables.glob("recognition/history/*/*.parquet"))) == 1
