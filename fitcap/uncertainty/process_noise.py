"""What a profile owes to the uncertainty of a process noise.

Maximum likelihood mistakes slow process noise for signal, and often finds none at all, so the
standard errors at the optimum are too small. Here they are averaged over the noise's posterior.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from fitcap._types import Array
from fitcap.estimation.density import Density
from fitcap.estimation.evidence import Evidence
from fitcap.estimation.modes import Modes
from fitcap.estimation.optimum import Optimum
from fitcap.likelihoods.base import Likelihood
from fitcap.numerics.monte_carlo.weighted import representative_draws

_POSTERIOR_DRAWS = 4096
_REPRESENTATIVES = 16  # Of those draws. Each costs a linearisation of the filter.
# Importance weights are truncated at this many times their mean. That cuts the Monte Carlo scatter
# of a limit by 60%, and its distance from the estimate by 1-4%.
_HEAVIEST_WEIGHT = 20.0
_MOST_VARIANCE_RATIO = 6.0  # The cap on the mean variance over that at the optimum.


class PlausibleNoise:
    """A few representative draws of a process noise's parameters, about one optimum."""

    def __init__(self, likelihood: Likelihood, optimum: Optimum) -> None:
        self._likelihood, self._optimum = likelihood, optimum

    @cached_property
    def values(self) -> dict[str, Array]:
        """A column for each parameter. It is empty for other noises, and beside a free path."""
        likelihood, names = self._likelihood, self._likelihood.noise_names
        if not (likelihood.has_state and names) or likelihood.problem.model.path:
            return {}
        modes = Modes(likelihood, _favouring_noise, self._optimum.points[:2], 2)
        evidence = Evidence(modes, np.random.default_rng(0))
        # One round that does not adapt, so that a profile is no accident of rounding.
        evidence.sampler.advance(_POSTERIOR_DRAWS)
        evidence.sampler.truncate(_HEAVIEST_WEIGHT)
        drawn = modes.likelihood.space.decode(evidence.draws(_POSTERIOR_DRAWS)[0].x)
        few = representative_draws(np.hstack([drawn[name] for name in names]), _REPRESENTATIVES)
        return dict(zip(names, few.T[..., None], strict=True))

    def inflation(self, gradients: Array) -> Array:
        """The factor, from 1 up, on the standard error of the quantity with each gradient."""
        if len(self._covariance_roots) < 2:
            return np.ones(len(gradients))
        own, *others = (((gradients @ root.T) ** 2).sum(axis=1) for root in self._covariance_roots)
        ratios = np.nan_to_num(np.mean(others / own, axis=0), nan=1)
        return np.asarray(np.sqrt(ratios.clip(1, _MOST_VARIANCE_RATIO)))

    @cached_property
    def _covariance_roots(self) -> list[Array]:
        """Of the model's parameters with the noise held: at its estimate, then at each draw."""
        if not self.values:
            return []
        likelihood, x = self._likelihood, self._optimum.x
        held = np.isin(likelihood.space.names, [*self.values])
        roots = []
        for point in (x, *likelihood.encode(likelihood.space.decode(x[None]) | self.values)):
            expected, jacobian = likelihood.linearise(point)
            if not np.isfinite(jacobian).all():  # Under this noise the optimum has no curve.
                continue
            axes, sizes, _ = np.linalg.svd(jacobian * ~held[:, None], full_matrices=False)
            kept = sizes > 1e-7 * sizes.max()
            roots.append((axes[:, kept] / sizes[kept]).T * np.linalg.norm(expected))
        return roots


def _favouring_noise(likelihood: Likelihood, best: Mapping[str, float]) -> Density:
    """The default posterior times process_sigma, whose prior is then nearly flat (Gelman 2006).

    Observation error can hide that noise, and it is no likelier to be negligible for being hidden.
    """
    density = Density(likelihood, best)
    # A lognormal density times its variable is lognormal, with the mean moved up by the variance.
    density.priors = [
        replace(prior, centre=prior.centre + prior.spread**2)
        if prior.axis.name == "process_sigma"
        else prior
        for prior in density.priors
    ]
    return density
