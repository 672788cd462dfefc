import numpy as np
import pytest
from scipy import special, stats

from bdarma_ops.model.forecast import simulate_paths
from bdarma_ops.model.forecasting.summary import forecast_table, paths_table
from benchmarks.measuring import as_series
from tests.projects import small_fees
from tests.series import fixed_posterior, paper_spec, small_series

PLAIN = paper_spec(weekly_pairs=0, reference="lead_000_029")


def paths_of(posterior, horizon, paths=4000, lag=0, **options):
    return simulate_paths(posterior, posterior.problem.series.dates[-1] + lag, horizon, paths, seed=0, **options)


def test_the_first_day_is_the_models_dirichlet_and_the_second_depends_on_it():
    series = small_series(buckets=2)
    paths = paths_of(fixed_posterior(PLAIN, series, mean=-1, precision=np.log(200), ar=0.6), 2, guard=False)
    mean = special.expit(-1 + 0.6 * (special.logit(series.shares[-1, 1]) + 1))
    assert paths.mean[0, 1] == pytest.approx(mean)
    assert stats.kstest(paths.shares[:, 0, 1], stats.beta(200 * mean, 200 * (1 - mean)).cdf).pvalue > 0.01
    assert stats.linregress(*special.logit(paths.shares[:, :, 1]).T).slope == pytest.approx(0.6, abs=0.06)


def test_the_guard_stops_a_collapse_and_is_counted():
    posterior = fixed_posterior(PLAIN, small_series(buckets=2), mean=-4, precision=np.log(40), ar=0.95)
    guarded, free = (paths_of(posterior, 365, paths=300, guard=guard) for guard in (True, False))
    assert np.median(free.shares[:, -1, 1]) < 1e-20
    assert guarded.mean[-1, 1] > 1e-3
    assert guarded.guarded_share > 0.05
    np.testing.assert_allclose(free.shares.sum(axis=-1), 1)


@pytest.mark.parametrize(("ar", "ma", "share"), [([0.5, 0.4], 0.9, 0), ([0.6, 0.5], 0, 1), ([0, 0], -1.1, 1)])
def test_explosive_draws_are_counted(ar, ma, share):
    posterior = fixed_posterior(PLAIN.with_(p=2, q=1), small_series(buckets=2), ar=ar, ma=ma)
    paths = paths_of(posterior, 200, paths=50)
    assert paths.explosive_share == share
    assert np.isfinite(paths.shares).all()


def test_days_missing_before_the_as_of_date_are_simulated_through():
    posterior = fixed_posterior(PLAIN, small_series())
    late, whole = paths_of(posterior, 5, lag=2), paths_of(posterior, 7)
    np.testing.assert_array_equal(late.shares, whole.shares[:, 2:])
    assert forecast_table(late, "m")["horizon"].unique().tolist() == [1, 2, 3, 4, 5]


def test_a_bucket_that_is_often_empty_is_forecast_to_be():
    series = small_series(days=120, zeros=range(0, 120, 2))
    paths = paths_of(fixed_posterior(PLAIN.with_(p=0), series), 10)
    assert (paths.shares[..., -1] == 0).mean() == pytest.approx(0.5, abs=0.15)
    assert (paths.shares[..., :-1] > 0).all()
    assert (paths.mean > 0).all()


@pytest.mark.parametrize(("keep", "dates"), [(lambda day: day.weekday() < 5, 10), (lambda day: day.weekday() == 2, 2)])
def test_the_forecast_follows_the_cadence(keep, dates):
    fees = small_fees(days=400)
    paths = paths_of(fixed_posterior(PLAIN, as_series(fees[fees["date"].map(keep)])), 14, paths=100)
    assert len(paths.dates) == dates
    assert all(map(keep, paths.dates.tolist()))


def test_exported_paths_agree_with_the_table():
    paths = paths_of(fixed_posterior(PLAIN, small_series()), 3, paths=101)
    medians = paths_table(paths, "m").groupby(["target_date", "bucket"], observed=True)["share"].median()
    np.testing.assert_allclose(medians, forecast_table(paths, "m")["q50"])
