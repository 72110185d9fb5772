"""One series' deviance given the parameters of the whole, with its random effects integrated out.

Write its common parameters as level + root u, with u standard normal. Laplace's approximation is

    deviance(u) + u'u + ln det(I + root' information root)

at the u and the own parameters of the curve that minimise the first two terms. The information is
what remains once those have adapted, or a spread would come out too small. The own parameters of
the noise minimise all three terms.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fitcap._types import Array, Mask
from fitcap.numerics.optimisers.least_squares import Members
from fitcap.pooling.member import Expansion, Member

_MOST_STEPS = 60
_LONGEST_STEP = 2.0  # In a coordinate.
_DAMPINGS = np.array([0, 1e-4, 1e-3, 1e-2, 0.1, 1, 10, 100, 1e4])
_RIDGE = 0.1  # Information enough that a parameter with none does not upset the rest.
_LEAST_CURVATURE = 1e-9  # Relative to the curvature along the coordinates.
_SHORTEST_SECANT = 1e-3  # Over a shorter step, the change of a gradient is mostly rounding.
_LEAST_COSINE = 0.1  # Of a step and that change. Less would imply a vast curvature.


class Mode(NamedTuple):
    """One series' conditional mode, with the derivatives that the search for the whole needs.

    Attributes:
        z, u: The series' point, and its standardised random effects.
        marginal: Laplace's approximation to its deviance.
        deviance: That of the series at the point.
        gradient, hessian: Of that by the common parameters, with the series' own profiled out.
        information: Of the common parameters, with the series' own curve profiled out.
        pull: The gradient of the log-determinant term, likewise.
        follow: The derivatives of the own parameters' optimum by the common ones.
        curvature: The Hessian of the deviance by the whole point, made positive definite.
    """

    z: Array
    u: Array
    marginal: float
    deviance: float
    gradient: Array
    hessian: Array
    information: Array
    pull: Array
    follow: Array
    curvature: Array


def settle(
    member: Member, level: Array, root: Array, u: Array, own: Array, tolerance: float
) -> Mode:
    """The mode that Newton's method reaches from the effects `u` and the `own` coordinates."""
    common, effects = root.shape
    embed = np.zeros((common + len(own), effects + len(own)))
    embed[:common, :effects], embed[common:, effects:] = root, np.eye(len(own))
    origin, prior = np.append(level, 0 * own), np.append(np.ones(effects), 0 * own)
    lower = np.append(np.full(effects, -np.inf), member.lower[common:])
    upper = np.append(np.full(effects, np.inf), member.upper[common:])
    point = np.clip(np.append(u, own), lower, upper)
    is_inner = np.append(np.full(effects, True), ~member.of_noise[common:])
    of_curve = common + np.flatnonzero(is_inner[effects:])
    secant = _Secant(len(point))
    for remaining in range(_MOST_STEPS, -1, -1):
        near = member.expand(origin + embed @ point)
        information, changes = _adapted(near, common, of_curve)
        curvature = positive(near.hessian)
        log_det, pull = _determinant(information, changes, root)
        hessian = embed.T @ curvature @ embed + 2 * np.diag(prior)
        gradient = embed.T @ near.gradient + 2 * prior * point
        inner = is_inner & _is_free(point, gradient, lower, upper)
        # The determinant pulls on the noise directly, and through the rest.
        tilt = embed.T @ pull
        tilt -= hessian[:, inner] @ np.linalg.solve(hessian[np.ix_(inner, inner)], tilt[inner])
        tilt[is_inner] = 0
        gradient += tilt
        free = _is_free(point, gradient, lower, upper)
        secant.update(point * ~is_inner, tilt)
        steps = _steps(hessian + secant.hessian, gradient, free)
        if not remaining or not np.isfinite(near.deviance) or -gradient @ steps[0] < 2 * tolerance:
            break
        trials = np.clip(point + np.vstack([steps, steps[0] / 3]), lower, upper)
        penalised = member.deviances(origin + trials @ embed.T) + trials**2 @ prior + trials @ tilt
        penalised += ((trials - point) @ secant.hessian * (trials - point)).sum(axis=1) / 2
        if not penalised.min() < near.deviance + point**2 @ prior + point @ tilt - tolerance / 10:
            break
        point = trials[penalised.argmin()]

    moving = common + np.flatnonzero(free[effects:])
    follow = np.zeros((len(own), common))
    follow[moving - common] = -np.linalg.solve(
        curvature[np.ix_(moving, moving)], curvature[moving, :common]
    )
    u, marginal = point[:effects], near.deviance + point**2 @ prior + log_det
    return Mode(
        origin + embed @ point,
        u,
        float(marginal) if np.isfinite(marginal) else np.inf,
        near.deviance,
        near.gradient[:common] + follow.T @ gradient[effects:],
        curvature[:common, :common] + curvature[:common, common:] @ follow,
        information,
        pull[:common] + follow.T @ (pull[common:] - tilt[effects:]),
        follow,
        curvature,
    )


class _Secant:
    """The Hessian of the determinant's term along the latest step, from its change of gradient.

    Where the deviance is flat in the noise, Newton's steps overshoot without it, and never settle.
    """

    def __init__(self, size: int) -> None:
        self.hessian = np.zeros((size, size))
        self._last: tuple[Array, Array] | None = None

    def update(self, point: Array, gradient: Array) -> None:
        last, self._last = self._last, (point, gradient)
        if last is None:
            return
        step, change = point - last[0], gradient - last[1]
        length = np.linalg.norm(step)
        if length > _SHORTEST_SECANT and step @ change > _LEAST_COSINE * length * np.linalg.norm(
            change
        ):
            # A matrix of rank 1 would swamp a flat deviance's Hessian, and leave the sum singular.
            squares = np.outer(change, change) + _LEAST_CURVATURE * np.diag(change**2)
            self.hessian = squares / (step @ change)


def positive(hessian: Array) -> Array:
    """The matrix made positive definite, by taking the size of each eigenvalue."""
    scale = np.sqrt(np.abs(np.diag(hessian))) + 1e-6
    sizes, axes = np.linalg.eigh(hessian / np.outer(scale, scale))
    return np.asarray(
        (axes * np.maximum(np.abs(sizes), _LEAST_CURVATURE)) @ axes.T * np.outer(scale, scale)
    )


def _adapted(near: Expansion, common: int, own: Members) -> tuple[Array, Array]:
    """The common parameters' information once the `own` have adapted, and its derivatives."""
    paths = np.eye(len(near.gradient), common)
    block = near.information[np.ix_(own, own)] + _RIDGE * np.eye(len(own))
    paths[own] = -np.linalg.solve(block, near.information[own, :common])
    return (near.information @ paths)[:common], paths.T @ near.changes @ paths


def _determinant(information: Array, changes: Array, root: Array) -> tuple[float, Array]:
    """The determinant's term, and its gradient."""
    matrix = np.eye(root.shape[1]) + root.T @ information @ root
    covariance = root @ np.linalg.solve(matrix, root.T)
    return float(np.linalg.slogdet(matrix)[1]), np.einsum("kij,ij->k", changes, covariance)


def _is_free(point: Array, gradient: Array, lower: Array, upper: Array) -> Mask:
    return ~(((point <= lower) & (gradient > 0)) | ((point >= upper) & (gradient < 0)))


def _steps(hessian: Array, gradient: Array, free: Mask) -> Array:
    """Newton's step in the free coordinates, and then others that are more and more damped."""
    steps = np.zeros((len(_DAMPINGS), len(gradient)))
    if free.any():
        matrix = hessian[np.ix_(free, free)]
        damped = matrix + _DAMPINGS[:, None, None] * np.diag(np.diag(matrix) + 1e-3)
        steps[:, free] = -np.linalg.solve(damped, gradient[None, free, None])[..., 0]
    return np.asarray(
        steps / np.maximum(np.abs(steps).max(axis=1, keepdims=True, initial=0) / _LONGEST_STEP, 1)
    )
