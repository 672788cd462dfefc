"""Sizes past which input is refused, well above real use."""

from bdarma_ops.data.reading.cells.wording import counted, listed
from bdarma_ops.data.source import MAX_BUCKETS, MIN_BUCKETS
from bdarma_ops.errors import InputError

MAX_FILE_BYTES = 2 * 2**30
MAX_FILES = 20_000
MAX_ROWS = 50_000_000
MAX_COLUMNS = 1_000
MAX_MARKETS = 1_000
MAX_SHEET_CELLS = 30_000_000


def check_bytes(label: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{label} is over the limit of {MAX_FILE_BYTES / 2**30:g} GiB a file, uncompressed. "
            "Split it into several files, or sum it by day and bucket first."
        )


def check_rows(label: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"{label} takes the input over the limit of {MAX_ROWS:,} rows. Sum it by day and bucket first."
        )


def check_columns(label: str, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{label} has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Give each day a row, and export only the columns that are needed."
        )


def check_bucket_count(label: str, buckets: list[str], before_totals: bool = False) -> None:
    """`before_totals` allows for subtotals that have yet to be found."""
    if not MIN_BUCKETS <= len(buckets) <= MAX_BUCKETS * (2 if before_totals else 1):
        remedy = (
            "Merge some, or list those to use in buckets (--buckets)."
            if len(buckets) > MAX_BUCKETS
            else "Give each bucket a column, or name the bucket and amount columns (--column ROLE=NAME)."
        )
        raise InputError(
            f"{label} has {counted(len(buckets), 'bucket')}{f' ({listed(buckets, 4)})' if buckets else ''}, "
            f"and {MIN_BUCKETS} to {MAX_BUCKETS} are needed. {remedy}"
        )
