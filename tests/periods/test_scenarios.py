import datetime as dt
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.config import Config
from bdarma_ops.data.months import fit_to
from bdarma_ops.errors import InputError
from bdarma_ops.model.forecasting.summary import QUANTILES
from bdarma_ops.monthly.groups.rollup import Member, roll_up
from bdarma_ops.periods.adjustments import Adjustment
from bdarma_ops.workflow.periods import check_periods, review_of
from tests.lakes import fees
from tests.monthly.examples import unplanned
from tests.periods.test_landings import DAY, member

FIGURES, KEYS = ["mean", *QUANTILES], ["market", "period"]
IN_EUROS = {"rollup": {"currency": "EUR", "rates": {"USD": 0.5}, "groups": {"abroad": ["b"]}}}


def row(first, last, percent=math.nan, amount=math.nan, market="all", scenario="s"):
    days = map(dt.date.fromisoformat, (first, last))
    return Adjustment(scenario, market, *days, percent, amount, "Why", where=f"row {first} {market} {percent}")


def cancelling():
    """A market that expects to lose most of what is booked and of what is to come."""
    own = member("a").projection
    stands = fit_to(own.booked, len(own.to_add)) + own.to_add
    return Member("a", replace(own, to_cancel=0.8 * stands))


def both(rows, members=None, **settings):
    """The forecast, and the scenario."""
    config, members = Config(source={}, **settings), members or [member("a")]
    review = review_of(config, members, roll_up(members, config.rollup, np.datetime64(DAY), 0), DAY, adjustments=rows)
    return (table.set_index(KEYS).sort_index() for table in (review.periods, review.scenarios))


def test_nought_changes_nothing():
    forecast, scenario = both([row("2024-01-01", "2025-12-31", 0), row("2024-07-01", "2024-07-31", amount=0)])
    pd.testing.assert_frame_equal(scenario[forecast.columns], forecast, check_exact=True)


def test_a_percentage_is_of_the_bookings_still_to_come_in_its_own_days():
    forecast, scenario = both([row("2024-07-01", "2024-07-31", -10)])
    moved = scenario.index[scenario["adjustment"] != 0]
    assert set(moved.get_level_values("period")) == {"Jul 2024", "Q3 2024", "2024"}
    assert list(scenario["adjustment"][moved]) == pytest.approx([-0.1 * forecast["to_book"]["a", "Jul 2024"]] * 6)
    pd.testing.assert_frame_equal(scenario[forecast.columns].drop(moved), forecast.drop(moved), check_exact=True)
    before, after = (table.loc["a", "Jul 2024"] for table in (forecast, scenario))
    assert list(after[FIGURES] - after["booked"]) == pytest.approx(list(0.9 * (before[FIGURES] - before["booked"])))
    assert after["reason"] == "Why (-10%)"


@pytest.mark.parametrize("percent", [-10, -100])
def test_fewer_bookings_raise_no_figure_even_where_more_is_to_cancel_than_to_come(percent):
    forecast, scenario = both([row("2024-01-01", "2025-12-31", percent)], [cancelling()])
    assert forecast["to_book"]["a", "May 2024"] < 0
    assert (scenario[FIGURES] <= forecast[FIGURES] + 1e-6).all(axis=None)
    assert scenario["mean"]["a", "May 2024"] < forecast["mean"]["a", "May 2024"]
    assert (scenario["mean"] >= scenario["recognised"] - 1e-6).all()
    coming = [table["to_book"] + table["to_cancel"] for table in (forecast, scenario)]
    assert list(coming[1]) == pytest.approx(list((1 + percent / 100) * coming[0]), abs=1e-6)


def test_an_amount_counts_for_the_days_that_are_left_and_moves_the_chance_of_the_budget(tmp_path):
    (path := tmp_path / "budget.csv").write_text("period,amount\n2024-06,40000\n")
    rows = [row("2024-05-01", "2024-05-31", amount=3100), row("2024-06-01", "2024-06-30", amount=50_000)]
    forecast, scenario = both([*rows, row("2024-04-01", "2024-04-30", amount=7)], periods={"budget": str(path)})
    moved = (scenario[FIGURES] - forecast[FIGURES]).loc["a"]
    for period, amount in {"Apr 2024": 0, "May 2024": 1100, "Jun 2024": 50_000, "Q2 2024": 51_100}.items():
        assert list(moved.loc[period]) == pytest.approx([amount] * len(FIGURES))
    assert (forecast["chance"]["a", "Jun 2024"], scenario["chance"]["a", "Jun 2024"]) == (0, 1)
    assert scenario["gap"]["a", "Jun 2024"] == pytest.approx(scenario["mean"]["a", "Jun 2024"] - 40_000)


def test_groups_add_up_in_their_currency():
    rows = [
        row("2024-07-01", "2024-07-31", amount=1000),
        row("2024-08-01", "2024-08-31", amount=1000, market="b"),
        row("2024-09-01", "2024-09-30", amount=1000, market="abroad"),
        row("2024-10-10", "2024-11-20", -20),
    ]
    _, scenario = both(rows, [member("a"), member("b", 1, "USD")], **IN_EUROS)
    moved = scenario["adjustment"].unstack("market")
    assert list(moved["all"]) == pytest.approx(list(moved["a"] + 0.5 * moved["b"]))
    assert list(moved["all"][["Jul 2024", "Aug 2024", "Sep 2024"]]) == pytest.approx([1000, 500, 1000])
    assert moved["a"]["Jul 2024"] > moved["a"]["Sep 2024"] == 0


def test_scenarios_do_not_touch_each_other_and_overlapping_percentages_add_up():
    july = ("2024-07-01", "2024-07-31")
    forecast, scenario = both(
        [row(*july, -10), row(*july, -5), row(*july, -60, scenario="t"), row(*july, -70, scenario="t")]
    )
    moved = scenario.loc["a", "Jul 2024"].set_index("scenario")["adjustment"] / forecast["to_book"]["a", "Jul 2024"]
    assert moved.to_dict() == pytest.approx({"s": -0.15, "t": -1})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"market": "lisbn"}, "the adjustment is for 'lisbn', no market or group. Did you mean 'lisbon'"),
        ({"market": "lisbon", "currency": "GBP"}, "the adjustment is in GBP, but 'lisbon' is in EUR"),
        ({}, "the amount needs a market"),
    ],
)
def test_a_row_that_does_not_fit_the_markets_is_refused(changes, message):
    currencies, rows = (
        {"lisbon": "EUR", "miami": "USD"},
        [replace(row("2024-07-01", "2024-07-31", amount=5), **changes)],
    )
    with pytest.raises(InputError, match=message):
        check_periods(Config(source={}), list(currencies), currencies, DAY, rows)


def test_a_scenario_moves_the_same_paths_in_a_calendar_of_weeks():
    market = Member("a", replace(unplanned(fees(), DAY), market="a"))
    forecast, scenario = both([row("2024-05-21", "2024-12-31", amount=225)], [market], periods={"calendar": "4-4-5"})
    moved = (scenario[FIGURES] - forecast[FIGURES]).loc["a", "P7 FY2024"]
    assert list(moved) == pytest.approx([28] * len(FIGURES))
