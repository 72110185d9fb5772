"""What a joint fit should say about itself."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import special

from fitcap._types import Array
from fitcap.digits import number
from fitcap.pooling.intervals import Uncertainty
from fitcap.uncertainty.diagnostics import Caution, about_flat_directions, lag_one_correlation

_FEW = 5  # Series, from which a spread is hardly known.
_DISAGREEING = 4.0  # A ratio of variances.
_CORRELATED, _UNLIKELY = 0.3, 0.005


def of_the_whole(
    uncertainty: Uncertainty, left_out: Mapping[str, str], residuals: Sequence[Array]
) -> Iterator[Caution]:
    """`residuals` are each series' standardised ones."""
    joint, layout = uncertainty.joint, uncertainty.joint.layout
    for name, reason in left_out.items():
        yield Caution("left-out", f"{name} is left out. {reason}")
    yield from about_flat_directions(*uncertainty.flat, {})
    if not joint.converged:
        yield Caution(
            "not-converged",
            "The search stopped short of the optimum, so the estimates may be imprecise. Fix or "
            "share a parameter that the series cannot determine, or use a simpler model.",
        )
    if len(layout.random) and layout.count < _FEW:
        yield Caution(
            "few-series",
            f"{layout.count} series say little about a spread. Add more, or leave the random "
            "parameters separate.",
        )
    for each, ratio in zip(layout.common, uncertainty.disagreement, strict=False):
        if ratio > _DISAGREEING:
            yield Caution(
                "series-disagree",
                f"The series disagree about {each.name} more than their noise explains, so its "
                f"interval was made {number(ratio**0.5, 2)} times as wide. It is at best their "
                "average. Make it random.",
            )
    sizes = np.array([len(each) for each in residuals])
    lag_one = float(np.average([lag_one_correlation(each) for each in residuals], weights=sizes))
    if lag_one > _CORRELATED and special.ndtr(-lag_one * np.sqrt(sizes.sum())) < _UNLIKELY:
        yield Caution(
            "correlated-residuals",
            f"Successive residuals are correlated ({lag_one:.2f}) beyond what the noise describes, "
            "so each series' intervals may be too narrow. Try the noise ar1, or another model.",
        )
