"""Two priors that keep a noise from explaining what is not noise, where noises are compared.

One cuts off long correlation times. The other makes very small observation errors improbable.
"""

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
_FAINT_ERROR = 0.12  # An error below this share of the usual step is suspiciously small.
_LOG_ODDS_AGAINST_FAINT = 10.0  # What the log-prior loses there.
_FAINT_ONSET = 0.3  # The width, in ln(error), of the logistic curve by which it does so.
# Process noise has a least error, and a curve has none. Below that error a curve's log-likelihood
# gains count ln(ratio), which the prior offsets up to this ratio. No interpolation reaches it.
_MOST_OFFSET_RATIO = 4.0
# The usual step is capped at this share of N. Interpolation leaves less than a per cent or so,
# however far apart the counts are.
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
        faintness = special.expit((np.log(_FAINT_ERROR) - x) / _FAINT_ONSET)
        gain = likelihood.count * np.clip(
            np.log(ProcessShocks.least_error) - x, 0, np.log(_MOST_OFFSET_RATIO)
        )
        return np.asarray(
            prior.log_density(chart.coordinate(scales))
            - x
            - _LOG_ODDS_AGAINST_FAINT * faintness
            - gain
        )

    return Prior.on(prior.axis, Given(prior.axis.name, log_density))
