"""Names, dates and amounts as the pages write them."""

import datetime as dt

import pandas as pd

from bdarma_ops.data.source import Source
from bdarma_ops.monthly.settings import ALL_MARKETS

UNNAMED = Source.model_fields["market"].default
SCALES = ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "K"))


def title_of(name: str, is_group: bool = False) -> str:
    """The one market of a file that names none has a placeholder for a name, as has the sum of all."""
    return {(ALL_MARKETS, True): "All markets", (UNNAMED, False): "All fees"}.get((name, is_group), name)


def day(date: dt.date) -> str:
    return f"{date.day} {date:%b %Y}"


def percent(part: float) -> str:
    return f"{part:z.{int(abs(part) < 0.0995)}%}".replace("-", "−")


def amount(value: float) -> str:
    """To three digits, which is as many as a forecast has, and as the overview writes it: 28.3M."""
    if pd.isna(value):
        return "–"
    rounded = float(f"{round(value, 2):.3g}")
    size, suffix = next((scale for scale in SCALES if abs(rounded) >= scale[0]), (1, ""))
    return f"{rounded / size:z#.3g}".rstrip(".").replace("-", "−") + suffix if rounded else "0"
