"""Forecast fees by lead time and by month with Bayesian Dirichlet time series.

The names in `__all__` are the public Python API. They load on first use, so that importing the package
costs nothing at DAG parse time. Airflow's operators and DAG builders are in `bdarma_ops.orchestration`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bdarma_ops.api import backtest, fit, forecast, lfo, months
    from bdarma_ops.data.source import Source
    from bdarma_ops.errors import BdarmaError, FitError, InputError
    from bdarma_ops.evaluation.settings import Lfo
    from bdarma_ops.fitted import FittedModel
    from bdarma_ops.model.definition.spec import ModelSpec, Sampler
    from bdarma_ops.monthly.settings import Money, Rollup
    from bdarma_ops.periods.settings import PeriodSettings
    from bdarma_ops.result import ForecastResult
    from bdarma_ops.shares.policy import DataPolicy

    __version__: str

__all__ = [
    "BdarmaError",
    "DataPolicy",
    "FitError",
    "FittedModel",
    "ForecastResult",
    "InputError",
    "Lfo",
    "ModelSpec",
    "Money",
    "PeriodSettings",
    "Rollup",
    "Sampler",
    "Source",
    "__version__",
    "backtest",
    "fit",
    "forecast",
    "lfo",
    "months",
]

_HOMES = (
    "errors",
    "model.definition.spec",
    "shares.policy",
    "data.source",
    "evaluation.settings",
    "monthly.settings",
    "periods.settings",
    "fitted",
    "api",
)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("bdarma-ops")
    if name in __all__:
        modules = (import_module(f"{__name__}.{home}") for home in _HOMES)
        return next(getattr(module, name) for module in modules if hasattr(module, name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
