"""Series that several tests share, and a check of draws against a known distribution."""

import numpy as np

import fitcap

LOGISTIC = {"r": 0.3, "K": 500.0, "N0": 10.0}


def logistic(t=range(30), noise="lognormal", sigma=0.05, **more):
    model = fitcap.get_model("logistic")
    return model.simulate(t, noise=noise, sigma=sigma, seed=0, **more, **LOGISTIC)


def exponential(points=10, noise="lognormal", sigma=0.1, **more):
    model, t = fitcap.get_model("exponential"), 1990.0 + np.arange(points)
    return model.simulate(t, noise=noise, sigma=sigma, seed=0, r=0.08, N0=50, **more)


def twins():
    """A series that two quite different Meyer-Ausubel curves fit equally well."""
    truth = {"r": 1.0, "b": 0.3, "c": 0.003, "K0": 1.3, "N0": 1.0}
    model = fitcap.get_model("meyer-ausubel")
    return model.simulate(np.linspace(0, 30, 80), sigma=0.003, seed=0, **truth)


def regression(series):
    """Least squares for ln N = a + r (t - t0): (a, r), their covariance over s^2, and s."""
    design = np.column_stack([np.ones(len(series)), series.t - series.t[0]])
    best, squares, *_ = np.linalg.lstsq(design, np.log(series.N))
    return best, np.linalg.inv(design.T @ design), np.sqrt(squares[0] / (len(series) - 2))


def assert_probabilities(found, expected, size):
    """Each is within four standard errors, for so many independent draws."""
    expected = np.asarray(expected)
    errors = (np.asarray(found) - expected) / np.sqrt(expected * (1 - expected) / size)
    assert np.abs(errors).max() < 4, (found, expected)


def assert_follows(draws, cdf, size):
    levels = [0.025, 0.16, 0.5, 0.84, 0.975]
    assert_probabilities(cdf(np.quantile(draws, levels)), levels, size)


def assert_row_follows(row, cdf, size):
    """A table's row holds the median and the central 95% of the distribution."""
    found = cdf(row[["low", "value", "high"]].to_numpy(dtype=float))
    assert_probabilities(found, [0.025, 0.5, 0.975], size)


def weighted_cdf(values, weights):
    """The distribution of weighted points, with each weight centred on its point."""
    order = np.argsort(values)
    below = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    return lambda x: np.interp(x, values[order], below)


def codes(result):
    return [caution.code for caution in result.warnings]
