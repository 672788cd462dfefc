"""Forecast fees by lead time and by month with Bayesian Dirichlet time series.

The names in `__all__` are the public Python API. They load on first use, so that importing the package
costs nothing at DAG parse time. Airflow's operators and DAG builders are in `bdarma_ops.orchestration`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bdarma_ops.api import fit, lfo
    from bdarma_ops.data.source import Source
    from bdarma_ops.errors import BdarmaError, FitError, InputError
    from bdarma_ops.evaluation.settings import Lfo
    from bdarma_ops.fitted import FittedModel
    from bdarma_ops.model.definition.spec import ModelSpec, Sampler
    from bdarma_ops.monthly.settings import Money
    from bdarma_ops.shares.policy import DataPolicy

__all__ = [
    "BdarmaError",
    "DataPolicy",
    "FitError",
    "FittedModel",
    "InputError",
    "Lfo",
    "ModelSpec",
    "Money",
    "Sampler",
    "Source",
    "fit",
    "lfo",
]

_HOMES = (
    "errors",
    "model.definition.spec",
    "shares.policy",
    "data.source",
    "evaluation.settings",
    "monthly.settings",
    "fitted",
    "api",
)


def __getattr__(name: str) -> Any:
    if name in __all__:
        modules = (import_module(f"{__name__}.{home}") for home in _HOMES)
        return next(getattr(module, name) for module in modules if hasattr(module, name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
