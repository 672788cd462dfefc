"""One small synthetic market in each shape, and ways to look at what was read."""

import datetime
import io
import re
import shlex

import numpy as np
import pandas as pd
import typer

from bdarma_ops.cli.options import with_reading_options

DATES = ["2024-01-12", "2024-01-13", "2024-01-14"]
AMOUNTS = [[1200.5, 30.0], [40.25, 0.0], [7.0, 2500.75]]
WIDE = "date,near,far\n2024-01-12,1200.5,30\n2024-01-13,40.25,0\n2024-01-14,7,2500.75\n"
LONG = "date,bucket,amount\n" + "".join(
    f"{date},{bucket},{amount}\n"
    for date, row in zip(DATES, AMOUNTS, strict=True)
    for bucket, amount in zip(("0-29", "30-59"), row, strict=True)
)
BOOKINGS = """booked_on,recognized_on,amount
2024-01-12,2024-01-12,1000
2024-01-12,2024-02-10,200.5
2024-01-12,2024-02-11,30
2024-01-13,2024-01-20,40.25
2024-01-14,2024-01-15,7
2024-01-14,2024-03-13,2500.75
"""
EDGES = (0, 30, 60)


def day(offset):
    return datetime.date(2024, 1, 1) + datetime.timedelta(int(offset))


def days(allocations):
    return allocations.dates.astype(str).tolist()


def notes(allocations):
    return {note.kind: note for note in allocations.notes}


def assert_is_sample(allocations):
    assert days(allocations) == DATES
    np.testing.assert_array_equal(allocations.amounts, AMOUNTS)
    assert allocations.unit == "amounts"


def with_columns(header, *cells):
    """The wide sample with more cells at the end of each line."""
    return "".join(f"{line},{cell}\n" for line, cell in zip(WIDE.splitlines(), (header, *cells), strict=True))


def fees(count=14, start="2024-03-04", step="D"):
    """Wide synthetic fees that vary from day to day."""
    amounts = np.random.default_rng(3).integers([400, 200, 100], [700, 400, 200], (count, 3))
    table = pd.DataFrame(amounts, columns=["near", "mid", "far"])
    table.insert(0, "date", pd.date_range(start, periods=count, freq=step))
    return table


def assert_holds(allocations, table):
    assert days(allocations) == table["date"].astype(str).tolist()
    np.testing.assert_allclose(allocations.amounts, table[["near", "mid", "far"]])


def frame(text):
    return pd.read_csv(io.StringIO(text), keep_default_na=False)


def as_csv(table):
    return table.to_csv(index=False)


def as_german_csv(table):
    return table[table.columns[::-1]].iloc[::-1].to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y")


def as_parquet(table):
    return table.to_parquet(index=False)


def as_html(table):
    return table.to_html(index=False)


SAVERS = (as_csv, as_parquet, as_html)


def warnings(allocations):
    return " ".join(note.message for note in allocations.notes if note.warning)


def options(line, section="source"):
    """The settings that a command line gives."""
    given, app = {}, typer.Typer()

    @app.command()
    @with_reading_options
    def command(*, reading: dict):
        given.update(reading[section])

    app(shlex.split(line), standalone_mode=False)
    return given


def advised(message, flag, section="source"):
    """The settings that result from typing what the message shows for an option, which starts with `flag`."""
    shown = re.findall(r"--[a-z-]+ (?:'[^']*'|[^\s)]*[^\s).,])", message)
    return options(next(each for each in shown if each.replace("'", "").startswith(flag)), section)
