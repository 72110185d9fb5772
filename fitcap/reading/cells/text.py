"""A cell as text: without padding, and in the loose form in which labels are compared."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, time, timedelta
from functools import lru_cache

_PLAIN = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # full-width ASCII
    **dict.fromkeys([0x00, 0x1A, 0xAD, 0x200B, 0x200E, 0x200F, 0xFEFF]),  # invisible
    # Bytes that are not UTF-8 arrive as surrogates, and are nearly always Western letters.
    **{0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)},
    ord("−"): "-",
}
_LOOSE = str.maketrans("‘’“”–—", "''\"\"--") | dict.fromkeys(range(0x300, 0x370))
_CODE = re.compile(r"'?(-?\d{1,15}(?:[.,]\d+)?(?:e[-+]\d\d)?)", re.ASCII)


class Stored(str):
    """The text of a number that was stored as a number, so that its point is a decimal point."""

    __slots__ = ()


class Indented(str):
    """A cleaned cell that remembers its `depth`: the number of spaces that stood before it."""

    depth: int


def indentation(cell: str) -> int:
    """The number of spaces before a cell's text, even if it has been through `clean_row`."""
    return cell.depth if isinstance(cell, Indented) else len(cell) - len(cell.lstrip())


def clean_row(cells: Iterable[str]) -> list[str]:
    """Cells as `clean` leaves them, which still know their indentation."""
    cleaned = []
    for cell in cells:
        text = clean(cell)
        if text != cell and text and (depth := indentation(cell)):
            text = Indented(text)
            text.depth = depth
        cleaned.append(cell if isinstance(cell, Indented) else text)
    return cleaned


def as_cell(content: object) -> str:
    """What a workbook or a DataFrame holds in one place, as text that loses nothing."""
    if isinstance(content, float):  # The commonest kind, for which `match` is too slow.
        return "" if math.isnan(content) else Stored(repr(float(content)).removesuffix(".0"))
    if type(content) is str:
        return content
    match content:
        case None:
            return ""
        case date() | time():
            return content.isoformat()
        case timedelta():
            minutes, seconds = divmod(abs(content).total_seconds(), 60)
            sign = "-" if content < timedelta(0) else ""
            return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(content)


# The cache also makes a label that repeats a million times one string in memory.
@lru_cache(maxsize=1 << 15, typed=True)
def clean(cell: str) -> str:
    """A cell without padding and invisible characters."""
    if isinstance(cell, Stored):
        return cell
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", cell.translate(_PLAIN))
    return " ".join(cell.split())


@lru_cache(maxsize=1 << 15)
def fold(label: str) -> str:
    """A label without its case, accents and typography; a code without its leading zeros."""
    text = unicodedata.normalize("NFKD", clean(label)).casefold().translate(_LOOSE)
    if code := _CODE.fullmatch(text):
        return repr(float(code[1].replace(",", ".")))
    return text.rstrip(".") or text
