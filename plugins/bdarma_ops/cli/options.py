"""Options that several commands share."""

import csv
import datetime as dt
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError

ConfigPath = Annotated[Path, typer.Option("--config", "-c", envvar="BDARMA_CONFIG", help="The path of bdarma.yaml.")]
Markets = Annotated[list[str] | None, typer.Option("--market", help="Only this market. May be repeated.")]
AsOf = Annotated[
    str | None, typer.Option(metavar="DATE", help="The last day of data to use. By default, the last there is.")
]
DEFAULT_CONFIG = Path("bdarma.yaml")

_LISTS = ("ignore_columns", "fill_down", "buckets", "edges")


def _how_to_give(name: str, annotation: Any) -> str:
    if name in _LISTS:
        return " Separate them with commas."
    literals = [part for part in (annotation, *get_args(annotation)) if get_origin(part) is Literal]
    if choices := [f"'{choice}'" for part in literals for choice in get_args(part)]:
        return f" One of {', '.join(choices)}."
    return ""


_SOURCE_HELP = {
    name: f"{field.description}{_how_to_give(name, field.annotation)}"
    for name, field in Source.model_fields.items()
    if name not in ("path", "connection", "columns", "market", "where", "where_not", "credits", "rename_markets")
}
_DATA_HELP = {
    "start": "The first day of data to use.",
    "zeros": "What a zero share is: censor, replace or reject.",
    "gaps": "What to do with missing days: skip or reject.",
    "max_gap_days": "The longest gap to accept.",
    "working_days": "The days of the week that count, such as Sun,Mon,Tue,Wed,Thu. By default, told from the dates.",
}
_REPEATED_HELP = {
    "column": "ROLE=NAME: your column for date, bucket, amount, market, booked_on, recognized_on, lead_days, "
    "ends_on, nights, id, updated_at, cancelled_on or snapshot_on.",
    "credits": "NAME=VALUE,VALUE: the bookings to subtract, such as credit notes.",
    "where": "NAME=VALUE,VALUE to keep only those rows, or NAME!=VALUE,VALUE to leave them out.",
    "exclude": "START:END, a period to leave out of the likelihood.",
}


def parse_date(text: str | None) -> dt.date | None:
    try:
        return None if text is None else dt.date.fromisoformat(text)
    except ValueError:
        raise InputError(f"--as-of is {text!r}. Give a date such as 2024-01-31.") from None


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command an option per key of `source` and `data`, gathered into its `reading` argument."""

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        source, data = (
            {key: v for key in keys if (v := given.pop(key)) is not None} for keys in (_SOURCE_HELP, _DATA_HELP)
        )
        source |= {key: [part.strip() for part in source[key].split(",")] for key in _LISTS if key in source}
        if columns := given.pop("column"):
            source["columns"] = dict(_pair("--column", text, "=") for text in columns)
        for key in ("where", "credits"):
            for text in given.pop(key) or ():
                name, values = _pair(f"--{key}", text, "=")
                rule = source.setdefault(f"{key}_not" if name.endswith("!") else key, {})
                cells = next(csv.reader([" ".join(values.splitlines())], skipinitialspace=True))
                rule.setdefault(name.removesuffix("!").strip(), []).extend(cells or [""])
        if periods := given.pop("exclude"):
            data["exclude"] = [
                dict(zip(("start", "end"), _pair("--exclude", text, ":"), strict=True)) for text in periods
            ]
        command(**given, reading={"source": source, "data": data})

    own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "reading"]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[list[str] | None if name in _REPEATED_HELP else str | None, typer.Option(help=text)],
        )
        for name, text in (_REPEATED_HELP | _SOURCE_HELP | _DATA_HELP).items()
    ]
    wrapper.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *added)}
    return wrapper


def _pair(option: str, text: str, separator: str) -> tuple[str, str]:
    left, found, right = text.partition(separator)
    if not found:
        raise InputError(f"{option} is {text!r}. It takes {_REPEATED_HELP[option[2:]]}")
    return left, right
