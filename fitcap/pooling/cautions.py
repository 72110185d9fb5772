"""What a joint fit should say about itself."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.pooling.intervals import Uncertainty
from fitcap.pooling.joint import Joint
from fitcap.support.digits import number, share
from fitcap.uncertainty.diagnostics import (
    Caution,
    about_flat_directions,
    lag_one_correlation,
    listed,
)

_FEW_SERIES = 5  # With fewer, a spread is hardly known.
_MOST_SANDWICH_RATIO = 4.0  # Of the sandwich variance to the model's: twice the standard error.
_DOMINANT_SHARE = 0.75  # Of the information: three times that of all the other series together.
_MOST_SHORTFALL = 0.5  # In deviance, from the true optimum: enough to move a limit by a fifteenth.
# Residuals draw a warning if their correlation at lag 1 is both sizeable and significant.
_LEAST_CORRELATION = 0.3
_SIGNIFICANCE = 0.005


def of_the_whole(
    uncertainty: Uncertainty, left_out: Mapping[str, str], residuals: Mapping[str, Array]
) -> Iterator[Caution]:
    """`residuals` are each series' standardised ones, by its name."""
    joint, parameters = uncertainty.joint, uncertainty.joint.parameters
    for name, reason in left_out.items():
        yield Caution("left-out", f"{name} is left out. {reason}")
    yield from about_flat_directions(*uncertainty.flat, {})
    if not joint.converged or uncertainty.shortfall > _MOST_SHORTFALL:
        yield Caution(
            "not-converged",
            "The search stopped short of the optimum, so the estimates may be imprecise. Fix or "
            "share a parameter that the series cannot determine, or use a simpler model.",
        )
    if len(parameters.random) and parameters.series_count < _FEW_SERIES:
        yield Caution(
            "few-series",
            f"{parameters.series_count} series say little about a spread. Add more, or leave the "
            "random parameters separate.",
        )
    for each, ratio in zip(parameters.common, uncertainty.disagreement, strict=False):
        if ratio > _MOST_SANDWICH_RATIO:
            yield Caution(
                "series-disagree",
                f"The series disagree about {each.name} more than their noise explains, so its "
                f"interval was made {number(ratio**0.5, 2)} times as wide. It is at best their "
                "average. Make it random.",
            )
    yield from _about_single_series(joint, [*residuals])
    yield from _about_constant_drivers(joint)
    sizes = np.array([len(each) for each in residuals.values()])
    lag_one = float(np.average([*map(lag_one_correlation, residuals.values())], weights=sizes))
    p_value = special.ndtr(-lag_one * np.sqrt(sizes.sum()))
    if lag_one > _LEAST_CORRELATION and p_value < _SIGNIFICANCE:
        yield Caution(
            "correlated-residuals",
            f"Successive residuals are correlated ({lag_one:.2f}) beyond what the noise describes, "
            "so each series' intervals may be too narrow. Try the noise ar1, or another model.",
        )


def _about_constant_drivers(joint: Joint) -> Iterator[Caution]:
    every = [member.likelihood.problem.series.drivers for member in joint.members]
    for name in every[0]:
        if not any(np.ptp(drivers[name].N) for drivers in every if name in drivers):
            yield Caution(
                "constant-driver",
                f"{name} never changes within a series, so as a driver it explains nothing. To "
                f"compare the series by it, use covariates=[{name!r}] (--covariate).",
            )


def _about_single_series(joint: Joint, names: list[str]) -> Iterator[Caution]:
    each = zip(names, joint.members, joint.modes, strict=True)
    if quiet := [name for name, member, mode in each if member.is_on_floor(mode.z)]:
        yield Caution(
            "no-scatter",
            f"A curve passes all but exactly through {listed(quiet, 'and')}, which would outweigh "
            "every other series, so the noise there was held at a floor. Check such a series, "
            "and leave it out or share sigma.",
        )
    for common, shares in zip(joint.parameters.common, joint.surrogate.shares().T, strict=True):
        if len(names) > 2 and shares.max() > _DOMINANT_SHARE:
            yield Caution(
                "series-dominates",
                f"{names[shares.argmax()]} has {share(shares.max())} of the weight in "
                f"{common.name}, so the other series hardly count. Check it, and compare a fit "
                "without it.",
            )
