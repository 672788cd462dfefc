"""Options that several commands share."""

import csv
import datetime as dt
import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from typer.core import TyperCommand

from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError

ConfigPath = Annotated[Path, typer.Option("--config", "-c", envvar="BDARMA_CONFIG", help="The path of bdarma.yaml.")]
Markets = Annotated[list[str] | None, typer.Option("--market", help="Only this market. May be repeated.")]
AsOf = Annotated[
    str | None, typer.Option(metavar="DATE", help="The last day of data to use. By default, the last there is.")
]
Command = Callable[..., None]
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
    "ends_on, nights, id, updated_at, cancelled_on, snapshot_on, at_period_end or stopped_on.",
    "credits": "NAME=VALUE,VALUE: the bookings to subtract, such as credit notes.",
    "where": "NAME=VALUE,VALUE to keep only those rows, or NAME!=VALUE,VALUE to leave them out.",
    "exclude": "START:END, a period to leave out of the likelihood.",
}


def parse_date(text: str | None, flag: str = "--as-of") -> dt.date | None:
    try:
        return None if text is None else dt.date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag} is {text!r}. Give a date such as 2024-01-31.") from None


@dataclass(frozen=True)
class Option:
    """`group` is its heading in the help. Unless it is given, its value is None."""

    help: str
    group: str
    kind: Any = str | None


def with_options(
    argument: str, options: Mapping[str, Option], gather: Callable[[dict[str, Any]], Any] = dict
) -> Callable[[Command], Command]:
    """Give a command these options. It gets those that were given in one `argument`, as `gather` makes of them."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**given: Any) -> None:
            own = {name: value for name in options if (value := given.pop(name)) is not None}
            command(**given, **{argument: gather(own)})

        own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != argument]
        added = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[
                    option.kind,
                    typer.Option(f"--{name.replace('_', '-')}", help=option.help, rich_help_panel=option.group),
                ],
            )
            for name, option in options.items()
        ]
        wrapper.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *added)}
        return wrapper

    return decorate


def _reading_settings(given: dict[str, Any]) -> dict[str, Any]:
    source, data = ({key: given[key] for key in keys if key in given} for keys in (_SOURCE_HELP, _DATA_HELP))
    source |= {key: [part.strip() for part in source[key].split(",")] for key in _LISTS if key in source}
    if columns := given.get("column"):
        source["columns"] = dict(_pair("--column", text, "=") for text in columns)
    for key in ("where", "credits"):
        for text in given.get(key, ()):
            name, values = _pair(f"--{key}", text, "=")
            rule = source.setdefault(f"{key}_not" if name.endswith("!") else key, {})
            cells = next(csv.reader([" ".join(values.splitlines())], skipinitialspace=True))
            rule.setdefault(name.removesuffix("!").strip(), []).extend(cells or [""])
    if periods := given.get("exclude"):
        data["exclude"] = [dict(zip(("start", "end"), _pair("--exclude", text, ":"), strict=True)) for text in periods]
    return {"source": source, "data": data}


def _reading_option(name: str, text: str) -> Option:
    group = "Which days to use" if name in (*_DATA_HELP, "exclude") else "How to read the input"
    return Option(text, group, list[str] | None if name in _REPEATED_HELP else str | None)


# An option for each key of `source` and `data`.
with_reading_options = with_options(
    "reading",
    {name: _reading_option(name, text) for name, text in (_REPEATED_HELP | _SOURCE_HELP | _DATA_HELP).items()},
    _reading_settings,
)


class GroupedHelp(TyperCommand):
    """Lists a command's options under their groups, in plain text."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
                groups.setdefault(getattr(parameter, "rich_help_panel", None) or usual, []).append(record)
        for heading, records in groups.items():
            with formatter.section(heading):
                formatter.write_dl(records)


def _pair(option: str, text: str, separator: str) -> tuple[str, str]:
    left, found, right = text.partition(separator)
    if not found:
        raise InputError(f"{option} is {text!r}. It takes {_REPEATED_HELP[option[2:]]}")
    return left, right
