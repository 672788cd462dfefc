"""Sizes past which input is refused, well above real use."""

from collections.abc import Sequence

from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells.date_spellings import is_date

MAX_FILE_BYTES = 2 * 2**30
MAX_FILES = 20_000
MAX_ROWS = 50_000_000
MAX_COLUMNS = 1_000
MAX_DATE_COLUMNS = 16_384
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


def check_columns(label: str, names: Sequence[str]) -> None:
    """A table with a column for each day may be as wide as a spreadsheet."""
    if len(names) <= MAX_COLUMNS:
        return
    limit = MAX_DATE_COLUMNS if any(map(is_date, names[MAX_COLUMNS - 1 : MAX_COLUMNS + 1])) else MAX_COLUMNS
    if len(names) > limit:
        raise InputError(
            f"{label} has {len(names):,} columns, and the limit is {limit:,}. "
            "Give each day a row, and export only the columns that are needed."
        )


def check_cells(label: str, cells: int) -> None:
    if cells > MAX_SHEET_CELLS:
        raise InputError(f"{label} is over the limit of {MAX_SHEET_CELLS:,} cells a sheet. Save it as CSV or Parquet.")
