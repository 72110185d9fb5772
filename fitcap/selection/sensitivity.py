"""How far the answer leans on each prior, by power-scaling (Kallioinen and others 2024).

Raising a prior to a power widens or narrows it. That only reweights the draws, within each model
and between the models, so nothing is sampled again.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from fitcap._types import Array
from fitcap.likelihoods.spreads import SCORE
from fitcap.numerics.monte_carlo.weighted import summarise
from fitcap.numerics.quiet import quiet
from fitcap.selection.average import Average
from fitcap.selection.verdicts import Verdict, verdict_on
from fitcap.uncertainty.diagnostics import Caution, listed
from fitcap.uncertainty.draws import Stratum
from fitcap.uncertainty.histories import Histories
from fitcap.uncertainty.inference import LEVEL

#: Twice and half the variance. Any wider, and the weights could have no variance of their own.
POWERS = {"wider": 0.5, "narrower": 2.0}
#: The name under which the models' and the noises' weights beforehand are treated as one prior.
MODELS = "models"
# Between those powers, a limit that is all the prior's moves by this share of its distance.
_SHIFT_IF_ALL_PRIOR = np.sqrt(2) - np.sqrt(0.5)
_MOSTLY = 0.5  # The share of that shift from which a limit is said to be the prior's.
_LEAST_MOVE = 0.2  # Of a limit's logarithm. Less would not change what a user does.
_LEAST_SHIFT = 0.1  # The same, of a probability.
_LEAST_WEIGHT = 0.02  # Of the draws on which a prior bears, for it to be tried.


class Trial(NamedTuple):
    """The answer under one changed prior: the verdict, and the latest K's median, low and high."""

    verdict: Verdict
    K: Array


class Reweighting:
    """The trials of one posterior."""

    @quiet
    def __init__(self, average: Average, histories: Histories, verdict: Verdict) -> None:
        self._average, self._histories, self._verdict = average, histories, verdict
        self._draws = draws = histories.draws
        K = draws.curves("capacity", histories.t[-1:])[:, 0].clip(0)
        self._K = np.where(draws.gather(lambda each: each.model.capacity_kind != "none"), K, np.nan)
        self.as_given = Trial(verdict, summarise(self._K, LEVEL, draws.weights))

    @cached_property
    def factors(self) -> dict[tuple[str, str], Array]:
        """By prior and change, the factor on each draw's weight."""
        logs: dict[tuple[str, str], Array] = {}
        first, count = 0, len(self._draws)
        for stratum in self._draws.strata:
            own = slice(first, first := first + len(stratum.sets.x))
            for key, log in self._log_factors(stratum):
                # A saved draw may have been rounded to just outside its prior.
                logs.setdefault(key, np.zeros(count))[own] += np.where(np.isfinite(log), log, 0.0)
        weights = self._draws.weights
        bearing = {name for (name, _), log in logs.items() if weights @ (log != 0) > _LEAST_WEIGHT}
        if len(self._average.candidates) < 2:
            bearing -= {MODELS}
        return {key: np.exp(log) for key, log in logs.items() if key[0] in bearing}

    def _log_factors(self, stratum: Stratum) -> Iterator[tuple[tuple[str, str], Array | float]]:
        candidate = self._average.behind(stratum)
        for prior, x in candidate.density.factors(stratum.sets):
            name = prior.axis.name
            name = "K" if name == stratum.model.first_capacity_name else name
            for change, power in POWERS.items() if name != SCORE.name else ():
                yield (name, change), prior.log_density(x, power) - prior.log_density(x)
        for change, power in POWERS.items():
            yield (MODELS, change), (power - 1) * candidate.log_prior

    @cached_property
    def trials(self) -> dict[tuple[str, str], Trial]:
        """By prior and change."""
        is_tested, weights = self._verdict.finding != "untested", self._draws.weights
        return {
            key: Trial(
                verdict_on(self._histories, is_tested=is_tested, factors=factors),
                summarise(self._K, LEVEL, weights * factors),
            )
            for key, factors in self.factors.items()
        }

    def _pairs(self) -> dict[str, list[Trial]]:
        return {name: [self.trials[name, change] for change in POWERS] for name, _ in self.trials}

    def behind_limit(self, which: Literal["low", "high"]) -> list[str]:
        """The priors that mostly set one limit of the latest K."""
        given, side = np.log(self.as_given.K), ["median", "low", "high"].index(which)
        return [
            name
            for name, (wider, narrower) in self._pairs().items()
            if _is_led(given[0], given[side], np.log(wider.K[side] / narrower.K[side]))
        ]

    def behind_verdict(self) -> list[str]:
        """The priors that could change the finding, and move a probability by much in doing so."""
        found = []
        for name, (wider, narrower) in self._pairs().items():
            one, other = wider.verdict.chances, narrower.verdict.chances
            moves = max(abs(one[key].value - other[key].value) for key in one) > _LEAST_SHIFT
            findings = {each.finding for each in (wider.verdict, narrower.verdict, self._verdict)}
            if moves and len(findings) > 1:
                found.append(name)
        return found

    @quiet
    def leads(self, model: str, name: str, values: Array) -> bool:
        """Whether a parameter's own prior mostly sets either limit, given its draws in a model."""
        own = self._draws.gather(lambda each: each.model.name == model).astype(bool)
        if (name, "wider") not in self.factors or len(values) != own.sum():
            return False
        x, weights = np.log(values) if values.min() > 0 else values, self._draws.weights[own]
        median, *limits = summarise(x, LEVEL, weights)
        wider, narrower = (
            summarise(x, LEVEL, weights * self.factors[name, c][own]) for c in POWERS
        )
        moves = (wider - narrower)[1:]
        return any(_is_led(median, *pair, 0.0) for pair in zip(limits, moves, strict=True))

    @quiet
    def sentences(self, *, is_open: bool) -> dict[str, str]:
        """What is mostly the priors', by the code of its warning."""
        found, advice = {}, "Give a prior of your own if you know more (priors=, or --prior)."
        limits = {
            "lower": self.behind_limit("low"),
            "upper": [] if is_open else self.behind_limit("high"),
        }
        if sides := [side for side, names in limits.items() if names]:
            subject = f"{sides[0]} limit on K owes" if len(sides) == 1 else "limits on K owe"
            names = [*dict.fromkeys(limits["upper"] + limits["lower"])]
            found["prior-limit"] = f"The {subject} more to {_named(names)} than to the data."
        if names := self.behind_verdict():
            found["prior-verdict"] = (
                f"The verdict leans on {_named(names)}: half or twice the variance changes it."
            )
        return {code: f"{sentence} {advice}" for code, sentence in found.items()}

    def cautions(self, *, is_open: bool) -> list[Caution]:
        """The same as warnings."""
        return [Caution(*pair) for pair in self.sentences(is_open=is_open).items()]


def _is_led(median: float, limit: float, move: float, least: float = _LEAST_MOVE) -> bool:
    return bool(abs(move) > max(_MOSTLY * _SHIFT_IF_ALL_PRIOR * abs(limit - median), least))


def _named(names: list[str]) -> str:
    return f"the prior{'s' * (len(names) > 1)} on {listed(names, 'and')}".replace(
        MODELS, "the models"
    )
