import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fitcap.numerics.windows import moving_mean


@pytest.mark.parametrize("window", [1, 2, 200, 1000])
def test_a_moving_mean_is_that_of_pandas(window):
    values = np.random.default_rng(0).normal(-3, 1, 1000)
    expected = pd.Series(values).rolling(window).mean().dropna().to_numpy()
    assert moving_mean(values, window) == approx(expected, abs=1e-11)
