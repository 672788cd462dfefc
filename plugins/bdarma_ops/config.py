"""bdarma.yaml as typed, validated objects. DAG files import this, so it needs only pydantic and YAML."""

import difflib
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Self, TypeVar, get_args
from zoneinfo import ZoneInfo

import yaml
from pydantic import BaseModel, Field, NonNegativeFloat, ValidationError, field_validator, model_validator

from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.evaluation.settings import Backtest, Gate, Lfo, Monitoring, Search
from bdarma_ops.model.definition.spec import ModelSpec, Sampler, overlay
from bdarma_ops.monthly.settings import Money, Rollup
from bdarma_ops.periods.settings import PeriodSettings, names_a_file
from bdarma_ops.shares.policy import DataPolicy
from bdarma_ops.support.locations import expand, is_unset
from bdarma_ops.support.redaction import redact
from bdarma_ops.support.settings import Settings

S = TypeVar("S", bound=Settings)
SERVERS = ("http://", "https://", "arn:")
# The port of the local MLflow UI: the variable, or else the project's file in which `bdarma up` has left it.
MLFLOW_PORT, MLFLOW_PORT_FILE = "BDARMA_MLFLOW_PORT", "mlflow/ui_port"
PER_MARKET = ("data", "covariates", "model", "sampler", "forecast", "money", "gate", "monitoring", "selection")


class Forecast(Settings):
    horizon: int = Field(365, ge=1, le=3660)
    paths: int = Field(2000, ge=100, le=100_000)
    guard: bool = True
    export_paths: bool = False


class Selection(Settings):
    lfo: Lfo = Lfo()
    search: Search = Search()
    backtest: Backtest = Backtest()
    promotion: Literal["manual", "automatic"] = "manual"
    min_gain: NonNegativeFloat = 4.0
    min_standard_errors: NonNegativeFloat = 2.0


class Database(Settings):
    url: str | None = Field(None, repr=False)
    connection: str | None = None

    @model_validator(mode="after")
    def _is_named(self) -> Self:
        if not (self.url or self.connection):
            raise ValueError("set url (a SQLAlchemy URL) or connection (an Airflow connection id)")
        return self


class Mlflow(Settings):
    """Unset, runs go to SQLite and artifacts to a folder, both beside bdarma.yaml."""

    tracking_uri: str = Field("sqlite:///mlflow/mlflow.db", repr=False)
    artifact_location: str | None = None
    ui_url: str | None = None

    @field_validator("tracking_uri")
    @classmethod
    def _is_usable(cls, uri: str) -> str:
        if uri.startswith("databricks"):
            raise ValueError("Databricks has no aliases on plain model names. Use an MLflow server or a database")
        if uri.startswith("azureml"):
            raise ValueError("Azure ML's plugin does not work with MLflow 3.18. Use an MLflow server or a database")
        # SQLAlchemy's default PostgreSQL driver differs between releases; the postgres extra has this one.
        return re.sub(r"^postgres(ql)?://", "postgresql+psycopg2://", uri)

    @property
    def is_server(self) -> bool:
        return self.tracking_uri.startswith(SERVERS)

    @property
    def sqlite_file(self) -> Path | None:
        is_sqlite = self.tracking_uri.startswith("sqlite:///")
        return Path(self.tracking_uri.removeprefix("sqlite:///").partition("?")[0]) if is_sqlite else None


class Airflow(Settings):
    """A run's as-of date is `lag_days` before the day on which it is due, in `timezone`."""

    daily_schedule: str | None = "0 6 * * *"
    weekly_schedule: str | None = "0 9 * * 0"
    timezone: str = "UTC"
    lag_days: int = Field(1, ge=0)
    retries: int = Field(2, ge=0)
    timeout_minutes: float = Field(120, gt=0)
    max_parallel_fits: int | None = Field(None, ge=1)
    one_task_per_market: bool = False

    @field_validator("timezone")
    @classmethod
    def _exists(cls, name: str) -> str:
        try:
            return ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a time zone; use a name such as Europe/Lisbon") from None


class Config(Settings):
    """`name` prefixes the DAG ids, the MLflow experiment and models, and the SQL tables."""

    name: str = Field("bdarma", pattern=r"^[a-z][a-z0-9_]{0,29}$")
    source: Source
    markets: tuple[str, ...] = ()
    retired_markets: tuple[str, ...] = ()
    data: DataPolicy = DataPolicy()
    covariates: str | None = None
    model: ModelSpec = ModelSpec()
    sampler: Sampler = Sampler()
    seed: int = Field(0, ge=0)
    forecast: Forecast = Forecast()
    money: Money | None = None
    rollup: Rollup = Rollup()
    periods: PeriodSettings = PeriodSettings()
    gate: Gate = Gate()
    monitoring: Monitoring = Monitoring()
    selection: Selection = Selection()
    lake: str = "lake"
    database: Database | None = None
    mlflow: Mlflow = Mlflow()
    airflow: Airflow = Airflow()
    retention_days: int | None = Field(None, ge=1)
    overrides: dict[str, dict[str, Any]] = Field(default_factory=dict)

    @property
    def has_money(self) -> bool:
        """Whether any market may have `money` set."""
        return self.money is not None or any(own.get("money") is not None for own in self.overrides.values())

    def for_market(self, market: str) -> "Config":
        """This configuration with the market's `overrides` on top."""
        if not (changes := dict(self.overrides.get(market, {}))):
            return self
        model = self.model.with_(**changes.pop("model", {}))
        return Config.model_validate(overlay(self.model_dump() | {"overrides": {}}, changes) | {"model": model})


def config_file(path: str | Path) -> Path:
    """A project's folder stands for the bdarma.yaml in it."""
    path = Path(path).expanduser()
    return path / "bdarma.yaml" if path.is_dir() else path


def load_config(path: str | Path) -> Config:
    """Relative paths in the file are taken from its folder, and `${NAME}` in a location from the environment.

    A variable that is not set fails only what opens that location.
    """
    path = config_file(path)
    try:
        given = yaml.load(path.read_bytes(), _Loader)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Create one with `bdarma init DIR`.") from None
    except (yaml.YAMLError, ValueError) as error:
        line = f", line {mark.line + 1}" if (mark := getattr(error, "problem_mark", None)) else ""
        raise InputError(f"{path}{line}: {getattr(error, 'problem', error)}. Correct the YAML.") from None
    if not isinstance(given, dict):
        raise InputError(f"{path} holds no settings. Create one with `bdarma init DIR`.")
    config = parse(Config, _locate(given, path.absolute().parent), str(path))
    if config.source.confirm_export:
        raise InputError(f"{path}: source.confirm_export would confirm every export. Use --confirm-export for one run.")
    for market, changes in config.overrides.items():
        where = f"{path}: overrides.{market}"
        if fixed := [key for key in changes if key not in PER_MARKET]:
            raise InputError(f"{where}: {fixed[0]} cannot be set per market. Use {', '.join(PER_MARKET)}.")
        merged = overlay(config.model_dump() | {"overrides": {}}, changes)
        if isinstance(changes.get("model"), dict):
            merged["model"] = config.model.keys_with(changes["model"])
        parse(Config, merged, where)
    for each in (config, *map(config.for_market, config.overrides)):
        for changes in each.selection.search.candidates:
            parse(ModelSpec, each.model.keys_with(changes), f"{path}: selection.search.candidates")
    return config


def parse(kind: type[S], given: dict[str, Any], where: str) -> S:
    """Validate, and turn pydantic's report into one message that names each key at fault."""
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        faults = [_explain(kind, fault["loc"], fault["type"], fault["msg"]) for fault in error.errors()]
        raise InputError(redact(f"{where}: {' '.join(faults[:5])}")) from None


def _explain(kind: type[BaseModel], location: tuple[int | str, ...], fault: str, message: str) -> str:
    key = ".".join(map(str, location))
    if fault != "extra_forbidden":
        return f"{key + ': ' if key else ''}{message.removeprefix('Value error, ')}."
    for part in location[:-1]:
        if isinstance(part, str):
            annotation = kind.model_fields[part].annotation
            kind = next(t for t in (annotation, *get_args(annotation)) if hasattr(t, "model_fields"))  # type: ignore[assignment]
    close = difflib.get_close_matches(str(location[-1]), kind.model_fields, n=1)
    advice = f"Did you mean {close[0]}?" if close else f"The keys there are {', '.join(kind.model_fields)}."
    return f"{key} is not a setting. {advice}"


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, and keeps NO (Norway), ON (Ontario) and 007 as the text that they are."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(problem=f"{key.value} is set twice", problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


# pydantic turns text into a number or a truth value wherever a setting is one.
for _tag in ("bool", "int", "float"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", lambda _, node: node.value)


def _locate(given: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Fill in environment variables and make paths absolute, in the keys that name a place."""
    given = overlay({"lake": "lake", "mlflow": {"tracking_uri": Mlflow().tracking_uri}}, given)

    def update(section: Any, *keys: str) -> None:
        for key in keys[:-1]:
            section = section.get(key) if isinstance(section, dict) else None
        if isinstance(section, dict) and isinstance(value := section.get(keys[-1]), str):
            value = expand(value, ".".join(keys))
            section[keys[-1]] = value if is_unset(value) else _absolute(value, folder, keys[-1])

    for keys in ("source path", "source url", "lake", "database url"):
        update(given, *keys.split())
    for key in ("budget", "calendar", "adjustments"):
        update(given, "periods", key)
    for key in Mlflow.model_fields:
        update(given, "mlflow", key)
    # A server has its own artifact store. Without one, MLflow would use the working directory.
    if isinstance(mlflow := given["mlflow"], dict) and not str(mlflow["tracking_uri"]).startswith(SERVERS):
        mlflow["artifact_location"] = mlflow.get("artifact_location") or str(folder / "mlflow" / "artifacts")
        mlflow["ui_url"] = mlflow.get("ui_url") or local_mlflow_ui(folder)
    overrides = given.get("overrides")
    for section in (given, *(overrides.values() if isinstance(overrides, dict) else ())):
        update(section, "covariates")
        update(section, "money", "planned_fees")
    return given


def local_mlflow_ui(project: Path | None = None) -> str:
    port = os.environ.get(MLFLOW_PORT)
    if project and not port:
        with suppress(OSError):
            port = (project / MLFLOW_PORT_FILE).read_text().strip()
    return f"http://127.0.0.1:{port or 5000}"


def amount_or_path(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _absolute(value: str, folder: Path, key: str) -> str | float:
    if key == "planned_fees" and not isinstance(amount := amount_or_path(value), str):
        return amount
    if key == "calendar" and not names_a_file(value):
        return value
    if value.startswith("sqlite:///"):
        return f"sqlite:///{folder / value.removeprefix('sqlite:///')}"
    is_path = not re.match(r"[A-Za-z][\w+.-]+:/", value) and "://" not in value and not key.endswith(("url", "uri"))
    return str(folder / Path(value).expanduser()) if is_path else value
