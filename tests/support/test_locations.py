"""A variable that is not set fails what opens its location, and nothing else."""

import pytest
import yaml

from bdarma_ops.cli.actions.health import project_checks
from bdarma_ops.config import load_config
from bdarma_ops.errors import InputError
from bdarma_ops.monthly.booking_days.plan import read_plan
from bdarma_ops.reading import read_source
from bdarma_ops.reading.side_tables import read_side_table
from bdarma_ops.store.files import Files
from bdarma_ops.workflow.periods import check_periods, read_periods
from bdarma_ops.workspace.targets import targets
from tests.projects import END

UNSET = "${NO_SUCH_VARIABLE}"


def load(tmp_path, settings):
    (tmp_path / "bdarma.yaml").write_text(yaml.safe_dump({"source": {"path": "fees.csv"}} | settings))
    return load_config(tmp_path)


def plan(config):
    return read_plan(config.for_market("a").money, "a", config.source)


@pytest.mark.parametrize(
    ("key", "settings", "use"),
    [
        ("source.path", {"source": {"path": f"{UNSET}/fees.csv"}}, lambda config: read_source(config.source)),
        ("source.url", {"source": {"query": "SELECT 1", "url": UNSET}}, lambda config: read_source(config.source)),
        ("lake", {"lake": UNSET}, lambda config: Files(config.lake)),
        ("database.url", {"database": {"url": f"postgresql://me:{UNSET}@127.0.0.1/fees"}}, targets),
        ("periods.budget", {"periods": {"budget": UNSET}}, read_periods),
        ("periods.calendar", {"periods": {"calendar": UNSET}}, read_periods),
        ("periods.adjustments", {"periods": {"adjustments": UNSET}}, lambda own: check_periods(own, None, {}, END)),
        ("covariates", {"covariates": UNSET}, lambda own: read_side_table(own.covariates, ("x",), "a", own.source)),
        ("money.planned_fees", {"overrides": {"a": {"money": {"planned_fees": UNSET}}}}, plan),
    ],
)
def test_the_file_loads_and_the_use_and_the_doctor_name_the_variable(tmp_path, key, settings, use):
    config = load(tmp_path, settings)
    for attempt in (lambda: use(config), project_checks(config)["variables"]):
        with pytest.raises(InputError, match=f"^{key} uses the environment variable NO_SUCH_VARIABLE"):
            attempt()
    assert [path.name for path in tmp_path.iterdir()] == ["bdarma.yaml"]


def test_a_variable_that_is_set_is_taken_as_it_is(tmp_path, monkeypatch):
    monkeypatch.setenv("FOLDER", "a${b}")
    monkeypatch.setenv("PLAN", "250")
    config = load(tmp_path, {"periods": {"budget": "${FOLDER}/budget.csv"}, "money": {"planned_fees": "${PLAN}"}})
    assert (config.periods.budget, config.money.planned_fees) == (f"{tmp_path}/a${{b}}/budget.csv", 250)


@pytest.mark.parametrize("key", ["tracking_uri", "artifact_location", "ui_url"])
def test_mlflow_s_locations_fail_the_fit_and_not_the_ingest(project, key):
    project.configure(mlflow={key: UNSET})
    assert not project.ingest().failure
    with pytest.raises(InputError, match=f"^mlflow.{key} uses the environment variable"):
        project.run()
