"""A fit's posterior, for a sampler of the user's own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fitcap._types import Array
from fitcap.emcee_bridge.starts import starting_points
from fitcap.errors import DataError
from fitcap.estimation.beliefs import Given
from fitcap.estimation.density import Density
from fitcap.numerics.quiet import quiet
from fitcap.support.checks import check_count
from fitcap.support.seeds import Seed, generator
from fitcap.uncertainty.region import Region


class Target:
    """A log-posterior in coordinates that suit a sampler. Made by `Fit.to_emcee`.

    Attributes:
        ndim: The length of a point.
    """

    def __init__(self, region: Region, priors: Mapping[str, Given]) -> None:
        self._region, self._density = region, density_of(region, priors)
        self.ndim: int = self._density.size

    @quiet
    def log_prob(self, x: ArrayLike) -> Any:
        """The log-posterior, up to a constant, of one point or of each of many."""
        points = self._points(x)
        return self._density(points.reshape(-1, self.ndim)).reshape(points.shape[:-1])[()]

    @quiet
    def initial_state(self, nwalkers: int, seed: Seed = None) -> Array:
        """One point a walker: around every mode, and already spread along its ridges."""
        check_count("nwalkers", nwalkers, 1)
        return starting_points(self._density, self._region, nwalkers, generator(seed))

    @quiet
    def to_frame(self, x: ArrayLike) -> pd.DataFrame:
        """One row a point, in the user's units: the free parameters, then the noise's."""
        sets = self._density.sets(self._points(x).reshape(-1, self.ndim))
        return pd.DataFrame(self._density.named(sets)).rename_axis("draw")

    def _points(self, x: ArrayLike) -> Array:
        points = np.asarray(x, dtype=np.float64)
        if points.shape[-1:] != (self.ndim,):
            raise DataError(f"x has the shape {points.shape}, but a point has {self.ndim} numbers.")
        return points


def density_of(region: Region, priors: Mapping[str, Given]) -> Density:
    """The posterior density of a fit, if it has anything to sample."""
    likelihood = region.likelihood
    if not likelihood.parameter_count:
        raise DataError(
            "Every parameter is fixed and sigma is known, so nothing is left to sample."
        )
    return Density(likelihood, likelihood.values_at(region.optimum.x), priors)
