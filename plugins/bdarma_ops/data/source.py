"""Where the fees are, and how to read them. Imported at DAG parse time, so it needs only pydantic."""

import codecs
from itertools import pairwise
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, TypeAdapter, field_validator, model_validator

from bdarma_ops.support.settings import Settings

ColumnRole = Literal[
    "date", "bucket", "amount", "market", "booked_on", "recognized_on", "lead_days", "ends_on", "nights",
    "id", "updated_at", "cancelled_on", "snapshot_on", "at_period_end", "stopped_on",
]  # fmt: skip
Shape = Literal["wide", "long", "bookings", "snapshots"]

# The values of `spread` whose last day counts.
CONTRACT_SPREADS = ("days", "months")
MIN_BUCKETS = 2
MAX_BUCKETS = 50
DEFAULT_EDGES = (*range(0, 331, 30), 365)


class Source(Settings):
    """A file, a glob of drops or a query. With none of them, the options for reading a DataFrame."""

    path: str | None = Field(None, description="A file, a folder, a glob of daily drops, or an fsspec URI.")
    query: str | None = Field(None, description="A SQL query, in place of a path.")
    url: str | None = Field(None, repr=False, description="The SQLAlchemy URL that the query runs on.")
    connection: str | None = Field(None, description="An Airflow connection id, in place of the URL.")

    shape: Literal["auto"] | Shape = Field("auto", description="The layout of the table.")
    columns: dict[ColumnRole, str] = Field({}, description="Your column's name for each role.")
    ignore_columns: tuple[str, ...] = Field((), description="Columns to leave out.")
    fill_down: tuple[str, ...] = Field((), description="Columns that only the first line of an invoice fills.")
    where: dict[str, tuple[str, ...]] = Field({}, description="By column, the values of the rows to keep.")
    where_not: dict[str, tuple[str, ...]] = Field({}, description="By column, the values of the rows to leave out.")
    buckets: tuple[str, ...] = Field((), description="The buckets of wide or long input to use, in order.")
    market: str = Field("default", min_length=1, description="The market of data with no market column.")
    rename_markets: dict[str, str] = Field({}, description="By its name in the source, the name to give a market.")
    edges: tuple[int, ...] | Literal["auto"] = Field(
        DEFAULT_EDGES, description="Lead days at which bookings change bucket, or auto to suit the leads."
    )
    spread: Literal["auto", "none", "nights", "days", "months"] = Field(
        "auto", description="Spread a booking over its nights, its days with the last included, or equal months."
    )
    early_ends: Literal["auto", "keep", "void"] = Field(
        "auto", description="Whether a service that is cancelled under way keeps the days that it had earned."
    )
    unit: Literal["auto", "amounts", "shares"] = Field("auto", description="What wide or long input holds.")
    amounts_in: Literal["auto", "units", "minor", "thousands"] = Field(
        "auto", description="The scale of the amounts: minor is cents, or whatever the currency has."
    )

    covers: Literal["auto", "all", "window", "future", "changes", "additions"] = Field(
        "auto", description="Which bookings an export holds, and so which have gone if it lacks them."
    )
    id_rows: Literal["auto", "parts", "totals", "versions"] = Field(
        "auto", description="What the rows of one booking id are to each other."
    )
    credits: dict[str, tuple[str, ...]] = Field({}, description="By column, the values of the rows to subtract.")
    confirm_export: str | None = Field(
        None, exclude=True, description="Why an export that breaks with its feed's past is right. For one run."
    )

    timezone: str | None = Field(None, description="The zone of the business day, such as Europe/Lisbon.")
    date_order: Literal["auto", "dmy", "mdy", "ymd"] = Field("auto", description="How to read 01/02/24.")
    decimal: Literal["auto", ".", ","] = Field("auto", description="The decimal mark.")
    encoding: str | None = Field(None, description="The encoding of a text file, such as cp1250.")
    sheet: str | None = Field(None, description="The sheet of a workbook, or * for all that have dated rows.")

    duplicates: Literal["reject", "sum"] = Field("reject", description="A day that one file repeats.")
    overlaps: Literal["auto", "replace", "add"] = Field("auto", description="A day in several drops.")
    empty_cells: Literal["reject", "zero"] = Field("reject", description="An amount that is left empty.")
    negatives: Literal["reject", "zero"] = Field("reject", description="A bucket negative after refunds.")
    negative_leads: Literal["reject", "drop", "zero"] = Field(
        "reject", description="A fee recognised before it was booked."
    )
    open_ends: Literal["reject", "drop"] = Field("reject", description="A booking with no recognition date yet.")
    last_day: Literal["auto", "keep", "drop"] = Field("auto", description="A last day that may be partial.")

    @property
    def is_spread(self) -> bool:
        return self.spread not in ("auto", "none")

    @field_validator("where", "where_not", "credits", mode="before")
    @classmethod
    def _values_are_text(cls, given: Any) -> Any:
        """One value stands for a list of one, and null for an empty cell."""
        if not isinstance(given, dict):
            return given
        lists = {name: value if isinstance(value, list | tuple | set) else [value] for name, value in given.items()}
        if not all(lists.values()):
            raise ValueError("give each column at least one value, such as status: [confirmed]")
        return {name: ["" if value is None else str(value) for value in values] for name, values in lists.items()}

    @field_validator("edges", mode="before")
    @classmethod
    def _edges_rise_from_zero(cls, given: Any) -> tuple[int, ...] | Literal["auto"]:
        if isinstance(given, str | list | tuple) and given in ("auto", ["auto"], ("auto",)):
            return "auto"
        edges = TypeAdapter(tuple[int, ...]).validate_python(given)
        if not MIN_BUCKETS < len(edges) <= MAX_BUCKETS + 1:
            raise ValueError(f"give {MIN_BUCKETS + 1} to {MAX_BUCKETS + 1} edges, such as 0, 30, 60")
        if edges[0] != 0 or any(low >= high for low, high in pairwise(edges)):
            raise ValueError("edges must start at 0 and rise, such as 0, 30, 60")
        return edges

    @field_validator("buckets")
    @classmethod
    def _buckets_are_distinct(cls, buckets: tuple[str, ...]) -> tuple[str, ...]:
        if buckets and not MIN_BUCKETS <= len(set(buckets)) == len(buckets) <= MAX_BUCKETS:
            raise ValueError(f"list {MIN_BUCKETS} to {MAX_BUCKETS} buckets, each once")
        return buckets

    @field_validator("timezone")
    @classmethod
    def _timezone_exists(cls, name: str | None) -> str | None:
        if name is not None:
            try:
                ZoneInfo(name)
            except (ZoneInfoNotFoundError, ValueError, OSError):
                raise ValueError(f"{name!r} is not a time zone; use a name such as Europe/Lisbon") from None
        return name

    @field_validator("encoding")
    @classmethod
    def _encoding_exists(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            "a".encode(name)
        except (LookupError, UnicodeError):
            raise ValueError(f"{name!r} is not an encoding; use a name such as utf-8 or cp1252") from None
        return codecs.lookup(name).name

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if self.path is not None and self.query is not None:
            raise ValueError("set path or query, not both")
        has_database = self.url is not None or self.connection is not None
        if self.query is not None and not has_database:
            raise ValueError("a query needs url (a SQLAlchemy URL) or connection (an Airflow connection id)")
        if self.query is None and has_database:
            raise ValueError("url and connection need a query; for a remote file, set path")
        return self
