"""Commands that set a project and its machine up."""

import logging
import shlex
from collections.abc import Callable
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Annotated, Any

import typer
import yaml

from bdarma_ops.cli.console import write_file, write_table
from bdarma_ops.cli.options import with_reading_options
from bdarma_ops.config import Config, load_config, parse
from bdarma_ops.errors import BdarmaError, InputError
from bdarma_ops.support.redaction import redact

log = logging.getLogger(__name__)

SYNTHETIC_FILE = "synthetic_fees.csv"


@with_reading_options
def init(
    directory: Annotated[Path, typer.Argument(metavar="DIR")],
    source: Annotated[str | None, typer.Option(metavar="FILE", help="Your fees. By default, synthetic ones.")] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Write a commented DIR/bdarma.yaml that runs as it is. Bookings get buckets that suit their leads."""
    config = directory / "bdarma.yaml"
    if config.exists():
        raise InputError(f"{config} exists. Edit it, or choose another folder.")
    if source or "query" in reading["source"]:
        from bdarma_ops.reading import read_source

        if source:
            reading["source"]["path"] = source if "://" in source else str(Path(source).absolute())
        suited = reading | {"source": {"edges": "auto"} | reading["source"]}
        markets = read_source(parse(Config, suited, "The options").source).markets.values()
        write_config(config, suited if any(len(market.leads) for market in markets) else reading)
    else:
        _start_synthetic(config, reading)
    log.info("Next: bdarma run -c %s", shlex.quote(str(config)))


def write_config(config: Path, settings: dict[str, Any]) -> None:
    # The template goes on with more keys of `source`, so that comes last.
    keys = sorted((key for key in settings if settings[key]), key="source".__eq__)
    chosen = yaml.safe_dump({key: settings[key] for key in keys}, allow_unicode=True, sort_keys=False)
    template = Path(__file__).with_name("template.yaml").read_text(encoding="utf-8")
    write_file(template.replace("{{ chosen }}", chosen).encode(), str(config))


def _start_synthetic(config: Path, settings: dict[str, Any]) -> None:
    from bdarma_ops.data.synthetic import PAPER_DAYS, simulate_markets

    settings = settings | {"source": {"path": SYNTHETIC_FILE, "market": "synthetic"} | settings.get("source", {})}
    parse(Config, settings, "The options")
    if not config.with_name(SYNTHETIC_FILE).exists():
        write_table(simulate_markets(1, PAPER_DAYS, 12, None, seed=0), str(config.with_name(SYNTHETIC_FILE)))
    write_config(config, settings)


def install_stan(
    rebuild: Annotated[
        bool, typer.Option("--rebuild", help="Discard what the cache holds, and build it again.")
    ] = False,
) -> None:
    """Provide CmdStan and compile the models, unless the wheel holds them. Prints their paths."""
    from bdarma_ops.engine.programs import provide_all

    print(*provide_all(rebuild), sep="\n")


def doctor(
    config: Annotated[Path | None, typer.Option("--config", "-c", help="Check this project's services too.")] = None,
) -> None:
    """Check the set-up."""
    from bdarma_ops.cli.actions import health

    checks: dict[str, Callable[[], str]] = {
        "compiler": health.compiler,
        "Stan": health.stan,
        "kernel": health.kernel,
        "Airflow": _airflow,
    }
    if config:
        checks |= health.project_checks(load_config(config))
    faults = []
    for name, check in checks.items():
        try:
            print(f"ok    {name}: {redact(check())}", flush=True)
        except BdarmaError as error:
            print(f"FAIL  {name}: {redact(error)}", flush=True)
            faults.append(error)
    if faults:
        raise typer.Exit(2 if all(isinstance(fault, InputError) for fault in faults) else 1)


def _airflow() -> str:
    try:
        return version("apache-airflow")
    except PackageNotFoundError:
        return "not installed. Only the DAGs and `bdarma up` need it: install the airflow extra."
