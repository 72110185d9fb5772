"""Probabilities in words, with no digit that another seed would change."""

from fitcap.uncertainty.draws import Chance

_STRENGTHS = ((0.99, "strong"), (0.9, "good"), (0.75, "moderate"), (0.0, "weak"))
_STEPS = (1, 5, 10, 25)  # In per cent.
_REACH = 2.0  # Standard errors: how far another seed may well move a probability.


def is_borderline(chance: Chance, threshold: float) -> bool:
    """Whether another seed could put it on the other side of the threshold."""
    return abs(chance.value - threshold) < _REACH * chance.error


def strength(chance: Chance, threshold: float = -1.0) -> str:
    """``good: probability 93%``, for a claim that had to pass the threshold."""
    ends = (max(chance.value + side * _REACH * chance.error, 0) for side in (-1, 1))
    words = dict.fromkeys(next(w for least, w in _STRENGTHS if end >= least) for end in ends)
    word = "borderline" if is_borderline(chance, threshold) else " to ".join(words)
    return f"{word}: probability {in_percent(*chance)}"


def probability(chance: Chance, threshold: float = -1.0) -> str:
    """``probability 43%``, for one that was set against the threshold."""
    return f"{'borderline: ' * is_borderline(chance, threshold)}probability {in_percent(*chance)}"


def in_percent(chance: float, error: float = 0.0) -> str:
    """``93%`` or ``about 45%``, with no claim of certainty."""
    if not 0.01 <= chance <= 0.99:
        return "over 99%" if chance > 0.5 else "under 1%"
    step = next((step for step in _STEPS if step >= 100 * _REACH * error), _STEPS[-1])
    rounded = step * round(100 * chance / step)
    if not 0 < rounded < 100:
        return f"over {100 - step}%" if rounded else f"under {step}%"
    return f"{'about ' * (step > 1)}{rounded}%"
