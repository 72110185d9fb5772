"""fitcap gives the figures of growthrates and of lmfit that docs/coming-from.md sets beside it."""

import lmfit
import numpy as np
from pytest import approx

import fitcap


def test_a_well_of_bactgrowth_gives_the_logistic_of_the_growthrates_vignette(samples):
    well = {"strain": "D", "conc": "0", "replicate": "1"}
    series = fitcap.read(samples / "bactgrowth.csv", select=well)
    published = {"N0": 0.01748268, "r": 0.20006907, "K": 0.09962612}
    assert fitcap.fit(series, "logistic", noise="normal").values == approx(published, rel=2e-5)


def test_the_yeast_has_the_estimates_and_intervals_of_plain_lmfit():
    def logistic(t, r, K, N0):
        return K / (1 + (K / N0 - 1) * np.exp(-r * t))

    yeast = fitcap.dataset("carlson_yeast")
    theirs = lmfit.Model(logistic).fit(yeast.N, t=yeast.t, r=0.5, K=600, N0=10)
    limits = theirs.conf_interval(sigmas=[0.95])
    ours = fitcap.fit(yeast, "logistic", noise="normal").params
    for name, row in ours[["low", "value", "high"]].iterrows():
        assert row.tolist() == approx([value for _, value in limits[name]], rel=1e-5)
