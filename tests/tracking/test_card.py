from types import SimpleNamespace

import pandas as pd
import pytest

from bdarma_ops.evaluation.promotion import Verdict
from bdarma_ops.tracking.card import challenger_card
from tests.report.examples import a_ranking, fitted, synthetic_series


@pytest.fixture(scope="module")
def posterior():
    return fitted(synthetic_series(days=60, buckets=2))


@pytest.mark.parametrize(
    ("uses_model", "error", "months", "answer", "words"),
    [
        (False, 0.213, 30, "Yes", "**It would not change** what is recognised or booked, or the months"),
        (False, 0.245, 30, "Weigh it", "worse than the champion: an error of 24.5% against 21.3%, over 30"),
        (True, 0.2, 30, "Yes", "better than the champion: an error of 20.0% against 21.3%"),
        (True, 0.213, 30, "Yes", "gave both the same months"),
        (True, 0.245, 3, "Yes", "too few months"),
    ],
)
def test_the_answer_never_contradicts_the_months(posterior, uses_model, error, months, answer, words):
    scores = pd.DataFrame(
        {"months": months, "error": [error, 0.213, 0.9]}, ["challenger", "champion", "champion alone"]
    )
    evidence = Verdict([(True, "All is well.")]), a_ranking(), None, scores, SimpleNamespace(uses_model=uses_model)
    card = challenger_card("a", posterior, SimpleNamespace(route="runs/1"), *evidence)
    assert card.startswith(f"**Should I promote this? {answer}")
    assert "**It would change** the forecast of each bucket's share, and the amounts" in card
    assert words in card
    assert ("%" in card) == ("an error of" in words)
