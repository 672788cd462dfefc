import pytest

import bdarma_ops
from bdarma_ops.config import load_config
from bdarma_ops.errors import InputError
from bdarma_ops.support.redaction import redact
from tests.projects import small_fees


def load(tmp_path, text):
    (tmp_path / "bdarma.yaml").write_text(f"source: {{path: fees.csv}}\n{text}")
    return load_config(tmp_path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("modle: {}", "modle is not a setting. Did you mean model?"),
        ("model: {priors: {ar: {sdd: 1}}}", "model.priors.ar.sdd is not a setting. Did you mean sd?"),
        ("model: {events: [{name: a, dates: [2024-01-01], day_after: 1}]}", "Did you mean days_after?"),
        ("model: {p: -1}", "model.p: Input should be greater than or equal to 0"),
        ("money: {planned_fees: -5}", "money.planned_fees"),
        ("overrides: {a: {sampler: {chain: 2}}}", "overrides.a: sampler.chain is not a setting"),
        ("overrides: {a: {lake: b}}", "lake cannot be set per market"),
        ("selection: {search: {candidates: [{pp: 2}]}}", "candidates: pp is not a setting"),
        ("seed: 1\nseed: 2", "line 3: seed is set twice"),
        ("model: [", "Correct the YAML"),
    ],
)
def test_a_fault_is_named(tmp_path, text, message):
    with pytest.raises(InputError) as error:
        load(tmp_path, text)
    assert message in str(error.value)


def test_paths_overrides_and_text_that_looks_like_something_else(tmp_path):
    config = load(
        tmp_path,
        "markets: [007, NO, 1.10]\nforecast: {guard: no}\nmodel: {p: 2}\n"
        "overrides: {NO: {model: {preset: normal_full, holidays: {country: NO}}, money: {planned_fees: plan.csv}}}",
    )
    norway = config.for_market("NO")
    assert (config.markets, config.forecast.guard) == (("007", "NO", "1.10"), False)
    assert (norway.model.p, norway.model.holidays.country, norway.model.priors.shrinkage) == (2, "NO", "none")
    assert (norway.money.planned_fees, norway.lake) == (str(tmp_path / "plan.csv"), str(tmp_path / "lake"))
    assert config.for_market("007").model.holidays is None


@pytest.mark.parametrize(
    "text", ["at postgresql://u:hunter2@h/db", "http://u:hun/ter2@h", "https://hunter2@h", "db?password=hunter2&x=1"]
)
def test_credentials_are_redacted(text):
    assert "ter2" not in redact(text)


def test_the_public_api_loads_and_scores_a_frame():
    names = [name for name in bdarma_ops.__all__ if name != "__version__"]
    assert [getattr(bdarma_ops, name).__name__ for name in names] == names
    scores = bdarma_ops.lfo(small_fees(), settings=bdarma_ops.Lfo(min_days=130, steps_ahead=3))
    assert (len(scores), str(scores["date"][0])) == (18, "2024-06-11")


def test_a_managed_mlflow_keeps_its_own_artifact_store_unless_it_cannot_work(tmp_path):
    def load(uri):
        (tmp_path / "bdarma.yaml").write_text(f"source: {{path: fees.csv}}\nmlflow: {{tracking_uri: '{uri}'}}")
        return load_config(tmp_path)

    assert load("arn:aws:sagemaker:eu-west-1:1:mlflow-tracking-server/x").mlflow.artifact_location is None
    with pytest.raises(InputError, match=r"mlflow\.tracking_uri: Azure ML's plugin does not work"):
        load("azureml://region/mlflow")


def test_mlflow_addresses_keep_their_scheme_and_get_our_driver(tmp_path):
    def load(mlflow):
        (tmp_path / "bdarma.yaml").write_text(f"source: {{path: fees.csv}}\nmlflow: {mlflow}")
        return load_config(tmp_path).mlflow

    assert load({"artifact_location": "mlflow-artifacts:/fees"}).artifact_location == "mlflow-artifacts:/fees"
    assert load({"tracking_uri": "postgresql://host/db"}).tracking_uri == "postgresql+psycopg2://host/db"
    with pytest.raises(InputError, match="Databricks"):
        load({"tracking_uri": "databricks"})


def test_an_azure_container_is_no_credential():
    assert redact("abfss://fees@account.dfs.core.windows.net/lake") == "abfss://fees@account.dfs.core.windows.net/lake"
    assert redact("abfs://user:secret@account/lake https://token@host") == "abfs://***@account/lake https://***@host"


def test_states_give_way_to_a_markets_or_a_candidates_arma_keys(tmp_path):
    (tmp_path / "bdarma.yaml").write_text(
        "source: {path: fees.csv}\nmodel: {states: {trend_sd: 0.25}}\n"
        "selection: {search: {candidates: [{}, {p: 2}]}}\noverrides: {porto: {model: {preset: normal_full}}}"
    )
    config = load_config(tmp_path)
    assert (config.model.states.trend_sd, config.for_market("porto").model.states) == (0.25, None)
