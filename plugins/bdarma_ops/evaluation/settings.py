"""How models are compared."""

from typing import Any, Literal

from pydantic import Field

from bdarma_ops.model.definition.spec import Preset
from bdarma_ops.support.settings import Settings


class Lfo(Settings):
    """The paper's L is `min_days` and its M is `steps_ahead`.

    Unset, `min_days` is 365, or about half of a history that is too short for that.
    """

    method: Literal["fast", "psis", "exact"] = "fast"
    min_days: int | None = Field(None, ge=28)
    steps_ahead: int = Field(1, ge=1)
    chains: int = Field(2, ge=2)
    draws: int = Field(500, ge=50)
    pareto_k: float = Field(0.7, gt=0, le=1)
    tolerance: float = Field(0.05, ge=0)


class Search(Settings):
    """The paper's three stages, or in their place a list of `candidates`, each a set of changes to `model`."""

    yearly_pairs: tuple[int, ...] = (3, 6, 8, 9, 10)
    orders: tuple[tuple[int, int], ...] = ((1, 0), (1, 1), (2, 0))
    presets: tuple[Preset, ...] = ("normal_full", "horseshoe_full", "normal_nearest_neighbor", "normal_diagonal")
    candidates: tuple[dict[str, Any], ...] = ()


class Backtest(Settings):
    """The last origin lies one horizon before the as-of date, and the others `spacing_days` apart."""

    origins: int = Field(3, ge=1)
    spacing_days: int = Field(91, ge=1)
    comparators: tuple[Literal["darma", "tvarma"], ...] = ("darma", "tvarma")


class Gate(Settings):
    """When a forecast is too implausible to publish. The first two are in share units; the last two judge months."""

    max_shift: float = Field(0.15, gt=0)
    max_excursion: float = Field(0.1, ge=0)
    max_guarded_share: float = Field(0.25, ge=0, le=1)
    max_explosive_share: float = Field(0.5, ge=0, le=1)
    max_month_ratio: float = Field(3.0, gt=1)
    max_month_jump: float = Field(0.5, gt=0)


class Monitoring(Settings):
    """Coverage is that of the 90% interval, over the target dates of the last `window_days`."""

    window_days: int = Field(28, ge=1)
    min_coverage: float = Field(0.7, ge=0, le=1)
    surprise_widths: float = Field(1.0, gt=0)
