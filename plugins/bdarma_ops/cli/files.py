"""Commands that work on one file, with no configuration."""

import datetime as dt
from typing import Annotated, Any

import typer

from bdarma_ops.cli.console import STDOUT, check_target, write_table
from bdarma_ops.cli.forecast_options import (
    MONTHS_OPTIONS,
    MONTHS_OUTPUTS,
    SHARES_OPTIONS,
    SHARES_OUTPUTS,
    TABLES,
    output_options,
    sections,
)
from bdarma_ops.cli.options import AsOf, Markets, parse_date, with_options, with_reading_options
from bdarma_ops.config import Config, parse
from bdarma_ops.errors import InputError
from bdarma_ops.support.loading import loading

File = Annotated[str | None, typer.Argument(metavar="FILE", help="CSV, Parquet, workbook, folder or quoted glob.")]
Output = Annotated[str, typer.Option("--output", "-o", help="A .csv or .parquet file, or - for stdout.")]
Horizon = Annotated[int, typer.Option(help="Booking days to forecast.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same forecast.")]


@with_reading_options
def validate(
    file: File = None,
    output: Annotated[
        str | None, typer.Option("--output", "-o", help="Write the shares as read; - for stdout.")
    ] = None,
    market: Markets = None,
    as_of: AsOf = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Read and check a file."""
    from bdarma_ops.cli.actions.check_file import shares_table

    check_target(output, *TABLES, source=file)
    table = shares_table(_config(file, reading, markets=market or ()), parse_date(as_of))
    if output:
        write_table(table, output)


@with_reading_options
@with_options("settings", MONTHS_OPTIONS)
@with_options("outputs", output_options(MONTHS_OUTPUTS))
def months(
    file: File = None,
    output: Output = STDOUT,
    horizon: Horizon = 365,
    as_of: AsOf = None,
    seed: Seed = 0,
    market: Markets = None,
    *,
    outputs: dict[str, str],
    settings: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    """Forecast what each month will recognise. This reads the books alone, and needs no Stan or compiler."""
    _forecast(file, {"recognition": output} | outputs, horizon, as_of, seed, market, settings, reading)


@with_reading_options
@with_options("settings", SHARES_OPTIONS | MONTHS_OPTIONS)
@with_options("outputs", output_options(SHARES_OUTPUTS | MONTHS_OUTPUTS))
def forecast(
    file: File = None,
    output: Output = STDOUT,
    horizon: Horizon = 365,
    as_of: AsOf = None,
    seed: Seed = 0,
    market: Markets = None,
    *,
    outputs: dict[str, str],
    settings: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    """Forecast a file's shares by lead time, and if asked its months, with no configuration, Airflow or MLflow."""
    _forecast(file, {"forecasts": output} | outputs, horizon, as_of, seed, market, settings, reading)


def _forecast(
    file: File,
    outputs: dict[str, str],
    horizon: int,
    as_of: AsOf,
    seed: int,
    markets: Markets,
    settings: dict[str, Any],
    reading: dict[str, Any],
) -> None:
    given = sections(file, outputs, settings, reading)
    config = _config(file, reading, forecast={"horizon": horizon}, markets=markets or (), seed=seed, **given)
    day = parse_date(as_of)
    with loading():
        from bdarma_ops.cli.actions.forecast_file import forecast_file

    forecast_file(config, day, outputs, settings.get("own_forecasts"))


def simulate(
    output: Output = STDOUT,
    days: Annotated[int, typer.Option(min=1, max=40_000, help="Days of history.")] = 1492,
    buckets: Annotated[int | None, typer.Option(min=2, max=50, help="Lead-time buckets. By default, 12.")] = None,
    markets: Annotated[int, typer.Option(min=1, max=1000, help="Independent markets.")] = 1,
    end: Annotated[
        dt.datetime | None, typer.Option(formats=["%Y-%m-%d"], help="The last day. By default, yesterday.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same fees.")] = 0,
    bookings: Annotated[bool, typer.Option("--bookings", help="A row per booking, with cancellations.")] = False,
    budget: Annotated[str | None, typer.Option(help="With --bookings, write a budget to this file.")] = None,
) -> None:
    """Write synthetic fees. By default, one market of the paper's size, by day and bucket."""
    from bdarma_ops.data import synthetic, synthetic_bookings

    check_target(output, *TABLES)
    check_target(budget, *TABLES)
    if budget and (not bookings or budget == output or days < 365):
        raise InputError("--budget needs --bookings, a year of --days, and a file of its own.")
    if bookings and buckets:
        raise InputError("Bookings have no buckets until they are read. Leave --buckets out.")
    last = end.date() if end else synthetic.yesterday()
    if not bookings:
        write_table(synthetic.simulate_markets(markets, days, buckets or 12, last, seed), output)
        return
    write_table(rows := synthetic_bookings.simulate_bookings(markets, days, last, seed), output)
    if budget:
        write_table(synthetic_bookings.simulate_budget(rows, last), budget)


def _config(file: str | None, reading: dict[str, Any], **settings: Any) -> Config:
    if not file and "query" not in reading["source"]:
        raise InputError("There is nothing to read. Name a FILE, or give --query and --url.")
    return parse(Config, reading | settings | {"source": reading["source"] | {"path": file}}, "The options")
