"""The outputs and settings of `bdarma months` and `bdarma forecast`, and the configuration that they stand for."""

from typing import Any

from bdarma_ops.cli.console import STDOUT, check_target
from bdarma_ops.cli.options import Option
from bdarma_ops.config import amount_or_path
from bdarma_ops.errors import InputError

TABLES, PAGE = (".csv", ".parquet"), (".html",)
Outputs = dict[str, tuple[tuple[str, ...], str]]
"""By option: the endings that its file may have, and what is written to it."""

SHARES_OUTPUTS: Outputs = {
    "recognition": (TABLES, "The fees recognised by month."),
    "amounts": (TABLES, "The fees booked by day and bucket."),
    "paths": ((".parquet",), "The sample paths of the shares, as .parquet."),
}
MONTHS_OUTPUTS: Outputs = {
    "days": (TABLES, "The fees recognised by day."),
    "rollup": (TABLES, "The months of all markets together."),
    "periods": (TABLES, "Whole months, quarters and years."),
    "scenarios": (TABLES, "The periods under each scenario of --adjustments."),
    "waterfall": (TABLES, "Deferred revenue, by month of booking and of recognition."),
    "overview": (PAGE, "An HTML page of all markets."),
    "workbook": ((".xlsx",), "A workbook for finance, as .xlsx."),
    "backtest": (TABLES, "Forecasts from every past month's end, beside pickup and the actuals."),
    "backtest_page": (PAGE, "An HTML page of how those did."),
    "report": (PAGE, "An HTML report of each market."),
}
OF_SHARES = {"forecasts", "paths", "report"}
REVIEW_TABLES = ("periods", "scenarios", "waterfall")
REVIEWS = {*REVIEW_TABLES, "overview", "workbook"}
BACKTESTS = {"backtest", "backtest_page"}
OF_ALL_MARKETS = {"rollup", *REVIEWS}

MODEL, MONEY, GROUPS, PERIODS = "The model of shares", "The months", "All markets together", "Periods and budget"
SHARES_OPTIONS = {
    "preset": Option("default, shrunk, or the paper's, as normal_full.", MODEL),
    "shift": Option("A date on which the mix changed for good.", MODEL, list[str] | None),
    "with_booking_days": Option("Let the model's totals and shares count in the months.", MODEL, bool | None),
}
MONTHS_OPTIONS = {
    "holidays": Option("A country, or a subdivision: PT, US-CA.", MONEY),
    "planned_fees": Option("Future days' fees, in place of their forecast: a number or a file.", MONEY),
    "plan_sd": Option("How far the plan may be missed: 0.1 is an sd of 10%.", MONEY, float | None),
    "own_forecasts": Option("A file of your own past forecasts, to score in the backtest.", MONEY),
    "capacity": Option("The most fees that one day can recognise.", MONEY, float | None),
    "own_season": Option("Keep a market under a year old from borrowing its group's season.", MONEY, bool | None),
    "group": Option("NAME=MARKET,MARKET: roll these up too.", GROUPS, list[str] | None),
    "currency": Option("The currency of the roll-up, such as EUR.", GROUPS),
    "rate": Option("USD=0.92: a unit's worth in --currency.", GROUPS, list[str] | None),
    # Each of these is the key of `periods` with its name.
    "budget": Option("A file with market, period and amount.", PERIODS),
    "adjustments": Option("A file with scenario, starts_on, ends_on, percent or amount, and reason.", PERIODS),
    "close_after_days": Option("Close each period this many days after its end.", PERIODS, int | None),
    "fiscal_year_start": Option("The fiscal year's first month: 4, or April.", PERIODS),
    "year_named_for": Option("Whether a fiscal year is named for the year of its start or its end.", PERIODS),
    "calendar": Option("months, 4-4-5, 4-5-4, 5-4-4 or a file of periods.", PERIODS),
    "weeks": Option("Also give single weeks among the periods.", PERIODS, bool | None),
    "week_ends_on": Option("For 4-4-5 and --weeks: a week's last day. By default, Sat.", PERIODS),
    "year_end": Option("For 4-4-5: that day 'nearest' to the last month's end, or the 'last' in it.", PERIODS),
}
SIDE_FILES = ("planned_fees", "own_forecasts", "budget", "calendar", "adjustments")


def output_options(outputs: Outputs) -> dict[str, Option]:
    return {name: Option(text, "More outputs, each to the file that is named") for name, (_, text) in outputs.items()}


def sections(
    file: str | None, outputs: dict[str, str], given: dict[str, Any], reading: dict[str, Any]
) -> dict[str, Any]:
    """The sections of a configuration. An output that cannot be written, or a setting that none uses, is refused."""
    _check_outputs(outputs, [file, *map(given.get, SIDE_FILES)])
    wants_months = bool(outputs.keys() - OF_SHARES)
    periods = {
        name: value for name, value in given.items() if MONTHS_OPTIONS.get(name, Option("", "")).group == PERIODS
    }
    if "scenarios" in outputs and "adjustments" not in given:
        raise InputError("--scenarios needs the file that makes them. Give --adjustments too.")
    if "adjustments" in given and not outputs.keys() & REVIEWS:
        raise InputError("--adjustments makes scenarios. Give --scenarios, --overview or --workbook too.")
    if "own_forecasts" in given and not outputs.keys() & BACKTESTS:
        raise InputError("--own-forecasts is for the backtest. Give --backtest or --backtest-page too.")
    if periods and not outputs.keys() & (REVIEWS | BACKTESTS):
        option = next(iter(periods)).replace("_", "-")
        raise InputError(f"--{option} is for whole periods. Give --periods, --overview or --workbook too.")
    if (given.get("planned_fees") or given.get("plan_sd")) and not wants_months:
        raise InputError("A plan is used only for money. Give --recognition, --amounts, --rollup or --overview too.")
    if "capacity" in given and not wants_months:
        raise InputError("--capacity is used only for money. Give --recognition, --days or --periods too.")
    for_the_rollup = {"group", "rate"} if wants_months or "report" in outputs else {"group", "rate", "currency"}
    if given.keys() & for_the_rollup and not outputs.keys() & (OF_ALL_MARKETS | BACKTESTS):
        raise InputError("--group, --currency and --rate are for the roll-up. Give --rollup or --overview too.")

    country, _, subdivision = given.get("holidays", "").upper().partition("-")
    edges, groups = reading["source"].get("edges"), _named("--group", given.get("group", ()))
    money: dict[str, Any] = {
        name: given[name] for name in ("plan_sd", "with_booking_days", "capacity", "own_season") if name in given
    }
    money |= {"planned_fees": amount_or_path(given["planned_fees"])} if given.get("planned_fees") else {}
    return {
        "model": {
            "preset": given.get("preset", "default"),
            "holidays": {"country": country, "subdivision": subdivision or None} if country else None,
            "shifts": given.get("shift", ()),
        },
        "money": money | {"edges": None if edges == ["auto"] else edges} if wants_months else None,
        "rollup": {
            "groups": {name: [part.strip() for part in text.split(",")] for name, text in groups.items()},
            "currency": given.get("currency"),
            "rates": _named("--rate", given.get("rate", ())),
        },
        "periods": periods,
    }


def _check_outputs(outputs: dict[str, str], inputs: list[str | None]) -> None:
    for name, target in outputs.items():
        suffixes, _ = (SHARES_OUTPUTS | MONTHS_OUTPUTS).get(name, (TABLES, ""))
        for source in inputs:
            check_target(target, *suffixes, source=source)
    if len(set(outputs.values())) < len(outputs):
        raise InputError("Two outputs go to the same place. Give each its own file.")
    if outputs.get("workbook") == STDOUT:
        raise InputError("A workbook cannot go to stdout. Name a .xlsx file.")


def _named(option: str, texts: list[str]) -> dict[str, str]:
    pairs = [text.partition("=") for text in texts]
    named = {name.strip(): value for name, _, value in pairs}
    if len(named) < len(pairs) or not all(name and value for name, value in named.items()):
        raise InputError(f"{option} takes NAME=VALUE, and each name once. It was given {', '.join(texts)}.")
    return named
