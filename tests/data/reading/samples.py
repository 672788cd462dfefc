"""One small synthetic market in each shape, and ways to look at what was read."""

import datetime

import numpy as np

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
