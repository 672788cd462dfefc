import numpy as np
import pytest

from bdarma_ops.model.forecasting.summary import QUANTILES, quantile_columns


@pytest.mark.parametrize("paths", [1, 41, 200])
def test_quantiles_are_numpys_and_a_nan_is_not_hidden(paths):
    draws = np.random.default_rng(0).gamma(0.3, size=(paths, 5, 3))
    draws[0, 2, 1] = np.nan
    for name, column in quantile_columns(draws).items():
        np.testing.assert_allclose(column, np.quantile(draws, QUANTILES[name], axis=0).ravel(), rtol=1e-12)
