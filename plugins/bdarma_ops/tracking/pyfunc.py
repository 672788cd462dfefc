"""The posterior as an MLflow model: pickle-free, and able to forecast without Stan.

Stored models name this module as their loader, so it keeps its name and `_load_pyfunc`.
"""

from importlib.metadata import version
from pathlib import Path
from typing import Any

import mlflow.pyfunc
import pandas as pd

from bdarma_ops.fitted import FittedModel
from bdarma_ops.store.formats import record_bytes

MODEL_FOLDER = "model"
SPECIFICATION_FILE = "specification.json"
REQUIREMENTS = ("bdarma-ops", "mlflow", "numpy", "pandas", "scipy", "holidays")


def save_model(artifacts: Path, model: FittedModel, configured: str, evidence: dict[str, Any]) -> None:
    """Write the model into a run's `artifacts`. The small specification file spares readers the draws."""
    posterior = artifacts / "posterior.npz"
    model.save(posterior)
    mlflow.pyfunc.save_model(
        artifacts / MODEL_FOLDER,
        loader_module=__name__,
        data_path=str(posterior),
        pip_requirements=[f"{name}=={version(name)}" for name in REQUIREMENTS],
    )
    posterior.unlink()
    record = {
        "spec": model.spec.model_dump(mode="json"),
        "buckets": model.buckets,
        "configured": configured,
        "evidence": evidence,
    }
    (artifacts / MODEL_FOLDER / SPECIFICATION_FILE).write_bytes(record_bytes(record))


class _Forecaster:
    def __init__(self, model: FittedModel) -> None:
        self._model = model

    def predict(self, model_input: Any = None, params: dict[str, Any] | None = None) -> pd.DataFrame:
        """The forecast table. The input's one row may set `horizon`, `paths` and `seed`."""
        given = model_input if isinstance(model_input, dict) else dict(pd.DataFrame(model_input).items())
        options: dict[str, Any] = {name: int(pd.Series(value).iloc[0]) for name, value in given.items()}
        return self._model.forecast(**options)


def _load_pyfunc(path: str) -> _Forecaster:
    return _Forecaster(FittedModel.load(path))
