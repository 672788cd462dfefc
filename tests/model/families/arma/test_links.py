import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bdarma_ops.model.families.arma.estimation.likelihood import Likelihood
from bdarma_ops.model.families.arma.links import make_link
from bdarma_ops.model.families.arma.problem import ArmaProblem
from tests.series import paper_spec, small_series

KINDS = st.sampled_from(["alr", "clr", "ilr"])
PARTS = st.lists(st.floats(1e-6, 1e3), min_size=2, max_size=12).map(np.array)


@given(KINDS, PARTS, st.integers(0, 11), st.floats(1e-3, 1e3))
def test_coordinates_ignore_the_total_and_lead_back_to_the_shares(kind, parts, reference, scale):
    link = make_link(kind, len(parts), reference % len(parts))
    np.testing.assert_allclose(link.shares(link.coordinates(scale * parts)), parts / parts.sum(), rtol=1e-9)


@given(PARTS)
def test_ilr_keeps_the_aitchison_norm(parts):
    centred = np.log(parts) - np.log(parts).mean()
    coordinates = make_link("ilr", len(parts), 0).coordinates(parts)
    assert coordinates @ coordinates == pytest.approx(centred @ centred, abs=1e-9)


def test_alr_and_clr_by_hand():
    shares = np.array([0.5, 0.25, 0.125, 0.125])
    np.testing.assert_allclose(make_link("alr", 4, 1).coordinates(shares), np.log([2, 0.5, 0.5]))
    np.testing.assert_allclose(make_link("clr", 4, 1).coordinates(shares), np.log(2) * np.array([1.25, -0.75, -0.75]))


@given(KINDS, st.integers(0, 3), st.sampled_from(["raw", "centred"]), st.integers(0, 99))
def test_links_give_one_likelihood_once_the_coefficients_are_transformed(kind, reference, innovations, seed):
    series = small_series(days=40)
    alr = ArmaProblem(paper_spec(p=2, q=1, innovations=innovations, reference=series.buckets[0]), series)
    other = ArmaProblem(alr.spec.with_(link=kind, reference=series.buckets[reference]), series)
    theta = np.random.default_rng(seed).normal(0, 0.1, alr.size)
    theta[alr.precision_part.start] = 4
    own, change = alr.unpack(theta), (alr.link.to_logits @ other.link.contrast).T
    matrices = change @ np.concatenate([own.ar, own.ma]) @ np.linalg.inv(change)
    moved = np.concatenate([(change @ own.mean).ravel(), own.precision, matrices.ravel()])
    assert Likelihood(other, moved).value == pytest.approx(Likelihood(alr, theta).value, rel=1e-9)
