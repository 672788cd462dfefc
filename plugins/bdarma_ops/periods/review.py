"""All that the overview and the workbook show, and what has moved since last week."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from bdarma_ops.books import waterfall as deferred
from bdarma_ops.books.postings import FLOWS, Postings
from bdarma_ops.books.reconciliation import BALANCES
from bdarma_ops.monthly.groups.rollup import Member, RolledUp
from bdarma_ops.periods.scopes import Scope

SCOPE, PERIOD = ["market", "is_group"], ["kind", "starts_on", "ends_on"]
_AMOUNTS = [*BALANCES, "corrections"]


@dataclass(frozen=True, eq=False)
class Review:
    """`periods` is the table of that name, and `earlier` those of past weeks, the newest first.

    `reconciliation` has a row per market and month, from last week's books to today's. Where the markets cannot be
    added up, `rolled` is None and `notice` says why. `scenarios` and `verdicts` are the tables of those names, and
    `adjustments` the rows behind them.
    """

    as_of: dt.date
    members: Sequence[Member]
    rolled: RolledUp | None
    scopes: Sequence[Scope]
    periods: pd.DataFrame
    earlier: Sequence[pd.DataFrame] = ()
    reconciliation: pd.DataFrame = field(default_factory=pd.DataFrame)
    notice: str = ""
    adjustments: pd.DataFrame = field(default_factory=pd.DataFrame)
    scenarios: pd.DataFrame = field(default_factory=pd.DataFrame)
    verdicts: pd.DataFrame = field(default_factory=pd.DataFrame)

    @cached_property
    def waterfall(self) -> pd.DataFrame:
        return self._of_markets(deferred.waterfall, deferred.WATERFALL)

    @cached_property
    def roll_forward(self) -> pd.DataFrame:
        """Of deferred revenue, by market and calendar month."""
        return self._of_markets(deferred.roll_forward, deferred.ROLL_FORWARD)

    @cached_property
    def corrections(self) -> pd.DataFrame:
        """Of closed periods, by market, the day on which they were posted, and the month that they correct."""
        return self._of_markets(deferred.corrections, deferred.CORRECTIONS)

    @property
    def last_week(self) -> dt.date | None:
        return self.earlier[0]["as_of_date"].iloc[0] if self.earlier else None

    @cached_property
    def reached(self) -> dict[str, dt.date]:
        """The as-of date of each market's own forecast."""
        return {each.market: each.projection.as_of.astype(dt.date) for each in self.members if each.projection}

    @cached_property
    def moves(self) -> pd.DataFrame:
        """By scope and period: the `change` since last week, of which `books` came through the books.

        `FLOWS` split that further, where the period is made of calendar months. A group adds up the `compared` markets
        that had a figure then and have been forecast since, so a new market or a new rate is no move.
        """
        renewed = [market for market, day in self.reached.items() if day > (self.last_week or day)]
        now = _covered(self.periods[~self.periods["is_group"] & self.periods["market"].isin(renewed)])
        then = _covered(self.earlier[0]) if self.earlier else now[:0]
        rows = now.merge(then, on=[*SCOPE, *PERIOD, "currency"], suffixes=("", "_then"))
        rows["change"] = rows["mean"] - rows["mean_then"]
        rows["books"] = rows["change"] - rows["to_book"] + rows["to_book_then"]
        rows = rows[[*SCOPE, *PERIOD, "change", "books"]]
        return self.summed(rows.join(self._flows(rows)), PERIOD, ["change", "books", *FLOWS])

    @cached_property
    def balances(self) -> pd.DataFrame:
        """The reconciliation by scope and month."""
        rows = self.reconciliation.reindex(columns=["market", "previous_as_of_date", "month", *_AMOUNTS])
        return self.summed(rows.dropna(subset="previous_as_of_date"), ["month"], _AMOUNTS)

    def weeks(self) -> pd.DataFrame:
        """The earlier rows of the periods that are still open, where the scope had today's markets and currency."""
        same = [*SCOPE, *PERIOD, "currency", "markets"]
        rows = _covered(pd.concat([*self.earlier[::-1], self.periods]))
        return rows.merge(self.periods.loc[self.periods["ends_on"] > self.as_of, same], on=same)

    def _of_markets(self, table: Callable[[str, Postings], pd.DataFrame], columns: list[str]) -> pd.DataFrame:
        tables = [table(scope.name, scope.postings) for scope in self.scopes if scope.postings]
        return pd.concat([own for own in tables if len(own)] or [pd.DataFrame(columns=columns)], ignore_index=True)

    def _flows(self, rows: pd.DataFrame) -> pd.DataFrame:
        found = pd.DataFrame(np.nan, rows.index, FLOWS)
        starts, stops = (
            rows[name].to_numpy("datetime64[D]") + days for name, days in (("starts_on", 0), ("ends_on", 1))
        )
        are_months = (starts == starts.astype("datetime64[M]")) & (stops == stops.astype("datetime64[M]"))
        for market, own in self.balances[~self.balances["is_group"]].groupby("market"):
            months, wanted = own["month"].to_numpy("datetime64[D]"), are_months & (rows["market"] == market).to_numpy()
            found[wanted] = ((starts[wanted, None] <= months) & (months < stops[wanted, None])) @ own[FLOWS].to_numpy()
        return found

    def summed(self, rows: pd.DataFrame, keys: list[str], amounts: list[str]) -> pd.DataFrame:
        """From rows of markets to rows of every scope."""
        parts = [(scope.name, scope.is_group, *each) for scope in self.scopes for each in scope.rates.items()]
        rows = rows[["market", *keys, *amounts]].astype({"market": str}).rename(columns={"market": "part"})
        rows = pd.DataFrame(parts, columns=[*SCOPE, "part", "rate"]).merge(rows, on="part")
        rows[amounts] = rows[amounts].astype(float).mul(rows["rate"], axis=0)
        groups = rows.groupby([*SCOPE, *keys])
        return groups[amounts].sum(min_count=1).assign(compared=groups.size()).reset_index()


def _covered(periods: pd.DataFrame) -> pd.DataFrame:
    return periods[periods["history_covers"] & periods["horizon_covers"]]


def joined_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Each market's consecutive reconciliations as one, from the first's opening to the last's closing."""
    dates = runs.sort_values("as_of_date").groupby("market")
    span = dates["as_of_date"].last().to_frame().join(dates["previous_as_of_date"].first(skipna=False))
    # An earlier release's runs have no corrections.
    runs = runs.reindex(columns=runs.columns.union(_AMOUNTS))
    rows = runs.groupby(["market", "month"])[[*FLOWS, "recognised", "corrections"]].sum()
    is_last = runs["as_of_date"] == runs["market"].map(span["as_of_date"])
    rows["closing"] = runs[is_last].set_index(["market", "month"])["closing"].reindex(rows.index, fill_value=0.0)
    rows["opening"] = rows["closing"] + rows["recognised"] - rows[FLOWS].sum(axis=1)
    return span.join(rows[_AMOUNTS].round(2)).reset_index()[["market", *span.columns, "month", *_AMOUNTS]]
