import numpy as np
import pandas as pd

import bdarma_ops
from tests.monthly.worlds import SOURCE, stays
from tests.projects import END, bdarma


def test_a_run_gives_a_young_market_the_season_that_the_function_gives_it(project):
    old = stays(lambda dates: np.where(dates.month == 9, 12, 4), "2023-01-01").assign(market="old")
    rows = pd.concat([old, stays(lambda dates: 4, "2024-06-10", 1).assign(market="young")])
    project.write_fees(rows := rows[rows["booked_on"] <= str(END)])
    # All fees are in one bucket, so there are no shares to fit, which keeps this quick.
    project.configure(source={"edges": [0, 150, 300]}, money={}, forecast={"horizon": 122})
    run = bdarma("run", "-c", project.path, "--as-of", END)
    assert "borrows its season from old" in run.stderr
    published = project.latest("recognition").query("market == 'young'")
    source = SOURCE.model_copy(update={"edges": (0, 150, 300)})
    own = bdarma_ops.months(rows, as_of=END, horizon=122, source=source)
    alone = bdarma_ops.months(rows[rows["market"] == "young"], as_of=END, source=source)
    np.testing.assert_allclose(published["mean"], own.query("market == 'young'")["mean"], atol=0.01)
    assert published["mean"].iloc[2] > 1.5 * alone["mean"][2]
