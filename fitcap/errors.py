"""The exceptions that fitcap raises, and the wording they share."""

from collections.abc import Iterable
from difflib import get_close_matches


class FitcapError(Exception):
    """Base of every error that fitcap raises on purpose."""


class DataError(FitcapError, ValueError):
    """The input cannot be used. The message names the place, the cause and the way out."""


class DiskError(DataError):
    """The disk was full or failed. It is a `DataError` so that one handler serves any write."""


class FitError(FitcapError):
    """The input was valid, but no fit could be found."""


def unknown(kind: str, name: object, choices: Iterable[str]) -> DataError:
    """The error for a name that is not among `choices`, with the nearest one if any is near."""
    known = list(choices)
    by_folded = {choice.casefold(): choice for choice in known}
    near = get_close_matches(str(name).casefold(), by_folded, n=1)
    hint = f" Did you mean {by_folded[near[0]]!r}?" if near else ""
    return DataError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(known)}.")
