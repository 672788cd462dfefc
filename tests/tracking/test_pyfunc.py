from pathlib import Path

import pandas as pd
import yaml
from packaging.requirements import Requirement

from bdarma_ops.fitted import FittedModel
from bdarma_ops.store.formats import FORMAT_VERSION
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
        signature=pyfunc.SIGNATURE,
        input_example=pd.DataFrame({"horizon": [90]}),
        pip_requirements=(ours / "requirements.txt").read_text().splitlines(),
    )
    assert contents(ours) == contents(tmp_path / "theirs")


def test_the_signature_describes_what_the_example_gives(tmp_path):
    pyfunc.save_model(tmp_path, FittedModel.load(POSTERIOR), "configured", {})
    model = pyfunc.mlflow.pyfunc.load_model(str(tmp_path / pyfunc.MODEL_FOLDER))
    table = model.predict(model.input_example)
    assert (list(table), table["horizon"].max()) == (model.metadata.get_output_schema().input_names(), 90)


def test_a_model_requires_none_of_the_releases_that_cannot_read_it(tmp_path):
    def required(model):
        return Requirement((model / "requirements.txt").read_text().splitlines()[0])

    pyfunc.save_model(tmp_path, FittedModel.load(POSTERIOR), "configured", {})
    ours = required(tmp_path / pyfunc.MODEL_FOLDER)
    assert ours.name == "bdarma-ops"
    for earlier in range(1, FORMAT_VERSION):
        (wrote_it,) = required(POSTERIOR.parents[3] / f"format_{earlier}" / "model").specifier
        assert wrote_it.version not in ours.specifier
