"""Probabilities in words."""

_STRENGTHS = ((0.99, "strong"), (0.9, "good"), (0.75, "moderate"), (0.0, "weak"))


def strength(chance: float) -> str:
    """``good: probability 93%``."""
    return f"{next(word for least, word in _STRENGTHS if chance >= least)}: {probability(chance)}"


def probability(chance: float) -> str:
    """``probability 93%``."""
    return f"probability {in_percent(chance)}"


def in_percent(chance: float) -> str:
    """``93%``, with no claim of certainty."""
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"
