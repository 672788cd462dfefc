"""A forecast of all markets, as users hold it."""

from dataclasses import asdict, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bdarma_ops.data.allocations import Note
from bdarma_ops.errors import NO_MONTHS, InputError
from bdarma_ops.store.tables import AMOUNTS, DAYS, FORECASTS, RECOGNITION
from bdarma_ops.workflow.at_once import AllMarkets

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ForecastResult:
    """What `forecast` returns. Its frames have the columns of the published tables."""

    def __init__(self, markets: AllMarkets, notes: tuple[Note, ...] = ()) -> None:
        self._all, self._notes = markets, notes

    def __repr__(self) -> str:
        names, warnings = self.markets, int(self.notes["warning"].sum())
        shown = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
        frames = (
            "shares, amounts, months, days, rollup, periods, scenarios, waterfall, notes"
            if self._all.config.money
            else "shares, notes"
        )
        return (
            f"ForecastResult as of {self._all.as_of}, {self._all.config.forecast.horizon} days ahead\n"
            f"  markets: {shown}\n  frames: {frames}\n  warnings: {warnings}{', in notes' * bool(warnings)}"
        )

    @property
    def markets(self) -> list[str]:
        return [made.market for made in self._all.forecasts]

    @cached_property
    def shares(self) -> pd.DataFrame:
        """By booking day and bucket. A market that suits no model has no rows, and a note says so."""
        return self._all.table(FORECASTS)

    @cached_property
    def amounts(self) -> pd.DataFrame:
        """The fees that will be booked, by booking day and bucket."""
        return self._with_months.table(AMOUNTS)

    @cached_property
    def months(self) -> pd.DataFrame:
        """What each market will recognise after the as-of date, by calendar month."""
        return self._with_months.table(RECOGNITION)

    @cached_property
    def days(self) -> pd.DataFrame:
        """The same by day."""
        return self._with_months.table(DAYS)

    @property
    def rollup(self) -> pd.DataFrame:
        """The months of all markets together, and of each group."""
        return self._with_months.rolled.table

    @property
    def periods(self) -> pd.DataFrame:
        """Where each whole month, quarter and year will land."""
        return self._with_months.review.periods

    @property
    def scenarios(self) -> pd.DataFrame:
        """The periods under each scenario of the adjustments."""
        return self._with_months.review.scenarios

    @property
    def waterfall(self) -> pd.DataFrame:
        """The books by month of booking and month of recognition."""
        return self._with_months.review.waterfall

    @cached_property
    def notes(self) -> pd.DataFrame:
        """All that was dropped, repaired, suspected or left out, by market."""
        rows = [
            {"market": made.market} | asdict(note) for made in self._all.forecasts for note in made.notes + self._notes
        ]
        return pd.DataFrame(rows, columns=["market", *(field.name for field in fields(Note))])

    def plot(self, market: str | None = None) -> "Figure":
        """The months of one market or group, by default of all together, after those already recognised.

        Without months, it draws one market's shares.
        """
        from bdarma_ops.report.charts import fan_figure
        from bdarma_ops.report.months_figure import months_figure

        if self._all.config.money is None:
            made = self._all.forecasts[self._place(market or self.markets[0], self.markets)]
            assert made.posterior and made.shares is not None, "without months, every market has shares"
            return fan_figure(made.posterior.problem.series, made.shares)
        scopes = self._all.review.scopes
        scope = scopes[self._place(market, [each.name for each in scopes])] if market else scopes[0]
        return months_figure(scope.name, scope.currency, scope.projection)

    def overview(self, path: str | Path | None = None) -> str:
        """The page for finance, as HTML that needs no network. With a `path`, it is also written there."""
        from bdarma_ops.report.overview import render_overview

        page = render_overview(self._with_months.review, {}, self.workbook())
        if path:
            Path(path).write_text(page, encoding="utf-8")
        return page

    def workbook(self, path: str | Path | None = None) -> bytes:
        """The workbook for finance. With a `path`, it is also written there."""
        from bdarma_ops.report.workbook import workbook_bytes

        content = workbook_bytes(self._with_months.review)
        if path:
            Path(path).write_bytes(content)
        return content

    @property
    def _with_months(self) -> AllMarkets:
        if self._all.config.money is None:
            raise InputError(self._notes[0].message, code=NO_MONTHS)
        return self._all

    @staticmethod
    def _place(name: str, names: list[str]) -> int:
        if name not in names:
            raise InputError(f"There is no market {name!r}. Choose from {', '.join(names[:50])}.")
        return names.index(name)
