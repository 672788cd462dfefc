"""The tables of closes and scenarios, in a database of an earlier release."""

import datetime as dt

import pandas as pd

from bdarma_ops.books.accounts import keep_accounts
from bdarma_ops.books.closing import NO_CLOSING
from bdarma_ops.config import Config
from bdarma_ops.model.forecasting.summary import stamp
from bdarma_ops.store.sql import SqlTarget
from bdarma_ops.workflow.periods import review_of
from tests.monthly.examples import bookings, books_of
from tests.periods.test_landings import DAY, member
from tests.periods.test_scenarios import row
from tests.store.test_sql import AWKWARD, months, query, table, url  # noqa: F401


def test_version_2_gains_the_new_columns_and_tables_and_keeps_its_rows(url):  # noqa: F811
    rows = [row("2024-07-01", "2024-07-31", -10, scenario=AWKWARD)]
    review = review_of(Config(source={}), [member("a")], None, DAY, adjustments=rows)
    accounts = keep_accounts("a", books_of(bookings(end=str(DAY))), NO_CLOSING, DAY - dt.timedelta(1))
    target, moves = SqlTarget(url, "bdarma"), stamp(accounts.reconciliation, "1", "run")
    target.replace(
        "a", DAY, {"forecasts": table("a", DAY, "run"), "recognition": months("a", DAY), "reconciliation": moves}
    )
    target.replace_rollup(DAY, {"periods": review.periods})
    for name in ("waterfall", "scenarios", "verdicts", "periods", "reconciliation"):
        query(url, f"DROP VIEW bdarma_{name}_latest")
    for statement in (
        *(f"DROP TABLE bdarma_{name}" for name in ("waterfall", "scenarios", "verdicts")),
        "ALTER TABLE bdarma_periods DROP COLUMN closed",
        *(f"ALTER TABLE bdarma_{name} DROP COLUMN corrections" for name in ("periods", "reconciliation")),
        "CREATE VIEW bdarma_periods_latest AS SELECT * FROM bdarma_periods",
        "UPDATE bdarma_schema SET version = 2",
    ):
        query(url, statement)

    waterfall = stamp(accounts.waterfall.assign(market="b"), "1", "run")
    target.replace("b", DAY, {"forecasts": table("b", DAY, "run"), "waterfall": waterfall})
    assert query(url, "SELECT COUNT(*), SUM(corrections) FROM bdarma_reconciliation_latest") == [(len(moves), 0)]
    assert query(url, "SELECT COUNT(*) FROM bdarma_periods_latest WHERE NOT closed") == [(len(review.periods),)]
    tables = {"periods": review.periods, "scenarios": review.scenarios, "verdicts": review.verdicts}
    target.replace_rollup(DAY, tables)
    for name, written in (tables | {"waterfall": waterfall}).items():
        stored = pd.read_sql(f"SELECT * FROM bdarma_{name}_latest", url)
        assert (set(stored), len(stored)) == (set(written), len(written))
    assert query(url, "SELECT DISTINCT scenario, helped FROM bdarma_verdicts_latest") == [(AWKWARD, None)]
