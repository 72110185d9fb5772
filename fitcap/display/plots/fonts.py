"""Labels in any script. matplotlib's own font has no Chinese, and it looks for no other."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.font_manager import FontProperties, findfont, fontManager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from fitcap.support.progress import announce

NO_FONT = (
    "No font that matplotlib knows has all of a label's characters, so the plot spells them out. "
    "Install one, such as Noto Sans, and delete matplotlib's fontlist file."
)


def drawable(label: str) -> str:
    """The label, with any character that no installed font has spelled out, as in ``\\u4eba``."""
    lacking = _fallbacks(label, FontProperties())[1]
    if lacking:
        announce(NO_FONT)
    return "".join(c.encode("unicode_escape").decode() if c in lacking else c for c in label)


def add_fallbacks(artist: Artist) -> None:
    """Give each text within the artist the installed fonts that its characters need."""
    for text in _texts(artist):
        if families := _fallbacks(text.get_text(), text.get_fontproperties())[0]:
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))


def _texts(artist: Artist) -> Iterator[Text]:
    """As `findobj`, but with the ticks that an axis has: to ask for its children locates them."""
    if isinstance(artist, Text):
        yield artist
    if isinstance(artist, Axis):
        yield from (artist.label, artist.offsetText)
        for tick in (*artist.majorTicks, *artist.minorTicks):
            yield from (tick.label1, tick.label2)
    else:
        for child in artist.get_children():
            yield from _texts(child)


def _fallbacks(label: str, font: FontProperties) -> tuple[tuple[str, ...], frozenset[str]]:
    """The families that supply what the font lacks of the label, and what none of them has."""
    wanted = frozenset(c for c in label if not c.isascii())
    if wanted := wanted and wanted - _among(findfont(font), wanted):
        return _supply(wanted, len(fontManager.ttflist))
    return (), wanted


@cache
def _supply(wanted: frozenset[str], font_count: int) -> tuple[tuple[str, ...], frozenset[str]]:
    """As few families as will do, so that a word is in one. Adding a font renews the answer."""
    offers, families = {name: _among(file, wanted) for name, file in _installed().items()}, []
    while any(offer & wanted for offer in offers.values()):
        families.append(max(offers, key=lambda name: len(offers[name] & wanted)))
        wanted -= offers[families[-1]]
    return tuple(families), wanted


def _installed() -> dict[str, str]:
    """The plainest file of each family, with those that have no serifs first."""
    files: dict[str, str] = {}
    for font in sorted(
        fontManager.ttflist,
        key=lambda f: ("Sans" not in f.name, f.name, f.style != "normal", f.weight != 400),
    ):
        if "lastresort" not in font.name.replace(" ", "").lower():  # It has a box for everything.
            files.setdefault(font.name, font.fname)
    return files


def _among(file: str, characters: frozenset[str]) -> frozenset[str]:
    with suppress(OSError, RuntimeError):  # It has been removed, or cannot be scaled.
        font = FT2Font(file)
        return frozenset(c for c in characters if font.get_char_index(ord(c)))
    return frozenset()
