"""The figures of the booking that docs/architecture.md follows."""

import re
from pathlib import Path

import pandas as pd
import pytest

from tests.projects import bdarma

PAGE = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text()


@pytest.mark.slow
def test_the_booking_has_the_figures_that_the_page_gives(tmp_path):
    bdarma("simulate", "--bookings", "--days=800", "--end=2025-05-19", "-o", "fees.csv", cwd=tmp_path)
    outputs = ["--days=days.csv", "--periods=periods.csv"]
    done = bdarma("months", "fees.csv", "--edges=auto", *outputs, cwd=tmp_path)
    assert "'lead_030_059'" in done.stderr
    assert re.search(r"B\d{7},.*", PAGE)[0] in (tmp_path / "fees.csv").read_text().splitlines()

    day = pd.read_csv(tmp_path / "days.csv", index_col="date").loc["2025-06-13"]
    periods = pd.read_csv(tmp_path / "periods.csv", index_col="period")
    june, quarter = periods.loc["Jun 2025"], periods.loc["Q2 2025"]
    for exact in (day["booked"], june["booked"], quarter["recognised"], quarter["booked"]):
        assert f" {exact:,.2f} " in PAGE
    about = [float(text.replace(",", "")) for text in re.findall(r"about ([\d,]+) \|", PAGE)]
    assert about == pytest.approx([june["mean"], quarter["mean"]], rel=0.03)
