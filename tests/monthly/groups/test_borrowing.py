import logging

import numpy as np
import pandas as pd

import bdarma_ops
from bdarma_ops.monthly.groups.borrowing import circles
from bdarma_ops.monthly.settings import Money, Rollup
from tests.monthly.worlds import SOURCE, holds, months, stays

AS_OF = "2025-02-28"


def summer(size):
    return lambda dates: size * np.where(dates.month.isin([6, 7, 8]), 3, 1)


OLD = pd.concat([stays(summer(20), seed=1).assign(market="east"), stays(summer(30), seed=2).assign(market="west")])
ROWS = pd.concat([OLD, stays(summer(25), "2024-12-01").assign(market="young")])


def test_a_young_market_borrows_its_groups_season_and_says_so(caplog):
    alone = months(ROWS, AS_OF, 8, money=Money(own_season=True))
    with caplog.at_level(logging.INFO):
        table = months(ROWS, AS_OF, 8)
    assert (table["ratio"] - 1).abs().sum() < 0.4 * (alone["ratio"] - 1).abs().sum()
    assert holds(table)
    assert "young: With under a year of history, this market borrows its season from east, west" in caplog.text


def test_a_market_with_a_year_of_its_own_is_left_alone():
    together, alone = (
        bdarma_ops.months(rows, as_of=AS_OF, source=SOURCE) for rows in (ROWS, OLD[OLD["market"] == "east"])
    )
    np.testing.assert_array_equal(together.query("market == 'east'")["mean"], alone["mean"])


def test_the_smallest_group_is_asked_first():
    settings = Rollup(groups={"coast": ("a", "b", "c"), "bay": ("c", "a"), "hills": ("d",)})
    assert circles("a", "abcd", settings) == [("bay", ["c"]), ("coast", ["b", "c"]), ("all", ["b", "c", "d"])]
