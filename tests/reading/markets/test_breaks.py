"""Days on which a source changed its ways, in synthetic bookings."""

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.reading import read_frame
from bdarma_ops.shares.policy import DataPolicy
from bdarma_ops.shares.timeline import lay_out
from tests.reading.samples import advised, notes

_RANDOM = np.random.default_rng(5)
_BOOKED = pd.Timestamp("2024-01-01") + pd.to_timedelta(_RANDOM.integers(300, size=3000), "D")
STAYS = pd.DataFrame({"booked_on": _BOOKED, "amount": _RANDOM.lognormal(5, 0.4, 3000)})
STAYS["recognized_on"] = _BOOKED + pd.to_timedelta(_RANDOM.integers(60, size=3000), "D")
DAY = pd.Timestamp("2024-06-03")
IS_EARLIER = STAYS["booked_on"] < DAY


def breaks(table):
    allocations = read_frame(table).markets["default"]
    return allocations, [note for note in allocations.notes if note.moot_from]


def test_an_import_is_named_with_the_start_that_leaves_it_out():
    booked = STAYS["recognized_on"].clip(upper=DAY).where(IS_EARLIER, STAYS["booked_on"])
    allocations, (note,) = breaks(STAYS.assign(booked_on=booked))
    policy = DataPolicy(**advised(note.message, "--start", "data"))
    assert (note.kind, note.warning, str(policy.start)) == ("import_day", True, "2024-06-04")
    assert "import_day" not in notes(lay_out(allocations, policy))
    assert "import_day" in notes(lay_out(allocations, DataPolicy(start="2024-06-03")))


@pytest.mark.parametrize(("rate", "verb"), [(7.5, "falls"), (1.96, "falls"), (0.01, "rises")])
def test_a_new_unit_is_named_with_its_day(rate, verb):
    _, (note,) = breaks(STAYS.assign(amount=STAYS["amount"] * np.where(IS_EARLIER, rate, 1)))
    assert (note.kind, note.warning, note.moot_from) == ("step_in_amounts", True, "2024-06-03")
    assert verb in note.message


@pytest.mark.parametrize(
    "factor",
    [
        1,
        np.where(IS_EARLIER, 1, 1.3),
        10 ** ((STAYS["booked_on"] - DAY).dt.days / 300),
        np.where((STAYS["booked_on"] - DAY).dt.days.between(0, 40), 3, 1),
    ],
    ids=["steady", "price rise", "fast growth", "high season"],
)
def test_ordinary_business_is_no_break(factor):
    assert not breaks(STAYS.assign(amount=STAYS["amount"] * factor))[1]


def test_a_business_that_always_sells_on_the_day_has_had_no_import():
    assert not breaks(STAYS.assign(recognized_on=STAYS["booked_on"]))[1]
