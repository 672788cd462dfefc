"""Airflow operators and DAG builders. The names in `__all__` are public, and load on first use."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bdarma_ops.orchestration.dags import daily_dag, forecasts_asset, rollup_asset, selection_dag
    from bdarma_ops.orchestration.operators import (
        BacktestOperator,
        FitOperator,
        ForecastOperator,
        GateOperator,
        IngestOperator,
        LfoOperator,
        LogOperator,
        MarketOperator,
        PlanOperator,
        PromoteOperator,
        PruneOperator,
        PublishOperator,
        RankOperator,
        RegisterOperator,
        RollupOperator,
        ScoreOperator,
        SearchOperator,
        ValidateOperator,
    )

__all__ = [
    "BacktestOperator",
    "FitOperator",
    "ForecastOperator",
    "GateOperator",
    "IngestOperator",
    "LfoOperator",
    "LogOperator",
    "MarketOperator",
    "PlanOperator",
    "PromoteOperator",
    "PruneOperator",
    "PublishOperator",
    "RankOperator",
    "RegisterOperator",
    "RollupOperator",
    "ScoreOperator",
    "SearchOperator",
    "ValidateOperator",
    "daily_dag",
    "forecasts_asset",
    "rollup_asset",
    "selection_dag",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if find_spec("airflow") is None:
        raise ImportError(f"{name} needs Apache Airflow 3. Install bdarma-ops with its airflow extra.")
    return getattr(import_module(f"{__name__}.{'operators' if name.endswith('Operator') else 'dags'}"), name)
