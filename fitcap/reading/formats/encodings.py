"""Which characters a file's bytes stand for."""

import codecs
import re

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_SCRIPTS = ["cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1255", "cp1256"]


def detect_encoding(start: bytes) -> str:
    """The encoding of a file that begins with these bytes."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Digits in UTF-16 have a zero in every other byte.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"

    text = codecs.getincrementaldecoder("utf-8")("replace").decode(start)
    invalid = text.count("\ufffd") - start.count(
        "\ufffd".encode()
    )  # Earlier damage is valid UTF-8.
    valid = len(text) - len(text.encode("ascii", "ignore")) - invalid
    return "utf-8" if valid >= invalid else _code_page(start)


def _code_page(start: bytes) -> str:
    # Accented letters stand alone among plain ones, while other scripts come in runs.
    # A statistical guess from a few accents in a table of digits is usually wrong.
    runs = re.findall(rb"[\x80-\xff]+", start)
    if sum(len(run) for run in runs if len(run) > 2) < sum(map(len, runs)) / 4:
        return "cp1252"

    from charset_normalizer import from_bytes

    phrases = dict.fromkeys(re.findall(rb'[\x80-\xff][^\r\n\t,;"]*', start))
    best = from_bytes(b" ".join(phrases), cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"
