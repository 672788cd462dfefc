"""Commands that work on one file, with no configuration."""

import datetime as dt
from typing import Annotated, Any

import typer

from bdarma_ops.cli.console import STDOUT, check_target, write_file, write_table
from bdarma_ops.cli.options import AsOf, Markets, parse_date, with_reading_options
from bdarma_ops.config import Config, amount_or_path, parse
from bdarma_ops.errors import InputError

TABLES = (".csv", ".parquet")
File = Annotated[str | None, typer.Argument(metavar="FILE", help="CSV, TSV, gzip, Parquet or xlsx; or a quoted glob.")]
Output = Annotated[str, typer.Option("--output", "-o", help="A .csv or .parquet file, or - for stdout.")]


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
    from bdarma_ops.steps.check_file import shares_table

    check_target(output, *TABLES, source=file)
    table = shares_table(_config(file, reading, markets=market or ()), parse_date(as_of))
    if output:
        write_table(table, output)


@with_reading_options
def forecast(
    file: File = None,
    output: Output = STDOUT,
    horizon: Annotated[int, typer.Option(help="Days to forecast.")] = 365,
    as_of: AsOf = None,
    seed: int = 0,
    market: Markets = None,
    preset: Annotated[str, typer.Option(help="default, shrunk, or one of the paper such as normal_full.")] = "default",
    holidays: Annotated[str | None, typer.Option(help="A country, or a subdivision: PT, US-CA.")] = None,
    report: Annotated[str | None, typer.Option(help="Write an HTML report to this file.")] = None,
    paths: Annotated[str | None, typer.Option(help="Write the sample paths to this .parquet file.")] = None,
    planned_fees: Annotated[str | None, typer.Option(help="Each future day's fees: a number or a file.")] = None,
    recognition: Annotated[str | None, typer.Option(help="Write the fees recognised by month to this file.")] = None,
    shift: Annotated[list[str] | None, typer.Option(help="A date on which the mix changed for good.")] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Forecast a file, with no configuration, Airflow or MLflow."""
    for target, suffixes in ((output, TABLES), (recognition, TABLES), (paths, (".parquet",)), (report, (".html",))):
        check_target(target, *suffixes, source=file)
    targets = [target for target in (output, recognition, paths, report) if target]
    if len(set(targets)) < len(targets):
        raise InputError("Two outputs go to the same place. Give each its own file.")
    if bool(planned_fees) != bool(recognition):
        raise InputError("--planned-fees and --recognition go together. Give both.")
    country, _, subdivision = (holidays or "").upper().partition("-")
    config = _config(
        file,
        reading,
        markets=market or (),
        seed=seed,
        forecast={"horizon": horizon},
        model={
            "preset": preset,
            "holidays": holidays and {"country": country, "subdivision": subdivision or None},
            "shifts": shift or (),
        },
        money=planned_fees and {"planned_fees": amount_or_path(planned_fees), "edges": reading["source"].get("edges")},
    )

    import pandas as pd

    from bdarma_ops.model.summary import paths_table
    from bdarma_ops.naming import safe_name
    from bdarma_ops.steps.forecast_file import forecast_file

    contents, samples = [], []
    for content, simulated in forecast_file(config, parse_date(as_of)):
        contents.append(content)
        samples += [paths_table(simulated, content.forecast["market"].iloc[0])] if paths else []
    write_table(pd.concat([content.forecast for content in contents]), output)
    if recognition:
        write_table(pd.concat([content.recognition for content in contents]), recognition)
    if paths:
        write_table(pd.concat(samples), paths)
    if report:
        from bdarma_ops.report.page import render_report

        for content in contents:
            own = f"{report[: -len('.html')]}-{safe_name(content.forecast['market'].iloc[0])}.html"
            write_file(render_report(content).encode(), report if len(contents) == 1 else own)


def simulate(
    output: Output = STDOUT,
    days: Annotated[int, typer.Option(min=1, max=40_000)] = 1492,
    buckets: Annotated[int, typer.Option(min=2, max=50)] = 12,
    markets: Annotated[int, typer.Option(min=1, max=1000)] = 1,
    end: Annotated[
        dt.datetime | None, typer.Option(formats=["%Y-%m-%d"], help="The last day. By default, yesterday.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
) -> None:
    """Write synthetic fees. By default, one market of the paper's size."""
    from bdarma_ops.synthetic import simulate_markets

    check_target(output, *TABLES)
    write_table(simulate_markets(markets, days, buckets, end and end.date(), seed), output)


def _config(file: str | None, reading: dict[str, Any], **settings: Any) -> Config:
    if not file and "query" not in reading["source"]:
        raise InputError("There is nothing to read. Name a FILE, or give --query and --url.")
    return parse(Config, reading | settings | {"source": reading["source"] | {"path": file}}, "The options")
