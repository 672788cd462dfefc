"""The pytest plugin behind `make quick`: it leaves out each test that is marked slow, or needs Stan or a service."""

from pathlib import Path

import pytest

# Any fixture that builds on one of these counts too.
SLOW_FIXTURES = {"browser", "empty_mlflow", "free_port", "mariadb", "postgres", "shared_data"}
SLOW_FOLDERS = [Path(__file__).with_name(name) for name in ("cli", "engine", "orchestration", "steps")]


def pytest_ignore_collect(collection_path):
    return collection_path in SLOW_FOLDERS or None


def pytest_collection_modifyitems(config, items):
    slow = {item for item in items if item.get_closest_marker("slow") or SLOW_FIXTURES & _fixtures(item)}
    config.hook.pytest_deselected(items=list(slow))
    items[:] = [item for item in items if item not in slow]


def _fixtures(item):
    """With those that a parameter names."""
    parameters = item.callspec.params.values() if hasattr(item, "callspec") else ()
    return {*item.fixturenames, *(value for value in parameters if isinstance(value, str))}


@pytest.fixture(scope="session", autouse=True)
def _without_stan():
    """No fixture stands for Stan, so a test is skipped at the moment that it asks for a program."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("bdarma_ops.engine.programs.provide_cmdstan", lambda: pytest.skip("it needs Stan"))
        yield
