import datetime as dt

import numpy as np
import pytest

from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.families.arma.dynamics import dynamics
from bdarma_ops.model.families.arma.posterior import ArmaPosterior
from bdarma_ops.model.families.arma.problem import ArmaProblem
from bdarma_ops.report import effects, heat_maps
from tests.report.examples import synthetic_series

NAMES = ("a", "b", "c")


def known(coefficients, cadence="daily", **spec):
    """A posterior of three draws, 0.9, 1 and 1.1 times the named coefficients. The others are zero."""
    problem = ArmaProblem(ModelSpec(reference="a", **spec), synthetic_series(cadence=cadence, names=NAMES))
    theta = np.zeros(problem.size)
    theta[[problem.names.index(name) for name in coefficients]] = list(coefficients.values())
    return ArmaPosterior(problem, np.outer([0.9, 1, 1.1], theta))


@pytest.mark.parametrize(
    ("kind", "period", "cadence", "first", "points"),
    [
        ("weekly", 7, "daily", "%a Mon", 7),
        ("weekly", 7, "weekdays", "%a Mon", 5),
        ("yearly", 365.25, "weekly", "%d%b 01Jan", 365),
    ],
)
def test_seasons_follow_known_coefficients(kind, period, cadence, first, points):
    posterior = known({f"mean[b] {kind} sin 1": 0.2, f"precision {kind} cos 2": 0.3}, cadence)
    dates, effect = effects.season(posterior, kind)
    pattern, expected = first.split()
    assert (dates[0].item().strftime(pattern), len(dates)) == (expected, points)

    angle = 2 * np.pi * (dates - posterior.problem.series.dates[0]).astype(int) / period
    a, b, c, precision = np.log1p(effect.median).T
    assert np.ptp(b - a - 0.2 * np.sin(angle)) < 2e-3
    assert np.ptp(c - a) < 2e-3
    assert np.ptp(precision - 0.3 * np.cos(2 * angle)) < 2e-3
    assert effect.median.mean(axis=0) == pytest.approx(0, abs=1e-3)
    peak = b.argmax()
    assert effect.low[peak, 1] < effect.median[peak, 1] < effect.high[peak, 1]


def test_absent_terms_have_no_effect_to_show():
    posterior = known({}, yearly_pairs=0, precision_terms="intercept")
    assert effects.season(posterior, "yearly") is None
    assert effects.events(posterior) is None
    assert effects.season(posterior, "weekly")[1].median.shape == (7, len(NAMES))


def test_a_named_holiday_includes_the_shared_effect_and_an_event_does_not():
    posterior = known(
        {"precision any holiday": 0.1, "precision holiday Christmas Day": 0.2, "precision event sale": -0.4},
        holidays={"country": "PT"},
        events=[{"name": "sale", "dates": [dt.date(2018, 6, 1)]}],
    )
    names, effect = effects.events(posterior)
    found = dict(zip(names, np.log1p(effect.median[:, -1]), strict=True))
    shown = [found[name] for name in ("any holiday", "holiday Christmas Day", "event sale")]
    assert shown == pytest.approx([0.1, 0.3, -0.4])


def test_residuals_are_observed_less_predicted():
    posterior = known({"A1[b, c]": 0.5})
    shares = posterior.problem.series.shares
    b, c = np.log(shares[:, 1:] / shares[:, :1]).T
    residuals = np.transpose([*dynamics(posterior).residuals.values()])
    assert np.isnan(residuals[0]).all()
    assert residuals[1:] == pytest.approx(np.column_stack([b[1:] - 0.5 * c[:-1], c[1:]]))


def test_heat_maps_put_each_lag_coefficient_in_its_cell():
    posterior = known({"A2[b, c]": 0.5, "B1[c, b]": -0.25}, p=2, q=1)
    maps = heat_maps.lag_maps(posterior.problem.series.buckets, dynamics(posterior).lags)
    texts = {m.title[:2]: [[cell and cell.text for cell in cells] for _, cells in m.rows] for m in maps}
    assert texts == {
        "A1": [[None, None], [None, None]],
        "A2": [[None, "0.50"], [None, None]],
        "B1": [[None, None], ["−0.25", None]],
    }
    assert [name for name, _ in maps[0].rows] == ["#2 b", "#3 c"]
