"""Synthetic series from a model and a noise."""

from __future__ import annotations

from typing import Any

import numpy as np

from fitcap._types import Array
from fitcap.models.core.hooks import Hooks
from fitcap.models.core.noises import likelihood_named
from fitcap.series.frame import Frame


def observations(
    model: Hooks,
    frame: Frame,
    noise: str | None,
    settings: dict[str, Any],
    params: dict[str, Any],
    rng: np.random.Generator,
) -> Array:
    """See `Model.simulate`. The noise's `settings` are those that every noise takes."""
    likelihood = likelihood_named(noise).suited_to(model) if noise else likelihood_named("normal")
    of_noise = {*likelihood.keywords} & {*params} - {*model.parameter_names}
    given = {name: params[name] for name in of_noise} | settings | ({} if noise else {"sigma": 0.0})
    with np.errstate(all="ignore"):
        values = model.one_set({name: v for name, v in params.items() if name not in of_noise})
        return np.asarray(likelihood.generate(model, frame, values, rng, **given))
