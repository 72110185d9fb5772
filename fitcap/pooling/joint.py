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

#: Gains in deviance that end a search: for an estimate, and for a point on a profile.
FINE, ROUGH = 1e-10, 5e-3
_MOST_PASSES = 80
_SHARES = (1.0, 0.4, 0.12, 0.03)  # Of the proposed step.
_TRUSTED = 1e-4  # So small a gain is below the noise of Laplace's term, and is not checked.


class Joint:
    """The parameters of the `whole`, with every series settled given those.

    Attributes:
        deviance: -2 ln L, with the random effects integrated out.
        converged: Whether the search that led here had nothing left to gain.
    """

    def __init__(
        self,
        members: Sequence[Member],
        layout: CommonParameters,
        whole: Array,
        modes: Sequence[Mode],
    ) -> None:
        self.members, self.layout, self.whole, self.modes = members, layout, whole, modes
        self.deviance = float(sum(mode.marginal for mode in modes))
        self.converged = True

    @classmethod
    def near(
        cls,
        members: Sequence[Member],
        layout: CommonParameters,
        whole: Array,
        starts: Sequence[Array],
    ) -> Joint:
        """Each series settled from the best of its `starts`, once drawn towards the levels."""
        root, common, modes = layout.root(whole), len(layout.common), []
        for member, level, z in zip(members, layout.centres(whole), starts, strict=True):
            u = np.clip((z[:, :common] - level) @ np.linalg.pinv(root, rcond=1e-3).T, -6, 6)
            shares = [1.0, 0.7, 0.4, 0.0] if root.size else [0.0]
            u, own = (
                np.vstack([share * u for share in shares]),
                np.tile(z[:, common:], (len(shares), 1)),
            )
            merits = member.deviances(np.hstack([level + u @ root.T, own])) + (u**2).sum(axis=1)
            best = int(merits.argmin())
            modes.append(settle(member, level, root, u[best], own[best], ROUGH / len(members)))
        return cls(members, layout, whole, modes)

    @cached_property
    def surrogate(self) -> Surrogate:
        """The linear mixed model that touches it here."""
        return Surrogate(self.layout, self.whole, self.modes)

    @property
    def parameter_count(self) -> int:
        """Those of the whole, and each series' own."""
        return len(self.whole) + sum(len(m.names) - len(self.layout.common) for m in self.members)

    @property
    def observation_count(self) -> int:
        """In all of the series."""
        return sum(member.likelihood.count for member in self.members)

    def at(self, whole: Array, tolerance: float) -> Joint:
        """Every series settled again, from where the surrogate expects it."""
        root, common, modes = self.layout.root(whole), len(self.layout.common), []
        moves, effects = self.surrogate.moves(whole)
        each = zip(
            self.members, self.modes, self.layout.centres(whole), moves, effects, strict=True
        )
        for member, mode, level, move, u in each:
            own = np.clip(
                mode.z[common:] + mode.follow @ move, member.lower[common:], member.upper[common:]
            )
            if np.abs(np.append(move, own - mode.z[common:])).max(initial=0) > 0.1:
                # So far out, the expansion may have misled.
                us, owns = (
                    np.array([u, u, mode.u]),
                    np.array([own, mode.z[common:], mode.z[common:]]),
                )
                merits = member.deviances(np.hstack([level + us @ root.T, owns])) + (us**2).sum(
                    axis=1
                )
                u, own = us[merits.argmin()], owns[merits.argmin()]
            modes.append(settle(member, level, root, u, own, tolerance / len(self.members)))
        return Joint(self.members, self.layout, whole, modes)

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
            for share in _SHARES:
                trial = joint.at(
                    joint.whole + share * (goal - joint.whole), max(gain / 300, tolerance)
                )
                if trial.deviance < joint.deviance + _TRUSTED * (gain < _TRUSTED):
                    break
            else:
                joint.converged = gain < 0.5
                return joint
            joint = trial
        joint.converged = gain < 0.05
        return joint
