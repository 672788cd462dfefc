import pandas as pd
import pytest
from typer.testing import CliRunner

from bdarma_ops.cli.app import app
from tests.monthly.worlds import stays


def test_weeks_are_among_the_periods_if_asked_for_and_are_the_sums_of_their_days(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (rows := stays(lambda dates: 8, "2023-06-01")).to_csv("fees.csv", index=False)
    options = "--as-of 2025-03-12 --horizon 60 --days d.csv --periods p.csv --weeks --week-ends-on Sun --capacity 9000"
    pages = "--overview o.html --workbook w.xlsx"
    result = CliRunner().invoke(app, f"months fees.csv -o m.csv {options} {pages}")
    assert result.exit_code == 0, result.output
    weeks, days = pd.read_csv("p.csv").query("kind == 'week'").set_index("ends_on"), pd.read_csv("d.csv")
    assert (weeks.index[0], weeks.index[-1]) == ("2025-02-16", "2025-05-11")

    def recognised(first, last):
        return rows["amount"][rows["recognized_on"].between(first, last)].sum()

    week = weeks.loc["2025-03-16"]
    assert week["period"] == "Week to 16 Mar 2025"
    assert week["mean"] == pytest.approx(recognised("2025-03-10", "2025-03-12") + days["mean"][:4].sum(), abs=0.05)
    assert week["last_year"] == pytest.approx(recognised("2024-03-11", "2024-03-17"))
    assert days["q05"][4:11].sum() < weeks["q05"]["2025-03-23"] < weeks["mean"]["2025-03-23"]
