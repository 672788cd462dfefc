"""What speaks against a forecast. The pipeline holds a doubted one back, and the other callers warn of it."""

from dataclasses import dataclass, field

import pandas as pd

from bdarma_ops.data.allocations import Note
from bdarma_ops.errors import ForecastHeldError
from bdarma_ops.evaluation.gate import implausibilities, invalidities
from bdarma_ops.evaluation.settings import Gate
from bdarma_ops.monthly.gate import doubted_months, invalid_months
from bdarma_ops.monthly.projection import Projection
from bdarma_ops.monthly.tables import months_table
from bdarma_ops.workflow.forecasting import MarketForecast


@dataclass(frozen=True)
class Objections:
    """An `invalid` forecast breaks the contract of its table, and never goes out. `doubts` can be overridden."""

    invalid: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.invalid or self.doubts)

    def __add__(self, other: "Objections") -> "Objections":
        return Objections(self.invalid + other.invalid, self.doubts + other.doubts)

    def __str__(self) -> str:
        return "; ".join(self.invalid + self.doubts)

    @property
    def notes(self) -> tuple[Note, ...]:
        return tuple(Note("implausible", 1, f"Doubt this forecast: {doubt}.", warning=True) for doubt in self.doubts)


def to_shares(made: MarketForecast, gate: Gate, previous: pd.DataFrame | None = None) -> Objections:
    """`previous` is the last table of shares that was published."""
    if made.posterior is None or made.shares is None:
        return Objections()
    series = made.posterior.problem.series
    if invalid := invalidities(made.shares, series.buckets):
        return Objections(invalid)
    return Objections([], implausibilities(made.shares, series, *made.health, previous, gate))


def to_months(made: MarketForecast, gate: Gate, previous: Projection | None = None) -> Objections:
    if made.projection is None:
        return Objections()
    if invalid := invalid_months(months_table(made.projection)):
        return Objections(invalid)
    return Objections([], doubted_months(made.projection, previous, gate))


def with_doubts(made: MarketForecast, gate: Gate) -> MarketForecast:
    """The gate where there is no earlier forecast to fall back on: a doubt becomes a warning."""
    objections = to_shares(made, gate) + to_months(made, gate)
    if objections.invalid:
        raise ForecastHeldError(f"{made.market}: {'; '.join(objections.invalid)}. Use a simpler model.")
    return made.noting(*objections.notes)
