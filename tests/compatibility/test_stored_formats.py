"""What a release stored opens in every later one. The folders beside this file are never regenerated."""

import datetime as dt
import json
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.monthly.tables import recognition_table
from bdarma_ops.store.datasets import Datasets
from bdarma_ops.store.files import Files
from bdarma_ops.store.formats import FORMAT_VERSION
from bdarma_ops.store.ledgers import LedgerFile
from bdarma_ops.store.money_files import PublishedProjections, parse_money
from bdarma_ops.store.postings import PublishedPostings
from bdarma_ops.store.sql import SqlTarget
from bdarma_ops.store.tables import PublishedTable
from bdarma_ops.tracking import pyfunc
from bdarma_ops.workspace.merges import merges
from tests.books.lives import Project
from tests.monthly.examples import share_paths, with_shares

AS_OF = dt.date(2024, 6, 30)
FORMATS = [f"format_{version}" for version in range(1, FORMAT_VERSION + 1)]
EDGES = dict.fromkeys(FORMATS, (0, 10, 20, 45)) | {"format_1": (0, 30, 60, 90)}
PATHS = dict.fromkeys(FORMATS[2:], 200)


@pytest.fixture(params=FORMATS)
def stored(request, tmp_path):
    return shutil.copytree(Path(__file__).with_name(request.param), tmp_path / request.param)


def published(stored, table="forecasts"):
    return PublishedTable(Files(str(stored / "lake")), table, "default").read(AS_OF)


def test_the_lake_opens_and_its_scores_still_match_its_data(stored):
    files = Files(str(stored / "lake"))
    datasets = Datasets(files, "default")
    allocations = datasets.read(datasets.current_key())
    assert (allocations.amounts.shape, allocations.edges) == ((60, 3), EDGES[stored.name])
    series = pyfunc.FittedModel.load(stored / "model/data/posterior.npz")._posterior.problem.series
    (scores,) = (stored / "lake/lfo/default").iterdir()
    assert len(LedgerFile(files, "default", scores.stem, series).load().scores) == 10


@pytest.mark.parametrize("stored", ["format_1"], indirect=True)
def test_the_first_formats_months_hold_their_plan(stored):
    assert published(stored, "recognition")["to_book"].sum() == pytest.approx(5000)


def test_the_tables_open_and_take_a_new_date(stored):
    with sqlite3.connect(stored / "tables.db") as database:
        database.executescript((stored / "tables.sql").read_text())
    url, later = f"sqlite:///{stored}/tables.db", dt.date(2024, 7, 1)
    to_book = pd.read_sql("SELECT to_book FROM bdarma_recognition", url)["to_book"]
    assert published(stored, "recognition")["to_book"].sum() == pytest.approx(to_book.sum()) != 0

    SqlTarget(url, "bdarma").replace("default", later, {"forecasts": published(stored).assign(as_of_date=later)})
    assert len(pd.read_sql("SELECT * FROM bdarma_forecasts", url)) == 30
    assert set(pd.read_sql("SELECT * FROM bdarma_forecasts_latest", url)["as_of_date"]) == {str(later)}


def test_the_model_opens_with_its_specification_and_gives_the_published_forecast(stored):
    spec = json.loads((stored / "model/specification.json").read_text())["spec"]
    assert ModelSpec(**spec).model_dump(mode="json", include=set(spec)) == spec
    asked = pd.DataFrame({"horizon": [5], "paths": [PATHS.get(stored.name, 2000)]})
    table = pyfunc.mlflow.pyfunc.load_model(str(stored / "model")).predict(asked)
    np.testing.assert_allclose(table[["mean", "q50"]], published(stored)[["mean", "q50"]], atol=0.003)


@pytest.mark.parametrize("stored", FORMATS[1:], indirect=True)
def test_the_leads_the_outlook_and_the_models_money_give_the_published_months(stored):
    files, months = Files(str(stored / "lake")), published(stored, "recognition")
    datasets = Datasets(files, "default")
    assert len(datasets.read(datasets.current_key()).leads)
    model = pyfunc.FittedModel.load(stored / "model/data/posterior.npz")
    for table in (recognition_table(PublishedProjections(files, "default").read(AS_OF)), model.recognition(5)):
        np.testing.assert_allclose(table["booked"], months["booked"])
        np.testing.assert_allclose(table["mean"], months["mean"], rtol=0.01)


@pytest.mark.parametrize("stored", FORMATS[2:], indirect=True)
def test_the_books_still_know_their_bookings_by_id(stored):
    project, rows = Project(stored, edges=EDGES[stored.name]), pd.read_csv(stored / "last_export.csv")
    live = rows[rows["cancelled_on"].isna()]
    assert project.whole().changes.amounts.sum() == pytest.approx(live["amount"].sum())
    closing = published(stored, "reconciliation")["closing"].sum()
    assert closing == pytest.approx(live["amount"][live["recognized_on"] > str(AS_OF)].sum())
    moved = live.tail(3).assign(recognized_on="2024-08-20", amount=100, updated_at="2024-07-01 08:00:00")
    after = project.take(moved, covers="changes").changes.amounts.sum()
    assert after == pytest.approx(live["amount"][:-3].sum() + 300)


def test_a_money_model_of_the_third_format_with_two_seasons_gives_the_months_and_intervals_that_it_gave():
    folder = Path(__file__).with_name("format_3") / "seasonal"
    made = with_shares(parse_money((folder / "money.npz").read_bytes(), ""), share_paths("2024-06-20", 500))
    gave = pd.read_csv(folder / "recognition.csv").select_dtypes(float)
    np.testing.assert_allclose(recognition_table(made.projection)[list(gave)], gave, rtol=1e-4, atol=0.01)


@pytest.mark.parametrize("stored", FORMATS[3:], indirect=True)
def test_the_days_the_postings_and_the_record_of_merges_open(stored):
    days = pyfunc.FittedModel.load(stored / "model/data/posterior.npz").days(5, paths=200)
    np.testing.assert_allclose(days[["mean", "q95"]], published(stored, "days")[["mean", "q95"]], rtol=1e-4)
    periods = PublishedTable(Files(str(stored / "lake")), "periods", "groups").read(AS_OF).set_index("period")
    postings = PublishedPostings(Files(str(stored / "lake")), "default").read(AS_OF)
    assert postings.closed_through == np.datetime64("2024-05-31")
    assert periods["closed"]["May 2024"].all()
    assert "A synthetic example" in merges(Project(stored, edges=EDGES[stored.name]).config(), ()).to_csv()
