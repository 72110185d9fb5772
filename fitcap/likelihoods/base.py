"""What every likelihood offers. Estimation and uncertainty ask for nothing else."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeAlias

import numpy as np

from fitcap._types import Array, Values
from fitcap.errors import DataError
from fitcap.likelihoods.problem import Problem
from fitcap.models.base import Model
from fitcap.models.core.space import Space
from fitcap.numerics.blocks import batches
from fitcap.numerics.linear import differentiate
from fitcap.numerics.optimisers.least_squares import Members
from fitcap.series import Series
from fitcap.series.frame import Frame

#: A relative scatter below which a fit is exact: what remains is the solvers' own error.
EXACT = 1e-9
#: With fewer measurements of K than this, a curve could pass through them all and their error
#: would seem to be 0.
FEWEST_FOR_OWN_ERROR = 8
#: Their relative error then, where N has none to lend them.
ASSUMED_ERROR = 0.1

Curve: TypeAlias = Literal["population", "capacity", "rate", "observed"]


class Sets(NamedTuple):
    """Complete parameter sets, one a row: the point in the space, the noise's shape, its scale."""

    x: Array
    shapes: Array
    scales: Array

    def rows_for(self, count: int) -> Members:
        """The set of each of `count` draws, which are shared out evenly."""
        return np.arange(count) * len(self.x) // count


class Trajectories(NamedTuple):
    """One whole history for each set, a row each, with a column for each time.

    Attributes:
        N, K: The true population and its capacity.
        rate: r(t), if that changes.
        shocks: For each observation, the chance that a rare shock came just before it.
    """

    N: Array
    K: Array
    rate: Array | None
    shocks: Array


class Likelihood(ABC):
    """How likely the observations of one series are, under one model and one noise.

    A likelihood turns parameters into residuals that are independent with one variance, so that
    fitting is always least squares. Its parameters come in three parts: a point `x` in its
    `space`, which the search moves; a *shape*, for noise parameters that can be averaged over on
    a grid; and the *scale* of the residuals. It is complete and on the scale of N, so any two
    likelihoods of one series can be compared.

    Attributes:
        name: The name by which `noise=` knows it.
        summary: What the noise means, in a few words.
        keywords: The noise's parameters that `Model.simulate` hands to `generate`.
        aliases: Other names for them, such as `sigma` where none is called that.
        searched: Those of them that are coordinates of `x`, and so can be fixed or bounded.
        simpler: A noise whose optimum is a good start for this one.
        wanders: Whether the population can stray from the model's curve for long spells.
        has_state: Whether chance acts on the population, so that N(t) is inferred from the data.
        problem: The series, the model and the user's options.
        space: The coordinates of `x`.
        count: The number of observations.
        known_scale: Whether the residuals' variance is known to be 1, rather than estimated.
        lower, upper: The box of the shape, which is empty if there is none.
        unit: The size in the user's terms of a residual of 1.
    """

    name: str
    summary: str = "as its likelihood defines it"
    keywords: tuple[str, ...] = ("sigma",)
    aliases: ClassVar[Mapping[str, str]] = {}
    searched: tuple[str, ...] = ()
    simpler: str | None = None
    wanders: bool = False
    has_state: bool = False
    lower: Array = np.empty(0)
    upper: Array = np.empty(0)
    unit: float = 1.0

    def __init__(self, problem: Problem) -> None:
        self.problem: Problem = problem
        self.space: Space = problem.space
        self.count: int = len(problem.series)
        self.known_scale: bool = problem.series.sigma is not None

    @classmethod
    def suited_to(cls, model: Model) -> type[Likelihood]:
        """The class that joins this noise to the model, or a `DataError` that says why not."""
        if model.path is not None:
            raise DataError(
                f"{model.name} follows a random path, which {cls.name} noise cannot describe. "
                "Use the noise auto, lognormal, process, process-drift or process-shocks."
            )
        return cls

    # What each likelihood supplies. Values are floats, or columns with a row for each set.

    @abstractmethod
    def whiten(self, values: Values, rows: int, shapes: Array) -> tuple[Array, Array]:
        """Residuals, and `log_det`: the part of -2 ln L that they do not carry.

        The `rows` of values fall into equal blocks, one for each row of `shapes`. Residuals are
        indexed by (shape, row of its block, observation), and `log_det` by shape.
        """

    @abstractmethod
    def noise_values(self, values: Values, shapes: Array, scales: Any) -> dict[str, Any]:
        """The noise's parameters in the user's units, named as `Model.simulate` takes them."""

    @abstractmethod
    def predict(self, frame: Frame, sets: Sets, count: int) -> Array:
        """`count` new observations given the data so far, at each of the increasing times."""

    @abstractmethod
    def simulate(
        self, values: Values, shape: Array, scale: float, rng: np.random.Generator
    ) -> Series:
        """Another series like the observed one, from one set of parameters."""

    # What a likelihood may refine.

    @classmethod
    def generate(
        cls, model: Model, frame: Frame, values: Values, rng: np.random.Generator, **noise: Any
    ) -> Array:
        """Observations at the frame's sorted times, with no series to go by."""
        raise DataError(f"{cls.name} noise can be simulated only from a fit. Use Fit.bootstrap.")

    def curve(self, which: Curve, frame: Frame, values: Values) -> Array:
        """N, K, r or what is observed at the frame's times, or anything that broadcasts to it."""
        if which == "rate":
            return np.asarray(values["r"])
        return self.problem.model.curve(which, frame, values)

    def project(self, frame: Frame, sets: Sets, count: int) -> Array:
        """As `predict`, for the true N."""
        members = sets.rows_for(count)
        if not (self.wanders or self.problem.model.is_map):
            return self.curve_at("population", frame, sets.x)[members]
        values = self.space.decode(sets.x[members])
        return np.asarray(self.problem.model.behind(self.predict(frame, sets, count), values))

    def trajectories(self, frame: Frame, sets: Sets, rng: np.random.Generator) -> Trajectories:
        """A history given the data for each set, joint over the frame's increasing times."""
        N, K = self.project(frame, sets, len(sets.x)), self.curve_at("capacity", frame, sets.x)
        return Trajectories(N, K, None, self.shock_chances(sets.x))

    def coordinates(self, direct: Collection[str] = ()) -> Space:
        """The space of `x`, with no proxy for the `direct` parameters."""
        problem, space = self.problem, self.problem.space
        return Space.of(problem.model, space.units, space.fixed, problem.options.bounds, direct)

    def encode(self, values: Values) -> Array:
        """The points for sets of values, with usual ones for any of the noise's that are absent."""
        return self.space.encode(values)

    def starts(self, x: Array) -> Array:
        """Points from which to search, given some in the model's own space."""
        return x if self.space is self.problem.space else self.encode(self.problem.space.decode(x))

    def log_likelihood(self, x: Array, shapes: Array, excess: Array) -> tuple[Array, Array]:
        """ln L at each point, and the scale there: exp(`excess`) times the best for the point."""
        white, log_det = self.whiten(self.space.decode(x), len(x), shapes)
        squares, scales = np.einsum("ijk,ijk->i", white, white), np.ones(len(x))
        if self.has_scale:
            squares = np.maximum(squares, self.count * EXACT**2)
            scales = np.sqrt(squares / self.count) * np.exp(excess)
        return -(squares / scales**2 + log_det) / 2 - self.count * np.log(scales), scales

    def terms(self, values: Values, shapes: Array, scales: Array) -> tuple[Array, Array]:
        """For each set, with its own shape and scale: its residuals, and the rest of -2 ln L."""
        white, log_det = self.whiten(values, len(shapes), shapes)
        return white[:, 0] / scales[:, None], log_det + 2 * self.count * np.log(scales)

    def pointwise(self, sets: Sets) -> Array:
        """For each set, the log-density of each observation of N given those before it.

        It is NaN for one that only starts a filter. By default all have one variance.
        """
        white, log_det = self.terms(self.space.decode(sets.x), sets.shapes, sets.scales)
        return -(white[:, : len(self.problem.series)] ** 2 + log_det[:, None] / self.count) / 2

    def penalty(self, x: Array) -> float:
        """What priors add at a point to the deviance that a fit minimises."""
        return 0.0

    def standardised(self, x: Array, shape: Array) -> Array:
        """The residuals of N at one point, in their standard deviations."""
        white = self.residuals(x[None, None], shape[None]).ravel()
        scale = 1.0 if self.known_scale else np.sqrt(np.mean(white**2)) + 1e-300
        return white[: len(self.problem.series)] / scale

    def shock_chances(self, x: Array) -> Array:
        """For each point and observation, the chance that a rare shock came just before it."""
        return np.zeros((len(x), len(self.problem.series)))

    def usual_step(self) -> float:
        """The usual change between observations, in the unit of the residuals."""
        return 1.0

    def linearise(self, x: Array) -> tuple[Array, Array]:
        """What is expected of the data at a point, and its derivatives, one a row."""

        def expected(at: Array) -> Array:
            return np.asarray(-self.residuals(at[None], self.initial_shape[None])[0])

        return differentiate(expected, x, self.space.lower, self.space.upper)

    def whiten_linear(
        self, expected: Array, directions: Array, blocks: Iterable[Array]
    ) -> Iterator[tuple[Array, Array]]:
        """As `whiten` for each block of shapes: of changes in `expected`, then of residuals."""
        for shapes in blocks:
            yield (
                np.tile(np.vstack([directions, -expected]), (len(shapes), 1, 1)),
                np.zeros(len(shapes)),
            )

    def shape_of(self, noise_values: Mapping[str, float]) -> Array:
        """The shape that `noise_values` stand for."""
        return np.empty(0)

    def log_prior(self, shapes: Array) -> Array:
        """The weight given to each shape when uncertainty is averaged over them."""
        return np.zeros(len(shapes))

    def misfit(self, x: Array) -> float:
        """The share of the data's variation that the point leaves unexplained."""
        return 1.0

    @property
    def initial_shape(self) -> Array:
        """Where the search for the shape begins."""
        return (self.lower + self.upper) / 2

    @property
    def highest_estimate(self) -> Array:
        """How far the shape's estimate may go. Uncertainty is averaged over the whole box."""
        return self.upper

    @property
    def has_scale(self) -> bool:
        """Whether the scale is a parameter of its own."""
        return not self.known_scale

    # What follows.

    @property
    def parameter_count(self) -> int:
        """The number of free parameters, the noise's included."""
        return len(self.space.names) + len(self.lower) + self.has_scale

    @property
    def noise_names(self) -> list[str]:
        """The noise's free parameters. Any further `noise_values` are tied to these."""
        names = self.noise_values(
            self.space.decode(self.space.lower[None]), self.initial_shape, 1.0
        )
        return list(names)[: self.parameter_count - len(self.problem.space.names)]

    def residuals(self, x: Array, shapes: Array) -> Array:
        """Residuals at points indexed by (member, trial), with a shape each or one for all."""
        points = x.reshape(x.shape[0] * x.shape[1], x.shape[2])
        white = self.whiten(self.space.decode(points), len(points), shapes)[0]
        return white.reshape(*x.shape[:2], -1)

    def sums_of_squares(self, x: Array, shape: Array) -> Array:
        """The sum of squared residuals at each point, under one shape."""
        sums = np.empty(len(x))
        for part in batches(len(x), self.count):
            white = self.residuals(x[None, part], shape[None])[0]
            sums[part] = np.einsum("ij,ij->i", white, white)
        return sums

    def deviance(self, squares: Any, log_det: Any) -> Any:
        """-2 ln L from the residuals' sum of squares, at the best scale if that is unknown."""
        if self.known_scale:
            return squares + log_det
        return self.count * (np.log(np.maximum(squares / self.count, EXACT**2)) + 1) + log_det

    def deviances(self, x: Array, shapes: Array) -> Array:
        """-2 ln L at each point, with its own shape; infinite where there is no curve."""
        white, log_det = self.whiten(self.space.decode(x), len(x), shapes)
        deviance = self.deviance(np.einsum("ijk,ijk->i", white, white), log_det)
        return np.where(deviance < np.inf, deviance, np.inf)

    def curve_at(self, which: Curve, frame: Frame, x: Array) -> Array:
        """N or K at the frame's times, with a row for each point."""
        found, shape = self.curve(which, frame, self.space.decode(x)), (len(x), len(frame.t))
        return found if found.shape == shape else np.broadcast_to(found, shape)

    def values(self, x: Array) -> dict[str, Any]:
        """The model's parameters and any others that `x` holds, as columns."""
        return self.space.decode(x)

    def values_at(self, x: Array) -> dict[str, float]:
        """`values` at one point, with the model's parameters first and in its own order."""
        values = dict.fromkeys(self.problem.model.parameter_names, np.nan) | self.values(x[None])
        return {name: float(np.squeeze(value)) for name, value in values.items()}

    def loosened(self, tolerance: float) -> Self:
        """The same likelihood, integrated less finely. The noise often hides the difference."""
        loose = copy.copy(self)
        loose.problem = self.problem.loosened(tolerance)
        return loose

    def over(self, space: Space) -> Self:
        """The same likelihood in other coordinates."""
        other = copy.copy(self)
        other.space = space
        return other


def are_counts(series: Series) -> bool:
    """Whether every value is a whole number and none is negative."""
    return bool(series.N.min() >= 0 and not (series.N % 1).any())


def check_spread(name: str, size: Any) -> None:
    """Refuse a standard deviation that cannot be simulated."""
    if not np.all(np.isfinite(size) & np.greater_equal(size, 0)):
        raise DataError(f"{name} is {size}; it must be finite and not negative.")


def correlation_time(t: Array, given: float | None) -> float:
    """The correlation time with which to simulate: by default three spacings."""
    if given is None:
        gaps = np.diff(np.unique(t))
        return 3 * float(np.median(gaps)) if len(gaps) else 1.0
    if not 0 < given < np.inf:
        raise DataError(f"correlation_time is {given}; it must be positive.")
    return float(given)


def scale_parameter(likelihood: Likelihood, shapes: Array) -> tuple[str, Any]:
    """The name of the noise's parameter that is proportional to the scale, and its value at 1."""
    return next(iter(likelihood.noise_values({}, shapes, 1.0).items()))
