import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import bdarma_ops
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading import read_frame
from tests.reading.samples import BOOKINGS, EDGES, LONG, WIDE, assert_is_sample, days


def frame(sample):
    return pd.read_csv(io.StringIO(sample), parse_dates=[0])


FRAMES = {
    "wide": lambda: frame(WIDE),
    "named index": lambda: frame(WIDE).set_index("date"),
    "unnamed index": lambda: frame(WIDE).set_index("date").rename_axis(None),
    "shuffled index": lambda: frame(WIDE).iloc[[2, 0, 1]],
    "two-level index": lambda: frame(LONG).set_index(["date", "bucket"]),
    "categories": lambda: frame(LONG).astype({"bucket": "category"}),
    "date objects": lambda: frame(WIDE).assign(date=lambda table: table.date.dt.date),
    "integer dates": lambda: frame(WIDE).assign(date=[20240112, 20240113, 20240114]),
    "decimals": lambda: frame(LONG).assign(amount=lambda table: table.amount.map(str).map(Decimal)),
    "float32 and nullable": lambda: frame(WIDE).astype({"near": "float32", "far": "Float64"}),
    "text": lambda: frame(WIDE).astype(str),
    "flag column": lambda: frame(WIDE).assign(checked=True),
    "bookings": lambda: frame(BOOKINGS).assign(tags=[["a"]] * 6),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_a_frame_and_its_parquet_file_read_like_the_csv(read, kind):
    table = FRAMES[kind]()
    assert_is_sample(read_frame(table, Source(edges=EDGES)).markets["default"])
    assert_is_sample(read(table.to_parquet(), edges=EDGES))


def test_mixed_objects_periods_and_numbers_as_names():
    table = pd.DataFrame(
        {0: ["1.200,5", 40.25, 7], 30: [30, 0, 2500.75]}, pd.period_range("2024-01-12", periods=3, freq="D")
    )
    allocations = read_frame(table).markets["default"]
    assert_is_sample(allocations)
    assert allocations.buckets == ("0", "30")


def test_zoned_timestamps_keep_their_own_day_unless_a_zone_is_set():
    table = pd.DataFrame({"a": [1], "b": [2]}, pd.DatetimeIndex(["2024-01-12 00:30"], tz="Europe/Berlin"))
    assert days(read_frame(table).markets["default"]) == ["2024-01-12"]
    assert days(read_frame(table, Source(timezone="UTC")).markets["default"]) == ["2024-01-11"]


def test_faults_name_the_row_and_leave_the_frame_as_it_was():
    table = frame(WIDE).assign(far=[1, float("inf"), 2])
    with pytest.raises(InputError, match="DataFrame, row 2: column 'far'"):
        read_frame(table)
    assert table.far[1] == float("inf")
    with pytest.raises(InputError, match="row 3: column 'date' is empty"):
        read_frame(frame(WIDE).assign(date=lambda table: table.date.where(table.index < 2)))


def test_a_parquet_file_that_is_cut_short_or_damaged_is_refused(refusal):
    assert "damaged" in refusal(frame(LONG).to_parquet(compression=None).replace(b"30-59", b"30\x9659", 1))
    assert "cut short" in refusal(frame(WIDE).to_parquet()[:-20])


class ArrowStream:
    """A table as polars offers it: through the Arrow stream protocol, with views for text."""

    def __arrow_c_stream__(self, requested_schema=None):
        table = pa.Table.from_pandas(frame(LONG))
        return table.set_column(1, "bucket", table["bucket"].cast(pa.string_view())).__arrow_c_stream__()


def test_a_path_an_arrow_table_or_a_stream_is_read(tmp_path):
    (path := tmp_path / "fees.csv").write_text(WIDE)
    for given in (path, str(path), pa.Table.from_pandas(frame(WIDE)), ArrowStream()):
        assert_is_sample(read_frame(given).markets["default"])


@pytest.mark.parametrize(
    ("given", "name"),
    [({"a": [1]}, "dict"), ([1], "list"), (np.ones((2, 2)), "numpy.ndarray"), (pd.Series([1]), "pandas.Series")],
)
def test_anything_else_is_refused_by_its_type(given, name):
    with pytest.raises(InputError, match=rf"Cannot read a {name}\. .*pandas\.DataFrame"):
        bdarma_ops.fit(given)
