"""The checks behind `bdarma doctor`. Each returns what it found, or raises."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

from bdarma_ops.config import Config
from bdarma_ops.engine.builds import is_as_built
from bdarma_ops.engine.cache import require_toolchain
from bdarma_ops.engine.install import find_cmdstan
from bdarma_ops.engine.kernel import PATHS, cached_library, vector_path
from bdarma_ops.engine.programs import PROGRAMS, executable_path, is_intact, provide_executable
from bdarma_ops.errors import BdarmaError, InputError
from bdarma_ops.periods.settings import PeriodSettings
from bdarma_ops.store.files import Files
from bdarma_ops.support.locations import unset_locations
from bdarma_ops.support.resources import BINARIES_DIR

if TYPE_CHECKING:
    from bdarma_ops.data.allocations import Reading

NOT_BUILT = "not built yet. This is an install from source, so the first fit builds it, or `bdarma install-stan` does."


def compiler() -> str:
    if BINARIES_DIR.is_dir():
        return "none is needed, since the wheel holds the compiled programs"
    require_toolchain()
    return "a C++ compiler and make are on PATH"


def stan() -> str:
    if BINARIES_DIR.is_dir():
        for program in PROGRAMS:
            provide_executable(program)
        return f"the wheel's programs in {BINARIES_DIR} start"
    cmdstan = find_cmdstan()
    if cmdstan and all(is_intact(executable_path(cmdstan, program)) for program in PROGRAMS):
        return f"{cmdstan}, with the models compiled"
    return NOT_BUILT


def kernel() -> str:
    if BINARIES_DIR.is_dir() or is_as_built(cached_library()):
        return f"the {vector_path()} path, of {', '.join(PATHS)}"
    return NOT_BUILT


def project_checks(config: Config) -> dict[str, Callable[[], str]]:
    @cache
    def read() -> "Reading":
        from bdarma_ops.reading import read_source

        return read_source(config.source)

    def variables() -> str:
        if unset := list(unset_locations(config.model_dump())):
            raise InputError(" ".join(unset))
        return "all that bdarma.yaml uses are set"

    def source() -> str:
        if (reading := read()).failures:
            raise InputError(" ".join(f"{market}: {fault}" for market, fault in reading.failures.items()))
        return ", ".join(f"{name} up to {market.dates[-1]}" for name, market in reading.markets.items())

    def lake() -> str:
        Files(config.lake).check()
        return f"{config.lake} can be written"

    def mlflow() -> str:
        from bdarma_ops.store.datasets import stored_markets
        from bdarma_ops.tracking.client import Client
        from bdarma_ops.tracking.registry import Registry
        from bdarma_ops.tracking.runs import check_experiment

        check_experiment(client := Client(config.mlflow), config.name)
        markets: list[str] = []
        # A fault of the lake has its own line.
        with suppress(BdarmaError):
            markets = stored_markets(Files(config.lake))
        for market in markets:
            Registry(client, config.name, market).check()
        return config.mlflow.tracking_uri

    def database() -> str:
        from bdarma_ops.workspace.targets import targets

        for target in (configured := targets(config)):
            target.check()
        return "its tables can be written" if configured else "none is configured"

    def periods() -> str:
        from bdarma_ops.workflow.periods import check_project_periods

        markets = read().markets
        shown = {name: own.currency for name, own in markets.items()} | dict.fromkeys(read().failures)
        check_project_periods(config, shown, max(own.dates[-1] for own in markets.values()).item())
        return "the calendar and the budget are sound" if config.has_money else "not used, since money is not set"

    checks = {"variables": variables, "source": source, "lake": lake, "MLflow": mlflow, "database": database}
    return checks | ({"periods": periods} if config.periods != PeriodSettings() else {})
