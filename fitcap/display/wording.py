"""Small tools for sentences that hold users' text."""

import unicodedata

# Invisible marks that reorder the text around them.
_REORDERING = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def printable(text: object) -> str:
    """The text on one line, with each control character spelled out, as in ``\\x1b``."""
    return "".join(map(_shown, str(text)))


def counted(count: int, noun: str) -> str:
    """``1 model``, ``2 models``."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def percent(share: float) -> str:
    """A level such as 0.95 as ``95%``."""
    return f"{100 * share:.10g}%"


def _shown(character: str) -> str:
    if character in "\t\n":
        return " "
    if character in _REORDERING or unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp"):
        return character.encode("unicode_escape").decode("ascii")
    return character
