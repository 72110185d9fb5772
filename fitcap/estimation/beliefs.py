"""What the user knows beforehand, checked and put in one form."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias

import numpy as np

from fitcap._types import Array
from fitcap.errors import DataError, unknown
from fitcap.estimation.human import HumanPriors, shipped
from fitcap.likelihoods.base import Likelihood
from fitcap.models.core.space import WIDTH_OF_95
from fitcap.series import Series
from fitcap.support.digits import number

#: N/K at t0. It is no parameter, but takes a prior in the place of N0.
FIRST_SHARE = "N0_over_K"


class Distribution(Protocol):
    """A continuous distribution, such as a frozen one from `scipy.stats`."""

    def logpdf(self, x: Any, /) -> Any: ...


_ByName: TypeAlias = Mapping[
    str, "tuple[float, float] | Distribution | Callable[[Any], Any] | Given"
]
#: By name; or "human"; or a list of those, in which a later one has the last word.
Priors: TypeAlias = "_ByName | str | HumanPriors | Knowledge | Sequence[_ByName | str]"


class Given:
    """A prior of the user's: a log-density in the user's units, which need not be normalised.

    Attributes:
        name: The parameter's, as the user gave it.
        ends: Its central 95%, if it was given as that.
    """

    def __init__(self, name: str, prior: Any) -> None:
        self.name, self._prior = name, prior
        self.ends = _as_ends(name, prior) if isinstance(prior, tuple | list | np.ndarray) else None
        if self.ends is None and not callable(getattr(prior, "logpdf", prior)):
            raise self._unusable(f"is {prior!r}")

    def __call__(self, values: Array, *, is_instant: bool = False) -> Array:
        """A pair stands for a lognormal; or a normal, for a time or if it reaches down to 0."""
        try:
            result = np.asarray(self._evaluate(values, is_instant), dtype=np.float64)
            result = np.broadcast_to(result, values.shape)
        except (TypeError, ValueError) as error:
            raise self._unusable(f"failed ({error})") from error
        return np.where(result < np.inf, result, -np.inf)

    def __repr__(self) -> str:
        """As Python."""
        if self.ends is not None:
            return repr(self.ends)
        if family := getattr(getattr(self._prior, "dist", None), "name", None):
            given = [
                *map(str, self._prior.args),
                *(f"{k}={v}" for k, v in self._prior.kwds.items()),
            ]
            return f"stats.{family}({', '.join(given)})"
        return "..."

    def __str__(self) -> str:
        """``r (0.02 to 0.045)``."""
        ends = self.quantiles()
        return f"{self.name} ({number(ends[0])} to {number(ends[-1])})" if len(ends) else self.name

    def quantiles(self) -> Array:
        """Its 2.5%, its 97.5% and a value between, if it can name them."""
        if self.ends is not None:
            return np.linspace(*self.ends, 3)
        inverse = getattr(self._prior, "ppf", None)
        return np.empty(0) if inverse is None else np.asarray(inverse([0.025, 0.5, 0.975]))

    def _evaluate(self, values: Array, is_instant: bool) -> Any:
        if self.ends is not None:
            is_normal = is_instant or self.ends[0] <= 0
            x, (low, high) = (v if is_normal else np.log(v) for v in (values, np.array(self.ends)))
            scores = (x - (low + high) / 2) * WIDTH_OF_95 / (high - low)
            return -(scores**2) / 2 - (0 if is_normal else x)
        function = getattr(self._prior, "logpdf", self._prior)
        try:
            return function(values)
        except (TypeError, ValueError):  # It may be written for one number, with `if` or `math`.
            return [function(value) for value in values.tolist()]

    def _unusable(self, fault: str) -> DataError:
        return DataError(
            f"The prior for {self.name} {fault}. Give its central 95% as (low, high); a frozen "
            "continuous distribution, such as scipy.stats.lognorm(0.5, scale=300); or a function "
            "that returns the log-density."
        )


@dataclass(frozen=True)
class Knowledge:
    """The argument `priors`, checked: the user's `own` by name, and the `human` ones if asked."""

    own: Mapping[str, Given] = field(default_factory=dict)
    human: HumanPriors | None = None

    def __bool__(self) -> bool:
        return bool(self.own or self.human)

    def __repr__(self) -> str:
        """As Python."""
        if not self.human:
            return repr(dict(self.own))
        return repr(["human", dict(self.own)] if self.own else "human")

    def about(self, series: Series) -> dict[str, Given]:
        """Every prior by name, as it is for that series."""
        learnt = self.human.distributions(series) if self.human else {}
        return {name: Given(name, each) for name, each in learnt.items()} | {**self.own}


def read_priors(priors: Priors | None) -> Knowledge:
    """The argument `priors`, checked."""
    if isinstance(priors, Knowledge):
        return priors
    own, human = dict[str, Given](), None
    is_several = isinstance(priors, list | tuple) and not isinstance(priors, HumanPriors)
    parts: Any = priors if is_several else [] if priors is None else [priors]
    for part in parts:
        if isinstance(part, Mapping):
            own |= {n: p if isinstance(p, Given) else Given(n, p) for n, p in part.items()}
        elif isinstance(part, HumanPriors):
            human = part
        elif isinstance(part, str) and part.strip().lower() == "human":
            human = shipped()
        else:
            raise DataError(
                f"priors is {priors!r}; it must be a dict keyed by parameter name, or 'human', or "
                "a list of both."
            )
    return Knowledge(own, human)


def free_names(likelihood: Likelihood) -> dict[str, str]:
    """Every name that can take a prior, with the parameter that it stands for."""
    free = [*likelihood.problem.space.names, *likelihood.noise_names]
    if "N0" in free and likelihood.problem.model.capacity_kind != "none":
        free.append(FIRST_SHARE)
    aliases = {
        "N0/K": FIRST_SHARE,
        "K": likelihood.problem.model.first_capacity_name,
        **likelihood.aliases,
    }
    return {alias: name for alias, name in aliases.items() if name in free} | {n: n for n in free}


def those_for(likelihood: Likelihood, priors: Mapping[str, Given]) -> dict[str, Given]:
    """The priors that bear on one likelihood, by its own names."""
    names = free_names(likelihood)
    return {names[name]: given for name, given in priors.items() if name in names}


def check_names(priors: Mapping[str, Given], likelihoods: list[Likelihood]) -> None:
    """Refuse a prior that none of the likelihoods would use."""
    known = {name: None for each in likelihoods for name in free_names(each)}
    for name in priors:
        if name in known:
            continue
        if any(name in each.problem.options.fixed for each in likelihoods):
            raise DataError(f"{name} is fixed, so it takes no prior. Free it and fit again.")
        if any(each.problem.model.optional(name) for each in likelihoods):
            raise DataError(
                f"{name} is not in use, so it takes no prior. Release it with free=[{name!r}] or "
                f"--free {name}."
            )
        raise unknown("parameter in priors", name, filter(str.isidentifier, known))


def _as_ends(name: str, pair: Any) -> tuple[float, float]:
    try:
        low, high = map(float, pair)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low < high < math.inf:
        raise DataError(
            f"The prior for {name} is {pair!r}, but its central 95% must be two finite numbers, "
            "the lower first. For one value, fix it; for a limit on one side, bound it."
        )
    return low, high
