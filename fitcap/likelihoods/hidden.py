"""The state-space form of a model with process noise: the filter's settings, and random paths.

`n` is ln N. `k` is the logarithm of the second state: K, or the factor that a free path puts on K
or r. `numerics/filters/states.py` has the equations.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from fitcap._types import Array, Values
from fitcap.errors import DataError
from fitcap.likelihoods.base import Curve
from fitcap.likelihoods.observations import (
    continued,
    error_variances,
    relative_variances,
    stride,
    subdivided,
)
from fitcap.models.base import Model
from fitcap.models.core.harvest import dynamics_of, is_coupled
from fitcap.numerics.filters import states as st
from fitcap.numerics.filters.paths import draw_paths, poisson_quantiles
from fitcap.numerics.filters.smoothing import Smoothed
from fitcap.numerics.integration.dynamics import Dynamics
from fitcap.numerics.optimisers.least_squares import Members
from fitcap.numerics.special import even_draws
from fitcap.series import Series
from fitcap.series.frame import Frame
from fitcap.series.surveys import Surveys
from fitcap.series.timeline import median_gap

#: Where ln N starts: at the first count; at N0 exactly; or one step's chance away from N0.
Start: TypeAlias = Literal["first count", "N0", "near N0"]

_SUBSTEPS = 4  # In a simulation, which should not share the filter's approximation.
# For each standard deviation, the column of the settings that holds its square.
_VARIANCE_COLUMNS = {
    "process_sigma": st.PROCESS,
    "drift_sigma": st.DRIFT,
    "shock_sigma": st.JUMP,
    "independent_sigma": st.ERROR,
    "sigma": st.ERROR,
    "capacity_sigma": st.K_ERROR,
}


class System:
    """What is hidden under one model and noise, and how it moves.

    Attributes:
        shocks: The kinds of step, in the columns of `filters.states`.
        spacing: The usual time between observations, which is one step for shocks.
    """

    def __init__(
        self,
        model: Model,
        frame: Frame,
        shocks: Callable[[int], Array],
        names: Collection[str],
        noise: str,
        surveys: Surveys | None = None,
    ) -> None:
        if shared := {*names} & {*model.parameter_names}:
            raise DataError(f"{min(shared)} names a parameter of {noise} noise too. Rename yours.")
        if model.any_dynamics(frame) is None:
            raise DataError(
                f"{model.name} has no rates for {noise} noise to act on. Use another noise, or a "
                "model from model_from_rates or model_from_capacity."
            )
        self._model, self._origin = model, frame.at(np.zeros(1))
        self.shocks, self.spacing = shocks(len(np.unique(frame.t)) - 1), median_gap(frame.t)
        self._variance_columns = {
            name: _VARIANCE_COLUMNS[name] for name in names if name in _VARIANCE_COLUMNS
        }
        self._is_coupled = is_coupled(model, frame)
        self._drifts, self._surveys = "drift_sigma" in names, surveys

    def hides(self, which: Curve) -> bool:
        """Whether the curve is part of the state, and not a function of the parameters alone."""
        return which in ("population", self._model.path) or (
            which == "capacity" and self._is_coupled
        )

    def factor(self, which: Curve, frame: Frame, values: Values) -> Array:
        """A hidden curve over the exponential of its entry in the state."""
        if which != self._model.path:
            return np.ones(1)
        if which == "rate":
            return np.asarray(values["r"])
        return self._model.capacity_in(frame, {"N0": 1.0, **values})

    def dynamics(self, mesh: Frame, values: Values) -> Dynamics:
        return dynamics_of(self._model, mesh, values)

    def settings(self, values: Values, rows: int, start: Start, dynamics: Dynamics) -> Array:
        """A row for each set, in the columns of `filters.states`."""
        columns = {column: values[name] ** 2 for name, column in self._variance_columns.items()}
        columns[st.K_ERROR] = values.get("capacity_sigma", 1.0) ** 2
        columns[st.FIRST_N] = np.nan if start == "first count" else np.log(values["N0"])
        if start == "near N0":
            columns[st.FIRST_VARIANCE] = self._variance_of_a_step(values)
        if not self._model.is_seen_directly:
            columns[st.BASELINE] = self._model.observed(0.0, values)
            columns[st.N_OFFSET] = np.log(self._model.observed(1.0, {**values, "baseline": 0.0}))
        columns[st.DRIFT_TIME] = values["correlation_time"] if self._drifts else 1.0
        columns[st.MEMORY] = 1.0
        columns[st.JOLT] = columns.get(st.JUMP, 0.0) / self.spacing**2
        if self._model.path:
            columns[st.ROUGHNESS], columns[st.MEMORY] = values["roughness"] ** 2, values["memory"]
            columns[st.K_OFFSET] = np.log(values["K0"]) if self.hides("capacity") else 0.0
        elif dynamics.f:
            columns[st.FIRST_K] = np.log(self._model.second_state(self._origin, values))
        if surveys := self._surveys:
            offsets = columns[st.N_OFFSET] + np.log(surveys.corrections(values))
            for i, name in enumerate(surveys.sigma_names):
                columns[st.ERROR + 2 * i] = values[name] ** 2
                columns[st.N_OFFSET + 2 * i] = offsets[:, i : i + 1]
        settings = np.zeros((rows, max(st.N_OFFSET, *columns) + 1))
        for column, value in columns.items():
            settings[:, column : column + 1] = value
        return settings

    def _variance_of_a_step(self, values: Values) -> Array:
        """What chance adds to ln N in one spacing.

        Every source counts. Otherwise the rest could explain the later observations while the first
        was matched exactly, and the likelihood would have no upper bound.
        """
        variance = np.square(values.get("process_sigma", 0.0)) * self.spacing
        if self._drifts:
            tau = values["correlation_time"]
            accrued = 2 * tau * (self.spacing + tau * np.expm1(-self.spacing / tau))
            variance = variance + accrued * values["drift_sigma"] ** 2
        return np.asarray(variance)

    def project(
        self,
        values: Values,
        settings: Array,
        members: Members,
        mesh: Frame,
        states: Smoothed,
        frame: Frame,
    ) -> Array:
        """Draws of the true ln N given the data, at the frame's times, the same on every call."""
        normals, last = special.ndtri(even_draws(len(members), 7)), mesh.t[-1]
        mean, spread = interpolated("population", mesh.t, states, np.minimum(frame.t, last))
        levels: Array = mean[members] + spread[members] * normals[:, :1]
        if not (ahead := frame.t > last).any():
            return levels
        sizes, axes = np.linalg.eigh(np.nan_to_num(states.last_covariance, posinf=0, neginf=0))
        roots = axes * np.sqrt(np.maximum(sizes, 0))[:, None]
        first = states.last_mean[members] + np.einsum("mij,mj->mi", roots[members], normals[:, :4])
        rng = np.random.default_rng(0)
        future, paths, _ = self._onward(values, settings, members, first, last, frame, rng)
        before, share = _places(future.t, frame.t[ahead])
        bridge = (
            settings[members, st.PROCESS, None] * np.diff(future.t)[before] * share * (1 - share)
        )
        between = _blend(paths[:, before], paths[:, before + 1], share)
        levels[:, ahead] = between + np.sqrt(bridge) * normals[:, 4:5]
        return levels

    def trajectories(
        self,
        values: Values,
        settings: Array,
        mesh: Frame,
        drawn: Smoothed,
        frame: Frame,
        rng: np.random.Generator,
    ) -> tuple[Array, Array]:
        """ln N and k at the frame's times, along paths `drawn` on the mesh, and onward."""
        nodes, n, k, bridges = mesh.t, drawn.means[:, 0], drawn.means[:, 1], drawn.bridges[:, 1:]
        if frame.t.max() > nodes[-1]:
            members = np.arange(len(settings))
            future, *later = self._onward(
                values, settings, members, drawn.last_mean, nodes[-1], frame, rng
            )
            nodes = np.append(nodes, future.t[1:])
            n, k = (np.hstack([a, b[:, 1:]]) for a, b in zip((n, k), later, strict=True))
            bridges = np.hstack([bridges, settings[:, [st.PROCESS]] * np.diff(future.t)])
        before, share = _places(nodes, frame.t)
        n, k = (_blend(each[:, before], each[:, before + 1], share) for each in (n, k))
        # Between nodes, one normal number a step gives the Brownian bridge its variance.
        steps, places = np.unique(before, return_inverse=True)
        normals = rng.standard_normal((len(n), len(steps)))[:, places]
        return n + np.sqrt(bridges[:, before] * np.maximum(share * (1 - share), 0)) * normals, k

    def _onward(
        self,
        values: Values,
        settings: Array,
        members: Members,
        first: Array,
        last: float,
        frame: Frame,
        rng: np.random.Generator,
    ) -> tuple[Frame, Array, Array]:
        """A mesh from the `last` node to the frame's end, and ln N and k on it from `first`."""
        future, D = _with_corners(frame, continued(last, frame.t.max(), self.spacing))
        dynamics, redraws = self.dynamics(future, values), np.ones(len(future.t), dtype=bool)
        return future, *draw_paths(
            dynamics, future.t, D, settings, self.shocks, members, first, redraws, rng
        )

    def observed(
        self, levels: Array, settings: Array, error: tuple[float, float], unit: float | None
    ) -> Array:
        """New observations of the draws of ln N. Each row has one error, to keep a band smooth."""
        uniforms = even_draws(len(levels), 7)[:, 5:]
        variances = error[0] * settings[:, st.ERROR] + error[1]
        N = (
            _read(levels, settings)
            * np.exp(np.sqrt(variances) * special.ndtri(uniforms[:, 0]))[:, None]
        )
        if unit is None:
            return np.asarray(N)
        tails = uniforms[:, 1].copy()
        return unit * poisson_quantiles(N / unit, tails, special.ndtri(tails))

    def generate(
        self, frame: Frame, values: Values, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """One new path from N0 at the sorted times, as it is read with no error; and its K."""
        coarse = subdivided(np.union1d(0.0, frame.t), stride(frame.t))
        ranks = np.arange((len(coarse) - 1) * _SUBSTEPS + 1) / _SUBSTEPS
        mesh, D = _with_corners(frame, np.interp(ranks, np.arange(len(coarse)), coarse))
        dynamics = self.dynamics(mesh, values)
        settings = self.settings(values, 1, "N0", dynamics)
        rates = np.sqrt(settings[0, [st.DRIFT, st.ROUGHNESS]]) * rng.standard_normal(2)
        first = np.array([[settings[0, st.FIRST_N], rates[0], settings[0, st.FIRST_K], rates[1]]])
        only = np.zeros(1, dtype=np.intp)
        redraws = np.isin(mesh.t, coarse)
        (n,), (k,) = draw_paths(
            dynamics, mesh.t, D, settings, self.shocks, only, first, redraws, rng
        )
        at = np.searchsorted(mesh.t, frame.t)
        N = _read(n[at], settings)[0]
        if self.hides("capacity"):
            return N, np.ravel(np.exp(k[at]) * self.factor("capacity", frame, values))
        return N, np.ravel(self._model.capacity_in(frame, values) + np.zeros(len(at)))

    def replica(
        self,
        series: Series,
        frame: Frame,
        values: Values,
        units: Array,
        rng: np.random.Generator,
    ) -> Series:
        """Another series with the times, the relative errors and the kind of values of this one."""
        measured, count = series.capacity, len(series)
        t = np.append(frame.t, [] if measured is None else np.maximum(measured.t - frame.t0, 0))
        order, (N, K) = np.argsort(t, kind="stable"), np.empty((2, len(t)))
        N[order], K[order] = self.generate(frame.at(t[order]), values, rng)
        factors, known = error_variances(series)
        own = np.ravel(values.get("independent_sigma", values.get("sigma", 0.0)))
        if surveys := series.surveys:
            own = np.ravel([values[name] for name in surveys.sigma_names])[surveys.which]
            N[:count] *= surveys.corrections(values)[0, surveys.which]
        N[:count] *= np.exp(np.sqrt(factors * own**2 + known) * rng.standard_normal(count))
        sigma = None
        if series.sigma is not None:
            relative = series.sigma / np.where(series.N > 0, series.N, np.nan)
            sigma = np.where(series.N > 0, relative, np.nanmedian(relative)) * N[:count]
        if len(counted := np.flatnonzero(units)) and sigma is None:
            means = np.nan_to_num(N[counted] / units[counted])
            N[counted] = units[counted] * rng.poisson(means.clip(0, 1e15))
        if measured is not None:
            spread = np.sqrt(relative_variances(measured))
            K = K[count:] * np.exp(
                values["capacity_sigma"] * spread * rng.standard_normal(len(spread))
            )
            K = np.ravel(K)
            measured = measured.replace(N=K, sigma=None if measured.sigma is None else spread * K)
        return series.replace(N=N[:count], sigma=sigma, capacity=measured)


def interpolated(which: Curve, nodes: Array, states: Smoothed, t: Array) -> tuple[Array, Array]:
    """The mean and standard deviation of a hidden curve's logarithm, between the nodes."""
    entry, (before, share) = int(which != "population"), _places(nodes, t)
    mean, variance = (
        _blend(each[:, entry, before], each[:, entry, before + 1], share)
        for each in (states.means, states.variances)
    )
    if which == "population":
        variance = variance + states.bridges[:, before + 1] * share * (1 - share)
    return mean, np.sqrt(variance)


def _read(levels: Array, settings: Array) -> Array:
    """What would be observed of ln N without error."""
    return np.asarray(settings[:, [st.BASELINE]] + np.exp(levels + settings[:, [st.N_OFFSET]]))


def _places(nodes: Array, t: Array) -> tuple[Members, Array]:
    """The node before each time, and how far the time lies towards the next."""
    before = np.clip(np.searchsorted(nodes, t) - 1, 0, len(nodes) - 2)
    return before, (t - nodes[before]) / (nodes[before + 1] - nodes[before])


def _blend(first: Array, second: Array, share: Array) -> Array:
    """Linear interpolation that survives the -inf of a population that has died out."""
    return np.where(
        share >= 1, second, np.where(share <= 0, first, first * (1 - share) + second * share)
    )


def _with_corners(frame: Frame, t: Array) -> tuple[Frame, Array]:
    """The frame at the increasing times and at its corners among them, and the drivers."""
    mesh = frame.at(t).mesh
    return replace(frame, t=mesh.t[mesh.t >= t[0]]), mesh.D[:, mesh.t >= t[0]].copy()
