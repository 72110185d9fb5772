"""The joint deviance of several series, and its minimum. Every pass costs one visit to each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from fitcap._types import Array, Mask
from fitcap.pooling.common import CommonParameters
from fitcap.pooling.laplace import Mode, settle
from fitcap.pooling.member import Member
from fitcap.pooling.surrogate import Surrogate

#: The gain in deviance that ends the search for an estimate.
FINE = 1e-10
#: The same for a start, or for a point on a profile.
ROUGH = 5e-3
_BACKTRACKING = (1.0, 0.4, 0.12, 0.03)  # The shares of a proposed step that are tried in turn.
_MOST_PASSES = 80
_UNCHECKED_GAIN = 1e-4  # So small a gain is below the noise of Laplace's term, and is not checked.


class Joint:
    """The parameters of the `whole`, with each series at its conditional mode given those.

    Attributes:
        deviance: -2 ln L, with the random effects integrated out.
        converged: Whether the search that led here had nothing left to gain.
    """

    def __init__(
        self,
        members: Sequence[Member],
        parameters: CommonParameters,
        whole: Array,
        modes: Sequence[Mode],
    ) -> None:
        self.members, self.parameters, self.whole, self.modes = members, parameters, whole, modes
        self.deviance = float(sum(mode.marginal for mode in modes))
        self.converged = True

    @classmethod
    def near(
        cls,
        members: Sequence[Member],
        parameters: CommonParameters,
        whole: Array,
        starts: Sequence[Array],
    ) -> Joint:
        """Each series settled from the best of its `starts`, once drawn towards the levels."""
        root, common, modes = parameters.root(whole), len(parameters.common), []
        for member, level, z in zip(members, parameters.centres(whole), starts, strict=True):
            u = np.clip((z[:, :common] - level) @ np.linalg.pinv(root, rcond=1e-3).T, -6, 6)
            shares = [1.0, 0.7, 0.4, 0.0] if root.size else [0.0]
            u = np.vstack([share * u for share in shares])
            own = np.tile(z[:, common:], (len(shares), 1))
            best = _best_start(member, level, root, u, own)
            modes.append(settle(member, level, root, u[best], own[best], ROUGH / len(members)))
        return cls(members, parameters, whole, modes)

    @cached_property
    def surrogate(self) -> Surrogate:
        """The linear mixed model that touches it here."""
        return Surrogate(self.parameters, self.whole, self.modes)

    @property
    def parameter_count(self) -> int:
        """Those of the whole, and each series' own."""
        common = len(self.parameters.common)
        return len(self.whole) + sum(len(member.names) - common for member in self.members)

    @property
    def observation_count(self) -> int:
        """In all of the series."""
        return sum(member.likelihood.count for member in self.members)

    def at(self, whole: Array, tolerance: float) -> Joint:
        """Every series settled again, from where the surrogate expects it."""
        root, common, modes = self.parameters.root(whole), len(self.parameters.common), []
        moves, effects = self.surrogate.moves(whole)
        each = zip(
            self.members, self.modes, self.parameters.centres(whole), moves, effects, strict=True
        )
        for member, mode, level, move, u in each:
            own = np.clip(
                mode.z[common:] + mode.follow @ move, member.lower[common:], member.upper[common:]
            )
            if np.abs(np.append(move, own - mode.z[common:])).max(initial=0) > 0.1:
                # So far out, the expansion may have misled.
                us = np.array([u, u, mode.u])
                owns = np.array([own, mode.z[common:], mode.z[common:]])
                best = _best_start(member, level, root, us, owns)
                u, own = us[best], owns[best]
            modes.append(settle(member, level, root, u, own, tolerance / len(self.members)))
        return Joint(self.members, self.parameters, whole, modes)

    def minimised(
        self, tolerance: float, held: Mask | None = None, on_pass: Callable[[], None] = lambda: None
    ) -> Joint:
        """The least deviance over all but the `held` parameters of the whole."""
        joint, held = self, np.zeros(len(self.whole), dtype=bool) if held is None else held
        for _ in range(_MOST_PASSES):
            on_pass()
            surrogate = joint.surrogate
            goal = surrogate.best(held, joint.whole)
            gain = float((surrogate.terms(joint.whole) - surrogate.terms(goal)).sum())
            if not gain > tolerance:
                return joint
            for share in _BACKTRACKING:
                trial = joint.at(
                    joint.whole + share * (goal - joint.whole), max(gain / 300, tolerance)
                )
                if trial.deviance < joint.deviance + _UNCHECKED_GAIN * (gain < _UNCHECKED_GAIN):
                    break
            else:
                joint.converged = gain < 0.5
                return joint
            joint = trial
        joint.converged = gain < 0.05
        return joint


def _best_start(member: Member, level: Array, root: Array, u: Array, own: Array) -> int:
    """The row of effects and own coordinates that has the least penalised deviance."""
    deviances = member.deviances(np.hstack([level + u @ root.T, own]))
    return int((deviances + (u**2).sum(axis=1)).argmin())
