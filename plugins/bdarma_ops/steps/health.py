"""The checks behind `bdarma doctor`. Each returns what it found, or raises."""

from collections.abc import Callable

from bdarma_ops.config import Config
from bdarma_ops.engine.install import find_cmdstan, require_toolchain
from bdarma_ops.engine.programs import executable_path, is_intact
from bdarma_ops.errors import InputError
from bdarma_ops.store.files import Files


def compiler() -> str:
    require_toolchain()
    return "a C++ compiler and make are on PATH"


def stan() -> str:
    cmdstan = find_cmdstan()
    if cmdstan and is_intact(executable_path(cmdstan)):
        return f"{cmdstan}, with the model compiled"
    return "not built yet. The first fit builds it, or run `bdarma install-stan`."


def project_checks(config: Config) -> dict[str, Callable[[], str]]:
    def source() -> str:
        from bdarma_ops.data.reading import read_source

        reading = read_source(config.source)
        if reading.failures:
            raise InputError(" ".join(f"{market}: {fault}" for market, fault in reading.failures.items()))
        return ", ".join(f"{name} up to {market.dates[-1]}" for name, market in reading.markets.items())

    def lake() -> str:
        with Files(config.lake).lock("doctor"):
            return f"{config.lake} can be written"

    def mlflow() -> str:
        from bdarma_ops.tracking.client import Client

        Client(config.mlflow).get_experiment_by_name(config.name)
        return config.mlflow.tracking_uri

    def database() -> str:
        from bdarma_ops.steps.publish import sql_target

        if target := sql_target(config):
            target.check()
        return "reachable" if target else "none is configured"

    return {"source": source, "lake": lake, "MLflow": mlflow, "database": database}
