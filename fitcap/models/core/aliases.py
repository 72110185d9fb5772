"""The hooks' first names, which models written for fitcap 0.1 still use."""

from collections.abc import Mapping

_FIRST_NAMES = {
    "_as_logistic": "as_logistic",
    "_candidates_polished": "candidates_polished",
    "_capacity": "capacity_formula",
    "_capacity_in": "capacity_in",
    "_check": "check",
    "_combinations": "combinations",
    "_conditions": "conditions",
    "_equation": "integral_equation",
    "_f": "f",
    "_favour": "tie_break",
    "_frame_for": "frame_for",
    "_g": "g",
    "_has_leading_rate": "has_leading_rate",
    "_has_unknown_turns": "has_unknown_turns",
    "_K": "K",
    "_landmarks": "landmark_formulas",
    "_landmarks_in": "landmarks_in",
    "_objection": "objection",
    "_observe": "observe",
    "_parameters_for": "parameters_for",
    "_population": "population_formula",
    "_population_in": "population_in",
    "_rebased": "rebased",
    "_scans": "scans",
    "_trials": "trials",
    "_twin": "twin",
}


def give_hooks_both_names(model: type) -> None:
    """Let each hook answer to both of its names, whichever the nearest class defined it by."""
    for first, public in _FIRST_NAMES.items():
        own: Mapping[str, object] = next(
            (vars(c) for c in model.__mro__ if first in vars(c) or public in vars(c)), {}
        )
        if first in own and own[first] is not own.get(public):
            setattr(model, public, own[first])
        elif public in own and first not in own:
            setattr(model, first, own[public])
