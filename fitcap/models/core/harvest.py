"""The steps and curves of any model that has rates, when known numbers are removed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fitcap._types import Array, Values
from fitcap.errors import DataError
from fitcap.models.core.equations import Equations
from fitcap.numerics.integration.dynamics import BERNOULLI_IN_RATE, CLOSED_FORMS, Dynamics
from fitcap.numerics.integration.removing import follow
from fitcap.series.frame import Frame

# Steps in each spacing of the removals. The logistic's are exact; where r or K varies within one,
# the error falls with the square of this.
_PIECES = 4
_MOST_STEPS = 4000


def dynamics_of(model: Equations, frame: Frame, values: Values) -> Dynamics:
    """How any state moves between the frame's increasing times, with its removals."""
    dynamics = model.dynamics(frame, values)
    if dynamics is not None and frame.removals is not None:
        is_bernoulli = dynamics.method <= BERNOULLI_IN_RATE
        # Only the logistic keeps a closed form.
        if (dynamics.theta != 1).any() if is_bernoulli else dynamics.method == CLOSED_FORMS:
            dynamics = model.integrated_rates(frame, values)
        if dynamics is not None:
            dynamics = dynamics._replace(removed=frame.removals.steps(frame.t + frame.t0))
    if dynamics is None:
        raise DataError(f"{model.name} has no rates for removals to act on. Give it the rate f.")
    return dynamics


def is_coupled(model: Equations, frame: Frame) -> bool:
    """Whether K follows an equation of its own, and so may answer to N."""
    dynamics = model.any_dynamics(frame) if model.capacity_kind == "changing" else None
    return dynamics is not None and bool(dynamics.g)


def harvested(model: Equations, frame: Frame, values: Values, *, capacity: bool) -> Array:
    """N or else K at the frame's times. Before t0 nothing is removed."""
    assert frame.removals is not None
    bare = model.capacity_in if capacity else model.population_in
    last, ahead = frame.t.max(initial=0), np.maximum(frame.t, 0)
    if last == 0 or (capacity and not is_coupled(model, frame)):
        return bare(frame, values)
    piece = max(frame.removals.spacing / _PIECES, last / _MOST_STEPS)
    t, D, _, wanted = frame.at(np.append(ahead, np.arange(0, last, piece))).mesh
    dynamics = dynamics_of(model, replace(frame, t=t), values)
    K0 = model.second_state(frame, values) if dynamics.f else 1.0
    first = np.empty((max(map(np.size, values.values())), 2))
    first[:, :1], first[:, 1:] = np.log(values["N0"]), np.log(K0)
    curve = np.exp(follow(dynamics, t, D, first)[int(capacity)][:, wanted[: len(ahead)]])
    if (frame.t < 0).any():
        return np.where(frame.t < 0, bare(frame.at(np.minimum(frame.t, 0)), values), curve)
    return np.asarray(curve)
