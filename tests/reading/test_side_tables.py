import numpy as np
import pytest

from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.side_tables import read_side_table


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "side.csv").write_text(text, encoding=encoding)
    return read_side_table(str(tmp_path / "side.csv"), ("price",), "north", Source())


def test_a_saved_spreadsheet_gives_one_markets_values_in_date_order(tmp_path):
    text = "Plan\n\nDate;Market;Price\n14.01.2024;north;-1.200,50\n13.01.2024;north;\n13.01.2024;south;9\nTotal;;1\n"
    table = read(tmp_path, text, "utf-16")
    assert table.dates.astype(str).tolist() == ["2024-01-13", "2024-01-14"]
    np.testing.assert_array_equal(table.values, [[np.nan], [-1200.5]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,cost\n2024-01-01,1\n", "needs exactly one column"),
        ("date,price\n2024-01-01,1\n2024-01-01,2\n", "row 3: 2024-01-01 appears twice"),
        ("date,price\n2024-01-01,1\n2024-01-02,#REF!\n", "row 3: .* is not a number"),
        ("date,price\n2024-01-01,about 5\n2024-01-02,1\n", "row 2: .* is not a number"),
        ("date,price\n2024-01-01,1\n2024-02-30,2\n2024-03-01,2\n", "row 3: .* is not a date"),
        ("date,market,price\n2024-01-01,south,1\n", "no rows for the market"),
    ],
)
def test_a_fault_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
