"""What the product writes as CSV reads back."""

import numpy as np
import pandas as pd

from tests.support.test_csv_text import written

NAMES = ["=1+1", "'=1+1", "@x", "-a", "-5", "'-5", "'t Zand", 'a "b", c', "a\rb", "NA"]


def test_wide_output_reads_back(read):
    amounts = np.random.default_rng(0).lognormal(size=(3, len(NAMES)))
    frame = pd.DataFrame(amounts, pd.date_range("2024-01-01", periods=3, name="date"), NAMES).reset_index()
    allocations = read(written(frame))
    assert list(allocations.buckets) == NAMES
    np.testing.assert_array_equal(allocations.amounts, amounts)


def test_market_names_read_back_without_colliding(read_all):
    frame = pd.DataFrame({"market": NAMES, "date": "2024-01-01", "a": 1, "b": 2})
    assert sorted(read_all(written(frame)).markets) == sorted(NAMES)
