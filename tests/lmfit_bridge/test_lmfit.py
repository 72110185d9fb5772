"""What fitcap hands to lmfit's users."""

import pickle

import lmfit
import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import fitcap

LOGISTIC, CENSUS = fitcap.get_model("logistic"), fitcap.dataset("us_census")


def logistic(t, r, K, N0, t0=1790):
    return K / (1 + (K / N0 - 1) * np.exp(-r * (t - t0)))


def test_a_fits_parameters_draw_its_curve_in_lmfit():
    fit = fitcap.fit(CENSUS, "logistic", noise="normal")
    params = pickle.loads(pickle.dumps(fit.lmfit_result.params))
    assert LOGISTIC.to_lmfit().eval(params, t=1900) == approx(logistic(1900, **fit.values))


def test_the_covariance_is_scipys():
    fit = fitcap.fit(CENSUS, "logistic", noise="normal")
    covariance = optimize.curve_fit(logistic, CENSUS.t, CENSUS.N, [*fit.values.values()])[1]
    assert fit.lmfit_result.covar == approx(covariance, rel=1e-3)
    correlation = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    assert fit.lmfit_result.params["r"].correl["K"] == approx(correlation, rel=1e-3)


@pytest.mark.parametrize("noise", ["lognormal", "ar1", "process"])
@pytest.mark.parametrize("error", [None, 0.1])
def test_the_counts_and_the_covariance_agree_with_the_parameters(noise, error):
    series = CENSUS
    if error:
        series = LOGISTIC.simulate(range(30), sigma=error, seed=0, r=0.4, K=400, N0=20)
    result = fitcap.fit(series, "logistic", noise=noise).lmfit_result
    varied = [parameter for parameter in result.params.values() if parameter.vary]
    assert result.var_names == [parameter.name for parameter in varied]
    assert {"r", "N0"} <= {*result.var_names}
    assert (result.ndata, result.nvarys) == (len(series), len(varied))
    assert result.redchi == approx(result.chisqr / (len(series) - len(varied)))
    errors = [np.nan if parameter.stderr is None else parameter.stderr for parameter in varied]
    assert 0 not in errors
    assert np.sqrt(np.diag(result.covar)) == approx(errors, nan_ok=True)
    assert f"variables        = {len(varied)}" in lmfit.fit_report(result)


def test_prefixed_models_add_up_and_can_be_pickled():
    t = np.arange(1950.0, 2000)
    N = logistic(t, 0.3, 80, 2, t0=1950) + 0.01 * (t - 1950)
    wave = LOGISTIC.to_lmfit(prefix="wave_")
    model = pickle.loads(pickle.dumps(wave)) + lmfit.models.LinearModel(prefix="line_")
    params = wave.guess(N, t=t) + model.right.make_params(slope=0, intercept=0)
    params["line_intercept"].set(vary=False)
    result = model.fit(N, params, t=t, x=t - 1950)
    found = [result.params[name].value for name in ("wave_r", "wave_K", "wave_N0", "line_slope")]
    assert found == approx([0.3, 80, 2, 0.01], rel=1e-4)
    alone = wave.fit(N, wave.guess(N, t=t), t=t)
    assert pickle.loads(pickle.dumps(alone)).eval(t=1960) == alone.eval(t=1960)
    with pytest.raises(fitcap.DataError, match="start of a name"):
        LOGISTIC.to_lmfit(prefix="1 ")
