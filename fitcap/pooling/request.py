"""What a joint fit is asked for, checked."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from fitcap.errors import DataError, unknown
from fitcap.likelihoods.base import Likelihood
from fitcap.likelihoods.options import FitOptions
from fitcap.likelihoods.problem import Problem
from fitcap.models.base import Model
from fitcap.models.parameters import Domain
from fitcap.series import Series

#: Names; or for each, "lognormal" or "normal".
Random: TypeAlias = Iterable[str] | Mapping[str, str | None]
_DISTRIBUTIONS = ("lognormal", "normal")


@dataclass(frozen=True)
class Request:
    """The arguments of `fit_together`.

    Attributes:
        random: The distribution of each random parameter; None for the one that its sign suggests.
        groups: For a parameter with a level for each group, each series' group by number.
        covariates: By name, each series' value.
    """

    model: Model
    noise: str
    options: FitOptions
    shared: tuple[str, ...]
    random: Mapping[str, str | None]
    correlated: bool | None = None
    groups: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    covariates: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in {*self.shared} & {*self.random}:
            raise DataError(f"{name} is both shared and random. Choose one.")
        for name in {*self.shared, *self.random} & {*self.options.fixed, *self.options.tied}:
            raise DataError(
                f"{name} is fixed, so it cannot be shared or random. Release it with "
                f"free=[{name!r}] or --free {name}, or leave it out."
            )
        for kind in self.random.values():
            if kind not in (None, *_DISTRIBUTIONS):
                raise unknown("distribution", kind, _DISTRIBUTIONS)
        if self.covariates and self.random.get(self.sloped or "") == "normal":
            raise DataError(f"Covariates act on ln {self.sloped}, so it must be lognormal.")

    @property
    def sloped(self) -> str | None:
        """The parameter on which any covariates act."""
        return self.model.first_capacity_name if self.covariates else None

    def problem(self, series: Series) -> Problem:
        """One of the series, which need not be long enough for the common parameters."""
        return Problem(series, self.model, self.options, borrowed=[*self.shared, *self.random])

    def roles(self, likelihoods: Sequence[Likelihood]) -> dict[str, str]:
        """For each common parameter, by its proper name: "shared", or its distribution."""
        of_model = [name for each in likelihoods for name in each.problem.space.names]
        of_noise = [name for each in likelihoods for name in each.noise_names]
        roles = {}
        for given, kind in (dict.fromkeys(self.shared, "shared") | dict(self.random)).items():
            name = given if given in of_model else likelihoods[0].aliases.get(given, given)
            if name not in (*of_model, *of_noise):
                raise unknown("free parameter", given, dict.fromkeys([*of_model, *of_noise]))
            self._check_is_estimated(name, likelihoods)
            is_signed = name in of_model and _is_signed(name, likelihoods)
            if kind == "lognormal" and is_signed and self.options.bounds.get(name, (-1, 0))[0] < 0:
                raise DataError(
                    f"{name} may be negative, so it cannot be lognormal. Make it normal."
                )
            if kind == "normal" and name in of_noise:
                raise DataError(f"{name} is a parameter of the noise, so it must be lognormal.")
            roles[name] = kind or ("normal" if is_signed else "lognormal")
        return roles

    @staticmethod
    def _check_is_estimated(name: str, likelihoods: Sequence[Likelihood]) -> None:
        for each in likelihoods:
            if name in each.problem.space.names and name not in each.space.names:
                raise DataError(
                    f"{name} is integrated out under {each.name} noise, so it cannot be shared or "
                    "random. Leave it separate, or use another noise."
                )


def _is_signed(name: str, likelihoods: Sequence[Likelihood]) -> bool:
    declared = [
        e.problem.model.parameter(name) for e in likelihoods if name in e.problem.space.names
    ]
    if len({parameter.meaning for parameter in declared}) > 1:
        raise DataError(
            f"{name} has two meanings, since its driver is positive in some series and not in "
            "others. Fit those apart."
        )
    return declared[0].domain is Domain.REAL


def as_names(given: Iterable[str]) -> tuple[str, ...]:
    """One name or several, each once."""
    return (given,) if isinstance(given, str) else tuple(dict.fromkeys(given))
