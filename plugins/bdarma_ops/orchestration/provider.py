"""What Airflow's provider manager reads."""

from typing import Any


def get_provider_info() -> dict[str, Any]:
    return {
        "package-name": "bdarma-ops",
        "name": "B-DARMA",
        "description": "Forecast fees by lead time and by month with Bayesian Dirichlet time series.",
        "operators": [{"integration-name": "B-DARMA", "python-modules": ["bdarma_ops.orchestration.operators"]}],
        "extra-links": ["bdarma_ops.orchestration.base.MlflowRunLink"],
    }
