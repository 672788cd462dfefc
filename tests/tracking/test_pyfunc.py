from pathlib import Path

import yaml

from bdarma_ops.fitted import FittedModel
from bdarma_ops.tracking import pyfunc

POSTERIOR = Path(__file__).parents[1] / "compatibility" / "format_1" / "model" / "data" / "posterior.npz"


def contents(folder):
    files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    description = yaml.safe_load(files["MLmodel"]) | {"model_uuid": None, "utc_time_created": None}
    return files | {"MLmodel": description}


def test_a_saved_model_is_what_mlflow_itself_would_write(tmp_path):
    pyfunc.save_model(tmp_path, FittedModel.load(POSTERIOR), "configured", {})
    ours = tmp_path / pyfunc.MODEL_FOLDER
    (ours / pyfunc.SPECIFICATION_FILE).unlink()
    pyfunc.mlflow.pyfunc.save_model(
        tmp_path / "theirs",
        loader_module=pyfunc.__name__,
        data_path=str(ours / pyfunc.POSTERIOR_FILE),
        pip_requirements=(ours / "requirements.txt").read_text().splitlines(),
    )
    assert contents(ours) == contents(tmp_path / "theirs")
