"""Likelihoods in which the true population is a hidden state, integrated out by a filter.

ln N0 has a flat prior, so the first observation only starts the filter. A free N0 could match it
exactly while the error ran to 0, and the likelihood would have no upper bound. Where that
observation does not give N0, as under a baseline, a tie or earlier removals, the state starts near
N0 instead.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np
from scipy import special

from fitcap._types import Array, Values
from fitcap.errors import DataError
from fitcap.likelihoods import hidden
from fitcap.likelihoods.base import (
    ASSUMED_ERROR,
    FEWEST_FOR_OWN_ERROR,
    Curve,
    Likelihood,
    Sets,
    Trajectories,
    check_spread,
    correlation_time,
)
from fitcap.likelihoods.observations import Record, relative_variances
from fitcap.likelihoods.prior_scores import Penalties, values_at_scores
from fitcap.likelihoods.problem import Problem
from fitcap.likelihoods.spreads import NOISE, SCORE, noise_parameters
from fitcap.models.base import Model
from fitcap.models.core.space import Space
from fitcap.models.parameters import BASELINE, Parameter
from fitcap.numerics.filters.filtering import innovations
from fitcap.numerics.filters.smoothing import Smoothed, smooth
from fitcap.numerics.filters.states import K_ERROR
from fitcap.numerics.integration.dynamics import Dynamics
from fitcap.numerics.linear import differentiate
from fitcap.numerics.optimisers.penalties import penalised
from fitcap.numerics.special import quasi_random
from fitcap.series import Series
from fitcap.series.frame import Frame

_NOISE_STARTS = 96  # Quasi-random draws from the priors, among which a search picks its starts.
_LEAST_SURVEY_ERROR = 0.05  # Relative to the usual step of ln N.


class StateSpace(Likelihood):
    """The prediction-error decomposition of an extended Kalman filter, posed as least squares.

    The noise's parameters are coordinates of `x`, so there is no shape and no scale. The filter's
    deviance is no sum of squares, because of its log-determinant, but exp(deviance/count) can be
    written as one. `whiten` returns the terms of that sum, which then behave like any residuals
    whose scale is unknown.

    Attributes:
        least_error: The least `independent_sigma`, relative to the usual step of ln N.
    """

    least_error = 0.0
    wanders = has_state = True

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        series, self.known_scale = problem.series, False
        self._system = hidden.System(
            problem.model, problem.frame, self.shocks, self.searched, self.name, series.surveys
        )
        self._start = self._initial_condition()
        filtered_K, self._unfiltered_K = _split_capacity(problem, self._system.hides("capacity"))
        self._record = Record(
            series, problem.frame, filtered_K, self.name, scores_first=self._start == "near N0"
        )
        self._names, self._held = self._free_and_held_noise()
        #: The part of -2 ln L that no parameter changes.
        self._constant = float(self._record.constants.sum())
        if (measured := series.capacity) is not None:
            self.count += len(measured)
            self._constant += float((np.log(2 * np.pi) + 2 * np.log(measured.N)).sum())
        if self._start == "N0":  # The first observation then bears on nothing, not even a unit.
            N0 = problem.options.fixed["N0"]
            self._constant += 2 * float(np.log(N0) - self._record.levels[0])
        self.space = self.coordinates()
        self._penalties = Penalties(self.space)

    def _initial_condition(self) -> hidden.Start:
        problem, model = self.problem, self.problem.model
        is_fixed = "N0" in problem.options.fixed
        is_tied = "N0" in (*model.ties, *model.ties.values())
        is_scaled = is_fixed and model.scale_name is not None
        is_deterministic = "process_sigma" not in self.searched and not model.path
        is_unseen = problem.frame.t[0] > 0 or BASELINE in model.added
        if is_tied or is_scaled or is_deterministic or is_unseen:
            return "near N0"
        if is_fixed:
            return "N0"
        if "N0" in problem.options.bounds:
            raise DataError(
                f"N0 is integrated out under {self.name} noise, so it takes no bounds. Fix it, or "
                "give it a prior in sample."
            )
        return "first count"

    def _free_and_held_noise(self) -> tuple[list[str], dict[str, float]]:
        """The noise's parameters that are estimated, and the values of the rest.

        Where errors are known, their parameter is a factor on them, and is held at 1.
        """
        series, measured = self.problem.series, self.problem.series.capacity
        are_known = series.sigma is not None and not series.lacks_some_errors
        errors = ("independent_sigma", "sigma") if are_known or series.surveys else ()
        free = [name for name in self.searched if name not in errors]
        held = {name: 1.0 for name in self.searched if name in errors}
        if measured is not None:
            held["capacity_sigma"] = ASSUMED_ERROR if measured.sigma is None else 1.0
            if measured.sigma is None and len(measured) >= FEWEST_FOR_OWN_ERROR:
                free.append("capacity_sigma")
        return free, held

    @staticmethod
    def shocks(steps: int) -> Array:
        """The mixture of kinds of step in a series of so many. By default all are ordinary."""
        return np.array([[1.0, 1, 0, 0]])

    @classmethod
    def suited_to(cls, model: Model) -> type[Likelihood]:
        return cls

    def coordinates(self, direct: Collection[str] = ()) -> Space:
        model, options, units = self.problem.model, self.problem.options, self.problem.space.units
        known = noise_parameters(
            self.problem.frame.t, self._record.levels, units.spacing, self.least_error
        )
        # A free path and the noise can each mimic the other, so both get priors or neither does.
        noise = [known[name].but(is_penalised=model.path is not None) for name in self._names]
        error = known["independent_sigma"]
        own = [
            self._as_error(parameter, error)
            for parameter in model.parameters_for(units)
            if parameter.name != "N0" or self._start == "near N0"
        ]
        return Space.of(model, units, options.fixed, options.bounds, direct, [*own, *noise, SCORE])

    def _as_error(self, parameter: Parameter, error: Parameter) -> Parameter:
        """A survey's error is searched as a single series' is; any other parameter as it stands."""
        if parameter.name not in self._survey_errors:
            return parameter
        # With its own scale and no error, a short survey could make the likelihood infinite.
        least = error.extent[0]
        if len({*self._survey_errors} - {*self.problem.model.ties}) > 1:
            least = max(least, _LEAST_SURVEY_ERROR * error.typical[1] / NOISE[1])
        is_penalised = self.problem.model.path is not None
        return error.but(
            name=parameter.name,
            extent=(least, error.extent[1]),
            is_confined=least > 0,
            is_penalised=is_penalised,
        )

    @property
    def _survey_errors(self) -> list[str]:
        surveys = self.problem.series.surveys
        return surveys.sigma_names if surveys else []

    @property
    def has_scale(self) -> bool:
        return False

    @property
    def parameter_count(self) -> int:
        # The score stands for N0, where that is integrated out.
        return len(self.space.names) - (self._start != "first count")

    @property
    def noise_names(self) -> list[str]:
        return [name for name in self._names if name in self.space.names]

    def noise_values(self, values: Values, shapes: Array, scales: Any) -> dict[str, Any]:
        return {name: np.squeeze(values[name]) for name in (*self._names, *self._survey_errors)}

    def encode(self, values: Values) -> Array:
        medians = values_at_scores(self.space, np.zeros((1, len(self.space.axes))))
        return self.space.encode(medians | {**values})

    def starts(self, x: Array) -> Array:
        """Each of the points with several noises; and others wholly from the priors."""
        space = self.space
        drawn = values_at_scores(space, special.ndtri(quasi_random(_NOISE_STARTS, len(space.axes))))
        drawn[SCORE.name] = np.zeros((_NOISE_STARTS, 1))
        points = space.encode(drawn)
        if len(x):
            given = self.problem.space.decode(np.resize(x, (_NOISE_STARTS, x.shape[1])))
            points = np.vstack([space.encode(drawn | given), points])
        return np.asarray(points[np.isfinite(points).all(axis=1)].clip(space.lower, space.upper))

    def whiten(self, values: Values, rows: int, shapes: Array) -> tuple[Array, Array]:
        white, log_det = self._innovations(values, rows)
        squares = np.einsum("ij,ij->i", white, white) / self.count + 1e-300
        # Least squares sees count ln(squares), as though every variance could be rescaled alike.
        # That cannot be done here, so what it would gain is added back as one more residual.
        gain = np.sqrt(self.count * np.maximum(squares - 1 - np.log(squares), 0))
        extra = np.concatenate(
            [np.copysign(gain, squares - 1)[:, None], self._penalties.scores(values, rows)], axis=1
        )
        white = penalised(white * np.exp(log_det / self.count / 2)[:, None], extra, self.count)
        return white.reshape(len(shapes), -1, white.shape[1]), np.full(len(shapes), self._constant)

    def log_likelihood(self, x: Array, shapes: Array, excess: Array) -> tuple[Array, Array]:
        white, log_det = self._innovations(self.space.decode(x), len(x))
        deviance = np.einsum("ij,ij->i", white, white) + log_det + self._constant
        return -deviance / 2, np.ones(len(x))

    def terms(self, values: Values, shapes: Array, scales: Array) -> tuple[Array, Array]:
        white, log_det = self._innovations(values, len(shapes))
        return white, log_det + self._constant

    def pointwise(self, sets: Sets) -> Array:
        states = self.smoothed(self.space.decode(sets.x), len(sets.x), self._record.mesh)[1]
        return np.asarray(states.log_densities[:, self._record.order] - self._record.constants / 2)

    def penalty(self, x: Array) -> float:
        return float(np.square(self._penalties.scores(self.space.decode(x[None]), 1)).sum())

    def linearise(self, x: Array) -> tuple[Array, Array]:
        """A Jacobian J such that J J' is proportional to Fisher's information.

        It has the derivatives of the innovations, of their log-determinant and of the penalties.
        """

        def features(at: Array) -> Array:
            values = self.space.decode(at)
            white, log_det = self._innovations(values, len(at))
            spread = log_det / (2 * np.sqrt(self.count))
            return np.column_stack([white, spread, self._penalties.scores(values, len(at))])

        size = np.sqrt(self.sums_of_squares(x[None], self.initial_shape)[0])
        jacobian = differentiate(features, x, self.space.lower, self.space.upper)[1]
        # The residuals get a dimension of their own: at an optimum no direction explains them.
        expected = np.append(np.zeros(jacobian.shape[1]), size)
        return expected, np.pad(jacobian, ((0, 0), (0, 1))) * size / np.sqrt(self.count)

    def standardised(self, x: Array, shape: Array) -> Array:
        return self._innovations(self.space.decode(x[None]), 1)[0].ravel()[self._record.order]

    def values(self, x: Array) -> dict[str, Any]:
        values = self.space.decode(x)
        if self._start == "first count":
            values["N0"] = self.curve("population", self.problem.frame.at(np.zeros(1)), values)
        return values

    def curve(self, which: Curve, frame: Frame, values: Values) -> Array:
        if which == "observed":
            N = self.curve("population", frame, values)
            return np.asarray(self.problem.model.observed(N, values))
        if not self._system.hides(which):
            return super().curve(which, frame, {"N0": 1.0, **values})
        rows = max(map(np.size, values.values()))
        inside = frame.at(np.maximum(frame.t, 0))
        mesh, states = self.smoothed(values, rows, inside)
        mean, spread = hidden.interpolated(which, mesh.t, states, inside.t)
        level = mean + spread * values[SCORE.name]
        curve = np.exp(level) * self._system.factor(which, inside, values)
        if (frame.t < 0).any():  # Before the data, the deterministic curve.
            N0 = self.curve("population", frame.at(np.zeros(1)), values)
            curve = np.where(frame.t < 0, super().curve(which, frame, {**values, "N0": N0}), curve)
        return np.asarray(curve)

    def smoothed(
        self, values: Values, rows: int, frame: Frame, rng: np.random.Generator | None = None
    ) -> tuple[Frame, Smoothed]:
        """The mesh that reaches the frame's times, and the state on it given all the data."""
        mesh, data = self._record.mesh, self._record.observations
        is_as_known = frame.drivers is mesh.drivers and frame.removals is mesh.removals
        if frame.t.max(initial=0) > mesh.t[-1] or not is_as_known:
            mesh, data = self._record.until(frame)
        dynamics = self._system.dynamics(mesh, values)
        settings = self._settings(values, rows, dynamics)
        return mesh, smooth(dynamics, data, settings, self._system.shocks, rng)

    def shock_chances(self, x: Array) -> Array:
        values = self.space.decode(x)
        return self.smoothed(values, len(x), self._record.mesh)[1].shocks[:, self._record.order]

    def trajectories(self, frame: Frame, sets: Sets, rng: np.random.Generator) -> Trajectories:
        system, values, rows = self._system, self.space.decode(sets.x), len(sets.x)
        inside = frame.at(np.minimum(frame.t, self._record.mesh.t[-1]))
        mesh, drawn = self.smoothed(values, rows, inside, rng)
        settings = self._settings(values, rows, system.dynamics(mesh, values))
        n, k = system.trajectories(values, settings, mesh, drawn, frame, rng)

        def along(which: Curve) -> Array:
            if system.hides(which):
                return np.asarray(np.exp(k) * system.factor(which, frame, values))
            return self.curve_at(which, frame, sets.x)

        rate = along("rate") if system.hides("rate") else None
        return Trajectories(np.exp(n), along("capacity"), rate, drawn.shocks[:, self._record.order])

    def project(self, frame: Frame, sets: Sets, count: int) -> Array:
        return np.exp(self._projected(frame, sets, count)[0])

    def predict(self, frame: Frame, sets: Sets, count: int) -> Array:
        record = self._record
        levels, settings = self._projected(frame, sets, count)
        return self._system.observed(levels, settings, record.typical_error, record.unit)

    def _projected(self, frame: Frame, sets: Sets, count: int) -> tuple[Array, Array]:
        """Draws of the true ln N, and the settings of each."""
        values, rows = self.space.decode(sets.x), len(sets.x)
        last = self._record.mesh.t[-1]
        mesh, states = self.smoothed(values, rows, frame.at(np.minimum(frame.t, last)))
        settings = self._settings(values, rows, self._system.dynamics(mesh, values))
        members = sets.rows_for(count)
        levels = self._system.project(values, settings, members, mesh, states, frame)
        return levels, settings[members]

    def simulate(
        self, values: Values, shape: Array, scale: float, rng: np.random.Generator
    ) -> Series:
        series, frame = self.problem.series, self.problem.frame
        return self._system.replica(
            series, frame, self._held | dict(values), self._record.units, rng
        )

    @classmethod
    def generate(
        cls, model: Model, frame: Frame, values: Values, rng: np.random.Generator, **noise: Any
    ) -> Array:
        if frame.t[0] < 0:
            raise DataError(f"{cls.name} noise cannot run backwards from t0 = {frame.t0:g}.")
        given = {"process_sigma": noise["sigma"], **noise}
        given["correlation_time"] = correlation_time(frame.t, noise["correlation_time"])
        given.setdefault("drift_sigma", given["process_sigma"] / np.sqrt(given["correlation_time"]))
        given.setdefault("shock_sigma", 3 * given["process_sigma"])
        for name in cls.searched:
            check_spread(name, given[name])
        system = hidden.System(model, frame, cls.shocks, cls.searched, cls.name)
        values = {**values, **{name: given[name] for name in cls.searched}}
        N = system.generate(frame, values, rng)[0]
        error = given["independent_sigma" if "process_sigma" in cls.searched else "sigma"]
        return np.asarray(N * np.exp(np.ravel(error) * rng.standard_normal(len(N))))

    def _settings(self, values: Values, rows: int, dynamics: Dynamics) -> Array:
        known = self._held | dict(values)
        if "N0" not in known:
            known["N0"] = self.problem.model.behind(np.exp(self._record.levels[0]), values)
        return self._system.settings(known, rows, self._start, dynamics)

    def _innovations(self, values: Values, rows: int) -> tuple[Array, Array]:
        """Standardised one-step prediction errors, and the log-determinant of their covariance."""
        system, dynamics = self._system, self._system.dynamics(self._record.mesh, values)
        settings = self._settings(values, rows, dynamics)
        data = self._record.observations
        white, log_det = innovations(dynamics, data, settings, system.shocks)
        if self._unfiltered_K is not None:
            variances = settings[:, [K_ERROR]] * relative_variances(self._unfiltered_K)
            frame = self.problem.frame_at(self._unfiltered_K.t)
            N0 = self.problem.model.behind(np.exp(self._record.levels[0]), values)
            K = super().curve("capacity", frame, {"N0": N0, **values})
            white = np.hstack([white, np.log(self._unfiltered_K.N / K) / np.sqrt(variances)])
            log_det = log_det + np.log(variances).sum(axis=1)
        if self.problem.model.conditions:
            log_det = np.where(np.ravel(self.space.admits(values)), log_det, np.nan)
        return white, log_det


def _split_capacity(problem: Problem, is_hidden: bool) -> tuple[Series | None, Series | None]:
    """The measurements of K that the filter reads, and those that are set against a formula.

    Chance acts from t0 on, so before that even a hidden K is a function of the parameters alone.
    """
    measured, t0 = problem.series.capacity, problem.frame.t0
    if measured is None or not is_hidden or measured.t[-1] < t0:
        return None, measured
    is_early = measured.t < t0
    if not is_early.any():
        return measured, None
    return measured.subset(~is_early, "early"), measured.subset(is_early, "late")
