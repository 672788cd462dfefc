"""Lag matrices and event effects as coloured tables, in which names and numbers stay text."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.families import Posterior
from bdarma_ops.model.families.dynamics import LagMatrix
from bdarma_ops.report.effects import events

DEEPEST = 0.27
"""How far from its middle the colour map is used, so that dark text stays legible."""


@dataclass(frozen=True)
class Cell:
    """It is `clear` if its interval excludes zero."""

    text: str
    interval: str
    colour: str
    clear: bool


@dataclass(frozen=True)
class HeatMap:
    """A cell that the model fixes at zero is None."""

    title: str
    columns: list[str]
    rows: list[tuple[str, list[Cell | None]]]


def lag_maps(buckets: tuple[str, ...], lags: tuple[LagMatrix, ...]) -> list[HeatMap]:
    """All on one colour scale."""
    scale, maps = max((np.abs(lag.estimates[0]).max() for lag in lags), default=0), []
    for lag in lags:
        names = [f"#{index + 1} {buckets[index]}" for index in lag.buckets]
        numbers = [f"#{index + 1}" for index in lag.buckets]
        maps.append(HeatMap(lag.title, numbers, _rows(names, lag.estimates, scale, "z.2f")))
    return maps


def event_map(posterior: Posterior) -> HeatMap | None:
    if (found := events(posterior)) is None:
        return None
    names, effect = found
    count = len(posterior.problem.series.buckets)
    columns = [*(f"#{index + 1}" for index in range(count)), "Precision"][: effect.median.shape[1]]
    estimates = np.array([effect.median, effect.low, effect.high])
    return HeatMap("Holidays and events", columns, _rows(names, estimates, 0.5, "+z.0%"))


def _rows(names: list[str], estimates: Floats, scale: float, form: str) -> list[tuple[str, list[Cell | None]]]:
    """`estimates` is `(3, rows, columns)`: the centres, and the two ends of their intervals."""
    palette = colormaps["RdBu"]

    def cell(mean: float, low: float, high: float) -> Cell | None:
        if mean == low == high == 0:
            return None
        interval = f"95% interval: {low:{form}} to {high:{form}}" if low < high else ""
        colour = to_hex(palette(0.5 + DEEPEST * np.clip(mean / scale, -1, 1)))
        return Cell(f"{mean:{form}}".replace("-", "−"), interval, colour, low < high and low * high > 0)

    by_row = np.moveaxis(estimates, 0, -1).tolist()
    return [(name, [cell(*values) for values in row]) for name, row in zip(names, by_row, strict=True)]
