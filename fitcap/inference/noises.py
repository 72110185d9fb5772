"""The noise models, by name, and which of them a series admits."""

from fitcap.errors import unknown
from fitcap.inference.correlated import AR1, Drift
from fitcap.inference.joint import WithCapacity
from fitcap.inference.noise import Lognormal, NegativeBinomial, Noise, Normal, are_counts
from fitcap.series import Series

_NOISES = {noise.name: noise for noise in (Normal, Lognormal, AR1, Drift, NegativeBinomial)}


def noise_name(name: str) -> str:
    """The standard spelling of a noise model's name, or of "auto"."""
    key = str(name).strip().lower().replace("_", "-")
    if key != "auto" and key not in _NOISES:
        raise unknown("noise", name, ["auto", *_NOISES])
    return key


def bind_noise(name: str, series: Series) -> Noise:
    """The named noise model for the series, covering its measurements of K too."""
    noise = _NOISES[name](series)
    return noise if series.capacity is None else WithCapacity(noise, series.capacity)


def admitted_noises(series: Series) -> list[str]:
    """The candidates for ``noise="auto"``, simplest first."""
    if series.N.min() > 0:
        return [Lognormal.name, Normal.name, AR1.name, Drift.name]
    if are_counts(series) and series.sigma is None:
        return [NegativeBinomial.name, Normal.name]
    return [Normal.name]
