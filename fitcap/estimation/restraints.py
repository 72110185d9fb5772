"""Two priors that keep a noise from explaining what is not noise."""

from dataclasses import replace

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.estimation.beliefs import Given
from fitcap.estimation.priors import Prior
from fitcap.likelihoods.base import Likelihood
from fitcap.likelihoods.process import ProcessShocks

#: In spacings. A departure of the growth rate that lasts longer is a change of K or of r, and left
#: to the noise it would carry the trend of a long series.
LONGEST_SPELL = 20.0
# Errors are faint below this share of the usual step; the logarithm of the odds against that; and
# how gradually they set in, in the logarithm of the error.
_FAINT, _AGAINST_FAINT, _ONSET = 0.12, 10.0, 0.3
# Below the least error of process noise, the prior takes back what the likelihood gains, since that
# grows with the observations. It does so up to this factor, which no interpolation reaches.
_CLOSEST = 4.0
# Relative to N. Interpolation leaves less than a per cent or so, however far apart the counts are.
_LONGEST_STEP = 0.1


def on_spells(prior: Prior, likelihood: Likelihood) -> Prior:
    """The prior, cut off at the longest spell if it is the default one of a correlation time."""
    if prior.given or prior.axis.name not in {"correlation_time"} & {*likelihood.noise_names}:
        return prior
    chart = prior.axis.chart
    chart = replace(chart, high=min(chart.high, LONGEST_SPELL * likelihood.space.units.spacing))
    return replace(prior, axis=replace(prior.axis, chart=chart))


def on_errors(prior: Prior, likelihood: Likelihood) -> Prior:
    """The prior of independent errors about a curve, with faint ones made improbable.

    Official figures are often interpolated, so a flexible curve may thread them, and would then
    forecast as though nothing could ever disturb it. Errors that are fainter still, as in
    computed figures, overcome these odds.
    """
    chart = prior.axis.chart
    step = min(chart.unit, _LONGEST_STEP)

    def log_density(scales: Array) -> Array:
        x = np.log(scales / step)
        faintness = special.expit((np.log(_FAINT) - x) / _ONSET)
        gain = likelihood.count * np.clip(
            np.log(ProcessShocks.least_error) - x, 0, np.log(_CLOSEST)
        )
        return np.asarray(
            prior.log_density(chart.coordinate(scales)) - x - _AGAINST_FAINT * faintness - gain
        )

    return Prior.on(prior.axis, Given(prior.axis.name, log_density))
