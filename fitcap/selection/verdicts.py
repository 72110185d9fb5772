"""What holds across the models, asked in order.

Is the population rising, level or falling? Is it regulated? If so, did its capacity change? Each
answer is a posterior probability, counted over the histories of every model's draws.
"""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

from fitcap._types import Array, Mask
from fitcap.uncertainty.draws import Chance
from fitcap.uncertainty.histories import Histories

Finding: TypeAlias = Literal[
    "capacity-changed",
    "collapse",
    "capacity-or-rate-changed",
    "no-limit",
    "decline",
    "shock",
    "no-change",
    "untested",
]
Course: TypeAlias = Literal["rose", "level", "fell"]

#: A change of K is claimed once it is more likely than not, since its test is strict: where K is
#: constant, the probability seldom comes near that. The other claims ask for more.
LIKELY = 0.5
CLAIM = 0.9


class Verdict(NamedTuple):
    """A finding, and the answers behind it.

    Attributes:
        course, recent_course: Of N, over the whole series and over its last third.
        chances: By the names of `Comparison.probabilities`.
        collapse: The probability of one.
        shock_index: The observation that follows the likeliest shock.
    """

    finding: Finding
    course: Course
    recent_course: Course
    chances: dict[str, Chance]
    collapse: Chance
    shock_index: int

    @property
    def is_growing(self) -> bool:
        """Whether N rose, and has not plainly stopped."""
        is_in_doubt = self.chances["regulated"].value < LIKELY and self.recent_course != "fell"
        return self.course == "rose" and (self.recent_course == "rose" or is_in_doubt)

    @property
    def has_no_limit_in_sight(self) -> bool:
        """Whether N is still growing, and may feel no capacity. Only then is K's band open."""
        return self.is_growing and self.chances["regulated"].value < CLAIM


def verdict_on(
    histories: Histories, *, is_tested: bool = True, factors: Array | float = 1.0
) -> Verdict:
    """The verdict once the draws' weights have been multiplied by the factors.

    It `is_tested` if the models include one whose capacity changes, and one whose does not.
    """

    def chance(holds: Array | Mask) -> Chance:
        return histories.draws.chance(holds, factors)

    def course(signs: Array) -> Course:
        rose, fell = (chance(signs == sign).value > LIKELY for sign in (1, -1))
        return "rose" if rose else "fell" if fell else "level"

    shock_index, shocked = histories.shock
    chances = {
        "capacity": chance(histories.capacity_changed),
        "capacity_or_rate": chance(histories.either_changed | histories.capacity_changed),
        "no_limit": chance(~histories.regulated),
        "shock": chance(shocked),
        "regulated": chance(histories.regulated),
    }
    courses = course(histories.course), course(histories.recent_course)
    verdict = Verdict("untested", *courses, chances, chance(histories.collapsed), shock_index)
    return verdict._replace(finding=_finding(verdict)) if is_tested else verdict


def _finding(verdict: Verdict) -> Finding:
    chances = {name: chance.value for name, chance in verdict.chances.items()}
    holds: dict[Finding, bool] = {
        "capacity-changed": chances["capacity"] > LIKELY,
        "collapse": verdict.collapse.value > LIKELY,
        "capacity-or-rate-changed": chances["capacity_or_rate"] >= CLAIM,
        "no-limit": verdict.has_no_limit_in_sight,
        "shock": chances["shock"] >= CLAIM,
        "decline": verdict.course == "fell",
    }
    return next((finding for finding, is_true in holds.items() if is_true), "no-change")
