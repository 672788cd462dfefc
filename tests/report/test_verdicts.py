import pytest

from bdarma_ops.report.verdicts import on_champion
from tests.report.examples import a_ranking


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"gain": 3, "gain_se": 0.1}, "too small to matter"),
        ({"gain": 30, "gain_se": 20}, "within the noise"),
        ({"gain": 30, "gain_se": 5}, "30.0 ± 5.0: a clear gain"),
        ({"gain": None}, "No comparison"),
        ({"champion_version": None}, "no champion"),
        ({"champion_key": a_ranking().winner.spec.key}, "No candidate beat"),
    ],
)
def test_the_gain_over_the_champion_is_put_in_words(changes, words):
    assert words in on_champion(a_ranking().model_copy(update=changes))
