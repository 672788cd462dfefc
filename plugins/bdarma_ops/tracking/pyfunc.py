"""The posterior as an MLflow model: pickle-free, and able to forecast without Stan.

Stored models name this module as their loader, so it keeps its name and `_load_pyfunc`.
"""

from importlib.metadata import version
from pathlib import Path
from typing import Any

import mlflow.pyfunc
import pandas as pd
from mlflow.models import Model, ModelSignature
from mlflow.models.utils import _save_example
from mlflow.types import ColSpec, Schema
from mlflow.utils.environment import _mlflow_conda_env, _PythonEnv

from bdarma_ops.errors import InputError
from bdarma_ops.fitted import FittedModel
from bdarma_ops.model.forecasting.summary import QUANTILES
from bdarma_ops.store.formats import record_bytes
from bdarma_ops.store.tables import AMOUNTS, DAYS, FORECASTS, RECOGNITION

MODEL_FOLDER = "model"
POSTERIOR_FILE = "data/posterior.npz"
SPECIFICATION_FILE = "specification.json"
REQUIREMENTS = ("bdarma-ops", "mlflow", "numpy", "pandas", "scipy", "holidays")
INPUTS = {"horizon": "long", "paths": "long", "seed": "long", "table": "string"}
OUTPUTS = {"market": "string", "as_of_date": "datetime", "target_date": "datetime", "horizon": "long"}
OUTPUTS |= {"bucket": "string", "bucket_index": "long"} | dict.fromkeys(["mean", *QUANTILES], "double")
OUTPUTS |= {"model_version": "string", "run_id": "string"}
SIGNATURE = ModelSignature(
    Schema([ColSpec(kind, name, required=False) for name, kind in INPUTS.items()]),
    Schema([ColSpec(kind, name) for name, kind in OUTPUTS.items()]),
)


def save_model(artifacts: Path, model: FittedModel, configured: str, evidence: dict[str, Any]) -> None:
    """Write the model into a run's `artifacts`. The small specification file spares readers the draws."""
    folder = artifacts / MODEL_FOLDER
    (folder / POSTERIOR_FILE).parent.mkdir(parents=True)
    model.save(folder / POSTERIOR_FILE)
    _describe(folder)
    record = {
        "spec": model.spec.model_dump(mode="json"),
        "buckets": model.buckets,
        "configured": configured,
        "evidence": evidence,
    }
    (folder / SPECIFICATION_FILE).write_bytes(record_bytes(record))


def _describe(folder: Path) -> None:
    """Write what `mlflow.pyfunc.save_model` would, as a custom flavour does.

    That function lists the files of every installed package, to check versions that we have just read.
    """
    requirements = [f"{name}=={version(name)}" for name in REQUIREMENTS]
    (folder / "requirements.txt").write_text("\n".join(requirements))
    _mlflow_conda_env(folder / "conda.yaml", additional_pip_deps=requirements, install_mlflow=False)
    _PythonEnv.current().to_yaml(folder / "python_env.yaml")
    description = Model(signature=SIGNATURE)
    _save_example(description, pd.DataFrame({"horizon": [90]}), str(folder))
    description.model_size_bytes = sum(
        file.stat().st_size for file in (folder / POSTERIOR_FILE, *folder.glob("*.json"))
    )
    mlflow.pyfunc.add_to_model(
        description, __name__, POSTERIOR_FILE, conda_env="conda.yaml", python_env="python_env.yaml", streamable=False
    )
    description.flavors[mlflow.pyfunc.FLAVOR_NAME]["code"] = None
    description.save(folder / "MLmodel")


class _Forecaster:
    def __init__(self, model: FittedModel) -> None:
        self._model = model

    def predict(self, model_input: Any = None, params: dict[str, Any] | None = None) -> pd.DataFrame:
        """The input's one row may set `horizon`, `paths` and `seed`, and `table`, by default the forecasts."""
        given = model_input if isinstance(model_input, dict) else dict(pd.DataFrame(model_input).items())
        row = {name: pd.Series(value).iloc[0] for name, value in given.items()}
        model, table = self._model, row.pop("table", FORECASTS)
        tables = {FORECASTS: model.forecast, AMOUNTS: model.amounts, RECOGNITION: model.recognition, DAYS: model.days}
        if table not in tables:
            raise InputError(f"There is no table {table!r}. Choose from {', '.join(tables)}.")
        options: dict[str, Any] = {name: int(value) for name, value in row.items()}
        return tables[table](**options)


def _load_pyfunc(path: str) -> _Forecaster:
    return _Forecaster(FittedModel.load(path))
