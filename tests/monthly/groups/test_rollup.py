from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from bdarma_ops.errors import InputError
from bdarma_ops.monthly.groups.dependence import MONTHS_AHEAD, PastErrors, correlations
from bdarma_ops.monthly.groups.rollup import Member, roll_up
from bdarma_ops.monthly.settings import Rollup
from bdarma_ops.monthly.tables import recognition_table
from tests.monthly.examples import bookings, planned_model, projection_of

AS_OF = np.datetime64("2024-03-20")
BASE = projection_of(bookings(), AS_OF)


def gaussian_market(name, correlation, seed, paths=2000, currency=None):
    """Each month has an sd of 100, and the past errors of any two markets have the given correlation."""
    common, own = (np.random.default_rng(each).standard_normal((3000, MONTHS_AHEAD)) for each in (99, seed))
    errors = PastErrors(np.arange(3000), np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own)
    surprises = np.random.default_rng(seed).normal(0, 100, (paths, len(BASE.months)))
    return Member(name, replace(BASE, market=name, currency=currency, errors=errors, surprises=surprises))


def rows(members, as_of=AS_OF, group="all", **settings):
    table = roll_up(members, Rollup(**settings), as_of, 0).table
    return table[table["market_group"] == group].reset_index(drop=True)


@pytest.mark.parametrize("correlation", [0, 0.4, 1])
def test_the_sum_is_as_wide_as_the_markets_dependence_makes_it(correlation):
    members = [gaussian_market(f"m{seed}", correlation, seed, paths=1000 * seed) for seed in range(1, 6)]
    for group, count in (("all", 5), ("pair", 2)):
        table = rows(members, group=group, groups={"pair": ["m1", "m2"]})
        sd = 100 * np.sqrt(count + count * (count - 1) * correlation)
        np.testing.assert_allclose(table["q95"] - table["q05"], 2 * 1.645 * sd, rtol=0.07)
        np.testing.assert_allclose(
            table["mean"], sum(recognition_table(member.projection)["mean"] for member in members[:count])
        )


@pytest.mark.parametrize(("common", "least", "most"), [(0, -0.1, 0.25), (0.6, 0.45, 0.75)])
@pytest.mark.slow
def test_past_errors_show_common_shocks_and_little_of_a_common_season(common, least, most):
    rng, dates = np.random.default_rng(0), AS_OF - np.arange(1500)[::-1]
    season = 1 + 0.5 * np.sin(2 * np.pi * np.arange(1500) / 365.25)
    shocks = rng.normal(0, 0.1, (9, 100)).repeat(15, axis=1)
    totals = season * np.exp(np.sqrt(common) * shocks[0] + np.sqrt(1 - common) * shocks[1:])
    markets = [pd.DataFrame({"date": dates, "0-9": each, "10-44": 2 * each}) for each in totals]
    found = correlations([planned_model(fees).expectation.errors for fees in markets])
    by_month_ahead = found[:, ~np.eye(8, dtype=bool)].mean(axis=1)
    assert ((least < by_month_ahead) & (by_month_ahead < most)).all()


def test_histories_too_short_to_tell_give_the_widest_sum_and_say_so():
    short = [Member(name, projection_of(bookings(40, str(AS_OF), seed), AS_OF)) for seed, name in enumerate("ab")]
    table = rows(short)
    np.testing.assert_allclose(
        table["q95"], sum(recognition_table(member.projection)["q95"] for member in short), rtol=0.01
    )
    assert "too short" in table["note"][0]


def test_a_held_market_enters_with_what_is_left_of_its_last_forecast_and_a_missing_one_is_named():
    later, fees = np.datetime64("2024-03-27"), bookings()
    table = rows([Member("old", BASE, "held")], later)
    due = fees[(fees["booked_on"] <= str(AS_OF)) & fees["recognized_on"].between("2024-03-28", "2024-03-31")]
    assert table["booked"][0] == pytest.approx(due["amount"].sum())
    assert table["mean"][0] == pytest.approx(4 / 11 * recognition_table(BASE)["mean"][0], rel=0.15)
    np.testing.assert_allclose(table["mean"][1:], recognition_table(BASE)["mean"][1:])
    assert table.loc[0, ["stale_markets", "complete", "note"]].tolist() == [
        1,
        True,
        "old enters as of 2024-03-20 (held).",
    ]

    table = rows([Member("a", BASE), Member("new", None, "failed")])
    assert table.loc[0, ["markets", "missing_markets", "complete"]].tolist() == [2, 1, False]
    assert "new is left out" in table["note"][0]


def test_currencies_are_converted_at_the_stated_rates_or_refused():
    euro, yen, unknown = (gaussian_market(str(code), 0, 1, currency=code) for code in ("EUR", "JPY", None))
    table = rows([euro, yen], currency="eur", rates={"jpy": 0.01})
    np.testing.assert_allclose(table["mean"], 1.01 * recognition_table(euro.projection)["mean"])
    assert set(table["currency"]) == {"EUR"}
    for members, settings, message in (
        ([euro, yen], {}, "Set rollup.currency and rollup.rates"),
        ([euro, yen], {"currency": "EUR"}, "JPY, which has no rate to EUR"),
        ([euro, unknown], {}, "the currency of 'None' is not known"),
        ([euro], {"groups": {"g": ["EURO"]}}, "lists 'EURO', which is not a market"),
    ):
        with pytest.raises(InputError, match=message):
            rows(members, **settings)
    for settings in ({"rates": {"USD": 1}}, {"groups": {"all": ["a"]}}, {"groups": {"g": ["a", "a"]}}):
        with pytest.raises(ValidationError):
            Rollup(**settings)
