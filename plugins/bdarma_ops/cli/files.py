"""Commands that work on one file, with no configuration."""

import datetime as dt
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bdarma_ops.cli.console import STDOUT, check_target, write_file, write_table
from bdarma_ops.cli.options import AsOf, Markets, parse_date, with_reading_options
from bdarma_ops.config import Config, amount_or_path, parse
from bdarma_ops.errors import InputError
from bdarma_ops.support.loading import loading

if TYPE_CHECKING:
    from bdarma_ops.report.content import Content

TABLES = (".csv", ".parquet")
File = Annotated[str | None, typer.Argument(metavar="FILE", help="CSV, Parquet, workbook, folder or quoted glob.")]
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
    from bdarma_ops.cli.actions.check_file import shares_table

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
    seed: Annotated[int, typer.Option(help="The same seed gives the same forecast.")] = 0,
    market: Markets = None,
    preset: Annotated[str, typer.Option(help="default, shrunk, or the paper's, as normal_full.")] = "default",
    holidays: Annotated[str | None, typer.Option(help="A country, or a subdivision: PT, US-CA.")] = None,
    report: Annotated[str | None, typer.Option(help="Write an HTML report to this file.")] = None,
    paths: Annotated[str | None, typer.Option(help="Write the sample paths to this .parquet file.")] = None,
    recognition: Annotated[str | None, typer.Option(help="Write the fees recognised by month to this file.")] = None,
    shift: Annotated[list[str] | None, typer.Option(help="A date on which the mix changed for good.")] = None,
    amounts: Annotated[str | None, typer.Option(help="Write the fees booked by day and bucket to this file.")] = None,
    planned_fees: Annotated[
        str | None, typer.Option(help="Future days' fees, in place of their forecast: a number or a file.")
    ] = None,
    plan_sd: Annotated[float, typer.Option(help="How far the plan may be missed: 0.1 is an sd of 10%.")] = 0.0,
    rollup: Annotated[str | None, typer.Option(help="Write the months of all markets together to this file.")] = None,
    overview: Annotated[str | None, typer.Option(help="Write an HTML page of all markets to this file.")] = None,
    group: Annotated[list[str] | None, typer.Option(help="NAME=MARKET,MARKET: roll these up too.")] = None,
    currency: Annotated[str | None, typer.Option(help="The currency of the roll-up, such as EUR.")] = None,
    rate: Annotated[list[str] | None, typer.Option(help="USD=0.92: a unit's worth in --currency.")] = None,
    periods: Annotated[str | None, typer.Option(help="Write whole months, quarters and years to this file.")] = None,
    workbook: Annotated[str | None, typer.Option(help="Write a workbook for finance to this .xlsx file.")] = None,
    budget: Annotated[str | None, typer.Option(help="A file with market, period and amount.")] = None,
    fiscal_year_start: Annotated[str | None, typer.Option(help="The fiscal year's first month: 4, or April.")] = None,
    calendar: Annotated[str | None, typer.Option(help="months, 4-4-5, 4-5-4, 5-4-4 or a file of periods.")] = None,
    week_ends_on: Annotated[str | None, typer.Option(help="For 4-4-5: a week's last day. By default, Sat.")] = None,
    year_end: Annotated[
        str | None, typer.Option(help="For 4-4-5: that day 'nearest' to the last month's end, or the 'last' in it.")
    ] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Forecast a file, with no configuration, Airflow or MLflow."""
    outputs: list[tuple[str | None, tuple[str, ...]]] = [
        (target, TABLES) for target in (output, recognition, amounts, rollup, periods)
    ]
    outputs += [(paths, (".parquet",)), (report, (".html",)), (overview, (".html",)), (workbook, (".xlsx",))]
    for target, suffixes in outputs:
        for source in (file, planned_fees, budget, calendar):
            check_target(target, *suffixes, source=source)
    targets = [target for target, _ in outputs if target]
    if len(set(targets)) < len(targets):
        raise InputError("Two outputs go to the same place. Give each its own file.")
    if workbook == STDOUT:
        raise InputError("A workbook cannot go to stdout. Name a .xlsx file.")
    fiscal = {"budget": budget, "fiscal_year_start": fiscal_year_start, "calendar": calendar}
    fiscal |= {"week_ends_on": week_ends_on, "year_end": year_end}
    fiscal = {key: value for key, value in fiscal.items() if value is not None}
    reviews = bool(periods or overview or workbook)
    if fiscal and not reviews:
        option = next(iter(fiscal)).replace("_", "-")
        raise InputError(f"--{option} is for whole periods. Give --periods, --overview or --workbook too.")
    rolls_up = bool(rollup or reviews)
    wants_money = bool(recognition or amounts or rolls_up)
    if (planned_fees or plan_sd) and not wants_money:
        raise InputError("A plan is used only for money. Give --recognition, --amounts, --rollup or --overview too.")
    if (group or currency or rate) and not rolls_up:
        raise InputError("--group, --currency and --rate are for the roll-up. Give --rollup or --overview too.")
    country, _, subdivision = (holidays or "").upper().partition("-")
    plan = {"planned_fees": amount_or_path(planned_fees) if planned_fees else None, "plan_sd": plan_sd}
    edges = reading["source"].get("edges")
    groups = {name: [part.strip() for part in text.split(",")] for name, text in _named("--group", group).items()}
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
        money=plan | {"edges": None if edges == ["auto"] else edges} if wants_money else None,
        rollup={"groups": groups, "currency": currency, "rates": _named("--rate", rate)},
        periods=fiscal,
    )

    with loading():
        import pandas as pd

        from bdarma_ops.cli.actions.forecast_file import forecast_file, roll_up_file
        from bdarma_ops.cli.actions.review_file import ReviewFiles
        from bdarma_ops.model.forecasting.summary import paths_table
        from bdarma_ops.store.tables import AMOUNTS, FORECASTS, RECOGNITION, RECONCILIATION

    contents, tables, outlooks, samples = {}, [], [], []
    for content, made in forecast_file(config, parse_date(as_of), rolls_up):
        contents[name := content.forecast["market"].iloc[0]] = content
        tables.append(made.tables)
        outlooks += [made.outlook] if made.outlook else []
        samples += [paths_table(made.paths, name)] if paths else []
    for name, target in ((FORECASTS, output), (RECOGNITION, recognition), (AMOUNTS, amounts)):
        if target:
            write_table(pd.concat([each[name] for each in tables]), target)
    if paths:
        write_table(pd.concat(samples), paths)
    reports = _write_reports(contents, report) if report else {}
    if rolls_up:
        rolled = roll_up_file(config, outlooks)
        if rollup:
            write_table(rolled.table, rollup)
        if reviews:
            moves = [each[RECONCILIATION] for each in tables if RECONCILIATION in each]
            ReviewFiles(periods, overview, workbook).write(config, rolled, moves, reports)


def _named(option: str, texts: list[str] | None) -> dict[str, str]:
    pairs = [text.partition("=") for text in texts or ()]
    named = {name.strip(): value for name, _, value in pairs}
    if len(named) < len(pairs) or not all(name and value for name, value in named.items()):
        raise InputError(f"{option} takes NAME=VALUE, and each name once. It was given {', '.join(texts or ())}.")
    return named


def _write_reports(contents: dict[str, "Content"], target: str) -> dict[str, str]:
    """Several markets each get a file of their own. Returns the files by market."""
    from bdarma_ops.report.page import render_report
    from bdarma_ops.support.naming import safe_name

    files = {}
    for market, content in contents.items():
        files[market] = target if len(contents) == 1 else f"{target[: -len('.html')]}-{safe_name(market)}.html"
        write_file(render_report(content).encode(), files[market])
    return files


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
