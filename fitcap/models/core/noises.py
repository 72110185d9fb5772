"""The one registry of likelihoods, by the name of their noise.

It lies below the models, which simulate from it, so it holds each built-in class by its address
and loads it on first use.
"""

from functools import cache
from pkgutil import resolve_name
from typing import Any, TypeVar

from fitcap.errors import DataError, unknown

_Class = TypeVar("_Class", bound=type)

_BUILT_IN = {
    "normal": "independent:Normal",
    "lognormal": "independent:Lognormal",
    "ar1": "correlated:AR1",
    "drift": "correlated:Drift",
    "negative-binomial": "counts:NegativeBinomial",
    "process": "process:Process",
    "process-drift": "process:ProcessDrift",
    "process-shocks": "process:ProcessShocks",
}
_added: dict[str, type] = {}


def register_noise(likelihood: _Class) -> _Class:
    """Let `noise=` take the `name` of a `Likelihood` of your own. It may decorate the class."""
    name = getattr(likelihood, "name", None)
    if not isinstance(name, str) or name != _spelled(name) or name in ("auto", *_BUILT_IN):
        raise DataError(
            f"The likelihood's name is {name!r}. Give the class a name of its own, in lower case "
            'with hyphens, such as name = "square-root".'
        )
    _added[name] = likelihood
    return likelihood


def built_in_noises() -> list[str]:
    """The names of fitcap's own."""
    return list(_BUILT_IN)


def noise_name(name: str) -> str:
    """The standard spelling of a noise's name, or of "auto"."""
    known = ["auto", *_BUILT_IN, *_added]
    if _spelled(name) not in known:
        raise unknown("noise", name, known)
    return _spelled(name)


def likelihood_named(name: str) -> Any:
    """The subclass of `Likelihood` for a noise."""
    key = _spelled(name)
    if key in _BUILT_IN:
        return _loaded(key)
    if key not in _added:
        raise unknown("noise", name, [*_BUILT_IN, *_added])
    return _added[key]


@cache
def _loaded(name: str) -> Any:
    return resolve_name(f"fitcap.likelihoods.{_BUILT_IN[name]}")


def _spelled(name: str) -> str:
    return str(name).strip().lower().replace("_", "-")
