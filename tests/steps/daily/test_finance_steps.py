"""Closes and scenarios in a project, day after day."""

import datetime as dt

import pandas as pd
import pytest

from bdarma_ops.errors import InputError
from bdarma_ops.steps.daily.rollup import rollup
from tests.lakes import fees, publish
from tests.monthly.examples import bookings
from tests.projects import END

HEADER = "scenario,starts_on,ends_on,percent,amount,reason\n"


def in_sql(project, table):
    return pd.read_sql(f"SELECT * FROM bdarma_{table}_latest", project.config.database.url)


def test_a_closed_month_stays_and_its_correction_shows_in_every_table(project):
    def month(name):
        return project.latest("periods").query("not is_group").set_index("period").loc[name]

    rows = bookings(150).rename_axis("booking_id").reset_index().assign(cancelled_on=pd.NaT)
    project.write_fees(rows[rows["booked_on"] < str(END)])
    settings = {"source": {"edges": [0, 10, 45]}, "database": {"url": "sqlite:///out.db"}}
    project.configure(money={}, periods={"close_after_days": 5}, **settings)
    rollup(project.config, [project.run()])
    closed = month("May 2024")

    # The cancellations are dated before the close, and come after it.
    voided = rows.index[rows["recognized_on"] == "2024-05-10"][:3]
    rows.loc[voided, "cancelled_on"] = pd.Timestamp("2024-05-10")
    project.write_fees(rows)
    rollup(project.config, [project.run()])
    lost = pytest.approx(-rows["amount"][voided].sum())
    may, june = month("May 2024"), month("Jun 2024")
    assert (may["recognised"], may["closed"], may["corrections"]) == (closed["recognised"], True, 0)
    assert (june["closed"], june["corrections"]) == (False, lost)
    for table in ("reconciliation", "waterfall"):
        assert project.latest(table)["corrections"].sum() == in_sql(project, table)["corrections"].sum() == lost
    by_month = project.latest("waterfall").groupby("month")["amount"].sum()
    for period in (may, june, month("Jul 2024")):
        assert by_month[period["starts_on"]] == pytest.approx(period["recognised"] + period["booked"])

    project.ingest(reset=True)
    assert not list((project.folder / "lake/postings").rglob("*.parquet"))


def test_an_adjustment_is_judged_as_it_was_published_before_its_period_began(project, caplog):
    def roll_up_on(day, rows):
        (project.folder / "adjustments.csv").write_text(HEADER + rows)
        publish(project.config, "default", day)
        rollup(project.config, [], day)
        return project.latest("periods").query("period == 'May 2024' and not is_group")["mean"].item()

    caplog.set_level("INFO")
    project.configure(money={}, periods={"adjustments": "adjustments.csv"}, database={"url": "sqlite:///out.db"})
    rows = fees()
    actual = rows["amount"][rows["recognized_on"].between("2024-05-01", "2024-05-31")].sum()
    miss = actual - roll_up_on(dt.date(2024, 4, 30), "")
    assert not (project.folder / "lake/tables/scenarios").exists()

    may = "{},2024-05-01,2024-05-31,,{:.2f},Why\n".format
    roll_up_on(dt.date(2024, 4, 30), may("Right", miss) + may("Wrong", -miss))
    assert in_sql(project, "verdicts")["helped"].isna().all()
    roll_up_on(dt.date(2024, 5, 20), may("Wrong", miss))
    roll_up_on(END, may("Wrong", miss))
    for table in (project.latest("verdicts"), in_sql(project, "verdicts")):
        judged = table.query("period == 'May 2024' and market == 'default'").set_index("scenario")
        assert judged["helped"].to_dict() == {"Right": True, "Wrong": False}
        assert judged.loc["Right", ["adjusted", "actual"]].tolist() == pytest.approx([actual] * 2, abs=0.01)
    (note,) = in_sql(project, "scenarios").query("period == 'May 2024' and market == 'default'")["note"]
    assert note.startswith("The adjustment did not help: as of 2024-04-30")
    assert "The adjustment helped" in caplog.text


def test_a_bad_file_of_adjustments_stops_the_ingest(project):
    (project.folder / "adjustments.csv").write_text(HEADER + "Low,2024-07-01,2024-07-31,,,Why\n")
    project.configure(money={}, periods={"adjustments": "adjustments.csv"})
    with pytest.raises(InputError, match="row 2: it has neither"):
        project.ingest()
