import io

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from bdarma_ops.support.csv_text import escape, unescape, write_csv


def written(frame):
    stream = io.StringIO(newline="")
    write_csv(frame, stream)
    return stream.getvalue()


def test_cells_are_iso_exact_and_never_formulas():
    frame = pd.DataFrame(
        {"date": pd.to_datetime(["2024-01-02", None]), "=a": [0.1 + 0.2, np.nan], "b": ["+cmd", "-1.5"], "n": [-1, 2]}
    )
    assert written(frame) == "date,'=a,b,n\n2024-01-02,0.30000000000000004,'+cmd,-1\n,,-1.5,2\n"


@given(st.text("'=+-@\t\r1.a", max_size=5))
def test_the_escape_can_be_undone(text):
    assert unescape(escape(text)) == text
