import numpy as np
import pandas as pd

from bdarma_ops.monthly.scores import record_table
from bdarma_ops.report.track_record import track_records


def record(months, with_pickup):
    """Each month of 100 is missed by 5 a month ahead, and the last by 50 two ahead. Pickup misses by 20."""
    starts = pd.date_range("2024-01-01", periods=months, freq="MS").to_numpy()
    starts, ahead = np.r_[starts, starts[-1:]], np.r_[np.ones(months), 2]
    figures = {"mean": np.r_[np.resize([95, 105], months), 150], "actual": 100.0}
    pickup = np.where(np.arange(months + 1) < with_pickup, 120, np.nan)
    return record_table({"as_of_date": starts, "month": starts, "ahead": ahead, "pickup": pickup} | figures)


def test_an_error_has_its_count_and_leaves_out_what_too_few_months_show():
    none, few, alone, both = track_records([record_table({}), record(5, 5), record(8, 5), record(8, 6)])
    assert "no past month" in none.verdict
    assert ("only 5 past months" in few.verdict, "%" in few.verdict, few.by_ahead) == (True, False, {})
    assert alone.verdict == (
        "Over 8 past months, and up to 1 month ahead, this forecast missed a month's total by 5.0% on average."
    )
    assert both.verdict.startswith("Over 6 past months")
    assert both.verdict.endswith("It did better than pickup, which missed by 20%.")
    assert (both.by_ahead["ahead"], both.by_ahead["count"]) == ([1], [6])
