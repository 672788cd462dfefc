"""Logs and progress on stderr, and data on stdout or in files."""

import io
import logging
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from bdarma_ops.errors import InputError
from bdarma_ops.support import progress
from bdarma_ops.support.redaction import redact

if TYPE_CHECKING:
    import pandas as pd

STDOUT = "-"
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = f"{record.levelname.capitalize()}: " if record.levelno >= logging.WARNING else ""
        # Looked up each time, since a spinner swaps the stream to keep lines above itself.
        print(level + _CONTROL.sub("?", redact(record.getMessage())), file=sys.stderr, flush=True)


def set_up() -> None:
    progress.log.handlers = [_Handler()]
    progress.log.setLevel(logging.INFO)
    progress.log.propagate = False
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    if sys.stderr.isatty():
        progress.show_with(_spinner)


@contextmanager
def _spinner(description: str) -> Iterator[None]:
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
        display.add_task(description)
        yield


def check_target(target: str | None, *suffixes: str, source: str | None = None) -> None:
    """Refuse an output that could not be written, before any long work."""
    if target in (None, STDOUT):
        return
    path = Path(str(target))
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{target}: the name must end in {' or '.join(suffixes)}.")
    if not path.absolute().parent.is_dir() or path.is_dir():
        raise InputError(f"{target} is not a file in an existing folder. Create the folder, or write elsewhere.")
    if source and path.resolve() == Path(source).resolve():
        raise InputError(f"{target} is the input. Write to another file.")


def write_table(table: "pd.DataFrame", target: str = STDOUT) -> None:
    from bdarma_ops.store.formats import table_bytes
    from bdarma_ops.support.csv_text import write_csv

    if target.lower().endswith(".parquet"):
        write_file(table_bytes(table), target)
    else:
        write_csv(table, text := io.StringIO())
        write_file(text.getvalue().encode(), target)


def write_file(content: bytes, target: str) -> None:
    from bdarma_ops.store.files import replace_file

    if target == STDOUT:
        sys.stdout.write(content.decode())
        sys.stdout.flush()
        return
    try:
        replace_file(Path(target), content)
    except OSError as error:
        raise InputError(f"Could not write {target}: {error.strerror}. Write elsewhere.") from None
    progress.log.info("Wrote %s", target)
