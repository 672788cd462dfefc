"""The registry on real MLflow: in a database, and on a server that grants nothing by default."""

import os
import secrets

import pytest
import requests

from bdarma_ops.cli.actions import promotion
from bdarma_ops.cli.actions.health import project_checks
from bdarma_ops.orchestration.services import HOST, Services, accepts_connections, mlflow_server
from bdarma_ops.tracking.client import TrackingError
from bdarma_ops.workspace.market import Market
from tests.projects import days_before_end

PASSWORD = secrets.token_hex(12)


def second_version(project, ref):
    registry = Market(project.config, "default").registry
    source = project.versions()[0].source
    registry.nominate(str(project.mlflow.create_model_version(registry.name, source, ref.run_id).version))
    return registry


def test_a_user_with_no_name_is_recorded_by_number_and_a_promotion_in_the_ui_ends_the_challenge(project, monkeypatch):
    for name in ("LOGNAME", "USER", "LNAME", "USERNAME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(os, "getuid", lambda: 54321)
    registry = second_version(project, project.run(days_before_end(3)))
    project.mlflow.set_registered_model_alias(registry.name, "champion", "2")

    project.configure(gate={"max_shift": 1e-9})
    project.run(override_gate="new prices")
    assert project.aliases() == {"champion": "2"}
    assert project.runs()[0].data.tags["gate_override"] == "uid 54321: new prices"
    assert [each.by for each in promotion.history(project.config, "default")] == ["uid 54321", "unknown"]


@pytest.fixture
def closed_server(project, free_port, tmp_path):
    """Its users, `pipeline` and `stranger`, have only what they create."""
    pytest.importorskip("flask_wtf")
    settings = {
        "default_permission": "NO_PERMISSIONS",
        "database_uri": f"sqlite:///{tmp_path}/users.db",
        "admin_username": "admin",
        "admin_password": PASSWORD,
        "auth_cache_ttl_seconds": 600,
    }
    (tmp_path / "auth.ini").write_text("[mlflow]\n" + "".join(f"{key} = {value}\n" for key, value in settings.items()))
    options = "--app-name", "basic-auth", "--artifacts-destination", str(tmp_path / "artifacts")
    command, variables = mlflow_server(project.config.mlflow.tracking_uri, port := free_port(), *options)
    variables |= {"MLFLOW_AUTH_CONFIG_PATH": str(tmp_path / "auth.ini"), "MLFLOW_FLASK_SERVER_SECRET_KEY": PASSWORD}
    with Services(tmp_path / "logs") as services:
        services.start("MLflow server", command, os.environ | variables)
        services.wait_until(lambda: accepts_connections(port), "the server")
        for user in ("pipeline", "stranger"):
            address, login = f"http://{HOST}:{port}/api/2.0/mlflow/users/create", ("admin", PASSWORD)
            requests.post(address, json={"username": user, "password": PASSWORD}, auth=login).raise_for_status()
        yield f"http://{HOST}:{port}"


def test_a_server_that_grants_nothing_takes_a_new_market_and_names_a_missing_right(project, closed_server, monkeypatch):
    project.configure(mlflow={"tracking_uri": closed_server})
    doctor = project_checks(project.config)["MLflow"]
    with pytest.raises(TrackingError, match="Set MLFLOW_TRACKING_USERNAME"):
        doctor()

    monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", PASSWORD)
    monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", "pipeline")
    doctor()
    second_version(project, project.run())
    assert promotion.promote(project.config, "default", None, False, "better") == "2"
    assert project.aliases() == {"champion": "2"}
    doctor()

    # Another's champion must not be taken for none, or the configured model would be published in its place.
    monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", "stranger")
    for attempt in (doctor, Market(project.config, "default").registry.champion):
        with pytest.raises(TrackingError, match="Grant this user MANAGE"):
            attempt()
