"""Which survey made each observation of a population that was counted in several ways."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fitcap._types import Array
from fitcap.errors import DataError, unknown
from fitcap.series.observed import without_zeros

#: What the names of a survey's two parameters begin with.
SCALE_OF = "scale_"
SIGMA_OF = "sigma_"


class Survey(Protocol):
    """The `Series` of one survey."""

    t: Array
    N: Array
    sigma: Array | None
    surveys: Surveys | None

    def place(self, index: int) -> str: ...


@dataclass(frozen=True, eq=False)
class Surveys:
    """The surveys behind a series, whose `N` holds all their readings in the first one's unit.

    That alignment is rough. It gives starts and priors one series to go by, and a fit corrects it.

    Attributes:
        names: The first is the reference.
        is_absolute: Whether the reference counts the population itself.
        factors: For each survey, the reading that stands for an `N` of 1.
        which: For each observation, the index of its survey.
        errors: For each observation, its known standard error relative to it; or 0.
    """

    names: tuple[str, ...]
    is_absolute: bool
    factors: Array
    which: NDArray[np.intp]
    errors: Array

    def of(self, chosen: Any) -> Surveys:
        """For some of the observations, or for them all in another order."""
        return replace(self, which=self.which[chosen], errors=self.errors[chosen])

    @cached_property
    def scale_names(self) -> list[str]:
        """Each survey's parameter for what it sees of one individual."""
        return [SCALE_OF + as_suffix(name) for name in self.names]

    @cached_property
    def sigma_names(self) -> list[str]:
        """Each survey's parameter for its error beyond any that is known."""
        return [SIGMA_OF + as_suffix(name) for name in self.names]

    def corrections(self, values: Any) -> Array:
        """For each set of values and each survey, its `N` over the reference's."""
        scales = np.broadcast_arrays(*(np.atleast_2d(values[name]) for name in self.scale_names))
        return np.asarray(np.hstack(scales) / scales[0] / self.factors)

    def describe(self, t: Array, in_words: Callable[[float], str]) -> Iterator[str]:
        """A line for each survey, given the times of all the observations."""
        for index, name in enumerate(self.names):
            own = t[self.which == index]
            facts = [f"{len(own)} point{'' if len(own) == 1 else 's'}"]
            if len(own):
                facts.append(f"{in_words(own[0])} to {in_words(own[-1])}")
            if self.errors[self.which == index].any():
                facts.append("with standard errors")
            if self.is_absolute and index == 0:
                facts.append("absolute")
            yield f"Survey {name}: {', '.join(facts)}"

    @property
    def numbers(self) -> tuple[object, ...]:
        """What makes two of them equal."""
        arrays = self.factors, self.which, self.errors
        return self.names, self.is_absolute, *(each.tobytes() for each in arrays)


def is_of_a_survey(parameter: str) -> bool:
    """Whether the name has the form of a survey's parameter."""
    return parameter.startswith((SCALE_OF, SIGMA_OF))


def as_suffix(name: str) -> str:
    """A driver's or a survey's name as it ends those of its parameters."""
    letters = "".join(each if f"_{each}".isidentifier() else " " for each in name)
    return re.sub(" +", "_", letters.strip())


def check_distinct(kind: str, prefix: str, names: Iterable[str]) -> None:
    """Refuse two drivers, or two surveys, whose parameters would have one name."""
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(as_suffix(name), name)) != name:
            raise DataError(
                f"The {kind} {other!r} and {name!r} would give their parameters the same name, "
                f"{prefix}{as_suffix(name)}. Rename one."
            )


def join(named: Mapping[str, Survey], absolute: str | None) -> tuple[Array, Array, Surveys]:
    """All the times, all the readings in the reference's unit, and whose each is."""
    check_distinct("surveys", SCALE_OF, named)
    if absolute is not None and absolute not in named:
        raise unknown("survey", absolute, named)
    for name, each in named.items():
        if each.surveys is not None:
            raise DataError(f"The survey {name} is made of surveys itself. Give those one by one.")
        if each.N.min() < 0 or not each.N.any():
            raise DataError(
                f"{each.place(int(each.N.argmin()))}: the survey {name} reads {each.N.min():g}, "
                "but readings in proportion to a population are not negative, nor all 0. If they "
                "are logarithms, give their exponentials."
            )
    names = tuple(sorted(named, key=lambda name: name != absolute))
    parts = [named[name] for name in names]
    times, readings = [each.t for each in parts], [each.N for each in parts]
    factors, N = _rough_factors(times, readings), np.concatenate(readings)
    which = np.repeat(np.arange(len(parts)), [*map(len, times)])
    known = np.concatenate([0 * each.N if each.sigma is None else each.sigma for each in parts])
    errors = np.nan_to_num(known) / np.where(N > 0, N, np.inf)
    surveys = Surveys(names, absolute is not None, factors, which, errors)
    return np.concatenate(times), N / factors[which], surveys


def _rough_factors(times: Sequence[Array], readings: Sequence[Array]) -> Array:
    """What each survey reads where the first reads 1.

    The survey that shares most time with those already aligned is set against them next. One that
    shares none is taken to go on from their nearer end.
    """
    logs = [np.log(without_zeros(N)) for N in readings]
    offsets, t, levels = {0: 0.0}, times[0], logs[0]
    while waiting := [i for i in range(len(times)) if i not in offsets]:
        distances = {i: np.abs(times[i] - times[i].clip(t[0], t[-1])) for i in waiting}
        i = min(waiting, key=lambda j: (distances[j].min(), -np.count_nonzero(distances[j] == 0)))
        near = distances[i] == distances[i].min()
        offsets[i] = float(np.mean((logs[i] - np.interp(times[i], t, levels))[near]))
        order = np.argsort(np.append(t, times[i]), kind="stable")
        t, levels = np.append(t, times[i])[order], np.append(levels, logs[i] - offsets[i])[order]
    return np.exp([offsets[i] for i in range(len(times))])
