"""The Python API and the one-shot commands, on markets that do and do not suit a model."""

import logging
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bdarma_ops
from bdarma_ops import FitError, InputError, ModelSpec, Money, Sampler, Source
from tests.monthly.examples import SOURCE, bookings, by_month, with_cancellations
from tests.projects import BDARMA, QUICK, bdarma, small_fees

BUSY = with_cancellations(bookings(150)).query("not cancelled_on > '2024-06-30'")
THIN = pd.DataFrame(
    {"booked_on": ["2024-04-14", "2024-05-02", "2024-05-04"], "recognized_on": "2024-07-20", "amount": 70.0}
)
ROWS = pd.concat([BUSY.assign(market="busy"), THIN.astype(BUSY.dtypes[list(THIN)]).assign(market="thin")])
OPTIONS = {"source": SOURCE, "horizon": 62, "as_of": "2024-06-30"}
MODEL = {"model": ModelSpec(**QUICK["model"]), "sampler": Sampler(**QUICK["sampler"])}
FIGURES = ["market", "month", "complete", "booked", "to_book", "to_cancel", "mean", "q05", "q95"]


@pytest.fixture(scope="module")
def result():
    return bdarma_ops.forecast(ROWS, **MODEL, **OPTIONS)


def test_the_months_alone_are_those_of_a_whole_forecast_and_of_a_fitted_model(result):
    months = bdarma_ops.months(ROWS, **OPTIONS)
    pd.testing.assert_frame_equal(months[FIGURES], result.months[FIGURES])
    assert list(months) == list(result.months)
    own = months[months["market"] == "busy"]
    due = BUSY[BUSY["cancelled_on"].isna() & (BUSY["recognized_on"] > "2024-06-30")]
    np.testing.assert_allclose(own["booked"], by_month(due, own["month"]), atol=1e-6)
    model = bdarma_ops.fit(ROWS, market="busy", source=SOURCE, money=Money(), **MODEL)
    pd.testing.assert_frame_equal(model.recognition(62)[FIGURES], own[FIGURES])
    assert len(repr(model).splitlines()) == 5


def test_a_thin_market_has_months_and_counts_in_the_sum_and_a_note_says_why_it_has_no_shares(result):
    assert set(result.shares["market"]) == set(result.amounts["market"]) == {"busy"}
    (note,) = result.notes.query("kind == 'missing_shares'").itertuples()
    assert (note.market, note.warning) == ("thin", False)
    july = result.months[result.months["month"].astype(str) == "2024-07-01"].set_index("market")["booked"]
    assert july["thin"] == 210
    assert result.rollup.loc[0, ["booked", "complete"]].tolist() == [pytest.approx(july.sum()), True]
    landed = result.periods.query("period == 'Jul 2024'").set_index("market")["mean"]
    assert landed["all"] == pytest.approx(landed["busy"] + landed["thin"])


def test_a_notebook_gets_a_short_repr_a_plot_and_the_overview(result, tmp_path):
    assert len(repr(result)) < 250
    assert "busy, thin" in repr(result)
    figure = result.plot("thin")
    assert max(bar.get_y() + bar.get_height() for bar in figure.axes[0].patches) >= 210
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert result.overview(tmp_path / "overview.html") == (tmp_path / "overview.html").read_text()
    with pytest.raises(InputError, match="Choose from all, busy, thin"):
        result.plot("thick")
    assert bdarma_ops.__version__ == bdarma("--version").stdout.strip()


def test_input_in_shares_gets_its_shares_and_says_why_it_has_no_months():
    fees = small_fees(60).set_index("date")
    shares = fees.div(fees.sum(axis=1), axis=0).reset_index()
    result = bdarma_ops.forecast(shares, horizon=5, **MODEL)
    assert (len(result.shares), len(result.plot().axes)) == (15, 3)
    for ask in (lambda: result.months, lambda: bdarma_ops.forecast(shares, money=Money())):
        with pytest.raises(InputError, match="The input is shares") as caught:
            ask()
        assert caught.value.code == "no_months"


@pytest.mark.parametrize("days_ahead", [0, 20])
def test_yearly_contracts_get_their_months_with_no_model(days_ahead):
    rng, booked_on = np.random.default_rng(0), pd.date_range("2022-01-01", "2024-06-30").repeat(3)
    starts = booked_on + pd.to_timedelta(rng.integers(0, days_ahead + 1, len(booked_on)), "D")
    rows = {
        "booked_on": booked_on,
        "recognized_on": starts,
        "ends_on": starts + pd.Timedelta(days=364),
        "amount": 365.0,
    }
    result = bdarma_ops.forecast(pd.DataFrame(rows), source=Source(spread="days", edges="auto"), horizon=92)
    assert result.shares.empty
    np.testing.assert_allclose(result.months["mean"][:3], 3 * 365 * np.array([31, 31, 30]), rtol=0.02)


def test_shares_that_fail_leave_the_months_and_a_warning():
    hopeless = Sampler(chains=2, draws=100, warmup=20, min_ess=100_000)
    result = bdarma_ops.forecast(BUSY, MODEL["model"], sampler=hopeless, **OPTIONS)
    assert result.shares.empty
    assert result.notes.query("kind == 'missing_shares'")["warning"].tolist() == [True]
    pd.testing.assert_frame_equal(result.months[FIGURES], bdarma_ops.months(BUSY, **OPTIONS)[FIGURES])
    with pytest.raises(FitError):
        bdarma_ops.fit(BUSY, MODEL["model"], sampler=hopeless, source=SOURCE, money=Money())


def test_python_meets_the_same_gate_as_the_commands(caplog):
    with caplog.at_level(logging.WARNING):
        bdarma_ops.months(BUSY, money=Money(planned_fees=1e8), **OPTIONS)
    assert "Doubt this forecast: July 2024" in caplog.text


@pytest.mark.slow
def test_the_command_writes_every_output_with_no_compiler_and_an_empty_cache(tmp_path):
    ROWS.to_csv(tmp_path / "fees.csv", index=False)
    outputs = {"output": "m.csv", "days": "d.parquet", "periods": "p.csv", "overview": "o.html", "workbook": "w.xlsx"}
    outputs |= {"backtest": "b.csv", "backtest-page": "b.html", "report": "r.html"}
    command = [BDARMA, "months", "fees.csv", "--edges=0,10,45", "--horizon=62", "--as-of=2024-06-30"]
    bare = {
        "PATH": str(Path(sys.executable).parent),
        "BDARMA_CACHE_DIR": str(tmp_path / "cache"),
        "HOME": str(tmp_path),
    }
    command += [f"--{name}={file}" for name, file in outputs.items()]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | bare, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not (tmp_path / "cache").exists()
    assert {*outputs.values(), "r-busy.html", "r-thin.html"} - {"r.html"} <= {path.name for path in tmp_path.iterdir()}
    months = pd.read_csv(tmp_path / "m.csv")
    np.testing.assert_allclose(months["mean"], bdarma_ops.months(ROWS, **OPTIONS)["mean"])
    assert pd.read_parquet(tmp_path / "d.parquet")["mean"].sum() == pytest.approx(months["mean"].sum())
    assert "Landings as of 2024-06-30" in done.stderr


def test_the_help_groups_its_options():
    text = bdarma("months", "--help").stdout
    assert text.index("Periods and budget:") < text.index("--budget") < text.index("How to read the input:")


@pytest.mark.parametrize("edges", ["auto", (0, 10, 45), (0, 100, 400)])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_few_bookings_count_whatever_the_edges_and_however_long_ago(count, edges):
    rows = pd.concat([ROWS[ROWS["market"] == "busy"], ROWS.tail(count)])
    months = bdarma_ops.months(rows, **OPTIONS | {"source": Source(edges=edges)})
    assert months["booked"][months["market"] == "thin"].sum() == 70 * count
    assert np.isfinite(months["q95"]).all()


def on_days(days):
    return pd.DataFrame({"booked_on": days, "recognized_on": days + pd.Timedelta(days=40), "amount": 100.0})


def test_a_thin_markets_long_silence_is_chance_and_a_busy_ones_is_a_gap():
    days = pd.date_range(end="2024-06-30", periods=300)
    days = days[(days < "2024-03-01") | (days > "2024-03-17")]
    thin = days[(np.random.default_rng(0).random(len(days)) < 0.7) | (days == days[-1])]
    assert bdarma_ops.months(on_days(thin), **OPTIONS)["booked"].sum() == 100 * (thin > "2024-05-21").sum()
    with pytest.raises(InputError, match="a gap of 17 missing days"):
        bdarma_ops.months(on_days(days), **OPTIONS)


@pytest.mark.parametrize("count", [3, 36])
def test_bookings_that_come_once_a_month_have_months_and_no_shares(count):
    result = bdarma_ops.forecast(on_days(pd.date_range(end="2024-06-01", periods=count, freq="MS")), **OPTIONS)
    assert result.shares.empty
    assert result.months["booked"].sum() == 100
    assert count == 3 or result.months["mean"][:2].sum() == pytest.approx(200, rel=0.3)
