import numpy as np
import pytest

from bdarma_ops.report.canvas import date_axis, label, panels


@pytest.mark.parametrize(
    ("name", "drawn"),
    [
        ("_né $x$", "_né $x$"),
        ("東京 0-29\n", "#7  0-29"),
        ("東京", "#7"),
        ("lead time of 30 to 59 days", "#7 lead tim…59 days"),
    ],
)
def test_a_label_that_had_to_change_carries_its_number(name, drawn):
    assert label(name, 7, length=20) == drawn


@pytest.mark.parametrize("days", [28, 68, 69, 100, 400, 1500, 40_000])
def test_every_span_has_a_few_date_ticks(days):
    _, axes = panels({0: "a"}, columns=1, height=2)
    first = np.datetime64("2015-02-03")
    date_axis(axes, first, first + days, most=3)
    assert 1 <= len(axes[0].get_xticks()) <= 3
