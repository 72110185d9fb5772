"""Delimited text as a grid: find the delimiter, then split the lines as they stream by."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import TypeAlias

from fitcap.errors import DataError
from fitcap.reading.cells.kinds import is_datum
from fitcap.reading.cells.text import clean
from fitcap.reading.formats.encodings import detect_encoding
from fitcap.reading.formats.files import File, faults_named
from fitcap.reading.grid import Damage, Grid, NoTableError, Row
from fitcap.reading.options import Options, mention

_SAMPLE_BYTES = 1 << 20
_SAMPLE_LINES = 300
_STRAY_QUOTES = 20  # Each costs another pass over the lines above it.
_LINES_JUDGED_BYTES = _SAMPLE_BYTES // 256  # at each end of a block, when lines are counted
_LINE_WITH_DIGIT = re.compile(rb"\d[^\r\n]*")

# Commas and spaces also occur inside numbers and names, so they must win by a margin.
_DELIMITERS = {"\t": 1.0, ";": 1.0, "|": 1.0, ",": 0.95, "  ": 0.7, " ": 0.65}
# One space separates words; two or more separate columns whose cells may hold single spaces.
_SPACED_CELL = {
    " ": re.compile(r'"[^"]*"|[^ \t\r\n]+(?: [(\[][^ ]*[)\]])?'),
    "  ": re.compile(r"[^ \t\r\n]+(?: [^ \t\r\n]+)*"),
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_OTHER_FORMATS = {
    "a PDF document": re.compile(r"%PDF"),
    "a web page or XML": re.compile(r"\s*<(?:\?xml|!doctype|html|table)", re.IGNORECASE),
}

#: Gives the lines from the start, each time that it is called.
_Lines: TypeAlias = Callable[[], Iterator[str]]


def text_grid(file: File, origin: str, options: Options) -> Grid:
    """The rows of a text file."""
    with faults_named(origin):
        file.stream.seek(0)
        start = file.stream.read(_SAMPLE_BYTES)
    encoding = options.encoding or detect_encoding(start)
    # `clean` repairs the stray bytes that surrogates stand for.
    errors = "surrogateescape" if encoding == "utf-8" else "replace"

    def lines() -> Iterator[str]:
        with faults_named(origin):
            file.stream.seek(0)
            text = io.TextIOWrapper(file.stream, encoding, errors)
            try:
                yield text.readline().removeprefix("\ufeff")
                # `yield from` would close the file when a pass ends early.
                for line in text:  # noqa: UP028
                    yield line
            finally:
                if not file.stream.closed:
                    text.detach()

    with faults_named(origin):
        _check_is_text(origin, start.decode(encoding, "replace"), len(start) == _SAMPLE_BYTES)
    top = max((options.header_row or 1) - 1, 0)
    sample = list(islice(lines(), top, top + _SAMPLE_LINES)) or [""]
    delimiter = options.delimiter or _detect_delimiter(sample)
    if options.delimiter not in (None, " ") and not any(delimiter in line for line in sample):
        raise NoTableError(
            f"{origin} has no {delimiter!r} between its cells. Leave out {mention('delimiter')}, "
            "or give another."
        )
    damage: dict[int, Damage] = {}
    rows = partial(_splitter(origin, delimiter, sample, damage), lines)
    notes = []
    if not options.encoding and not encoding.startswith("utf"):
        notes.append(f"Not UTF-8, so read as {encoding}; set encoding if names look wrong.")
    count = partial(_count_lines, file, origin)
    return Grid(origin, rows, delimiter, notes=tuple(notes), lines=count, damage=damage)


def _count_lines(file: File, origin: str, enough: int) -> int:
    """About how many lines hold data. Programs leave blank lines, and long tails of commas."""
    count = 0
    with faults_named(origin):
        file.stream.seek(0)
        while count <= enough and (block := file.stream.read(_SAMPLE_BYTES)):
            ends = block[:_LINES_JUDGED_BYTES], block[-_LINES_JUDGED_BYTES:]
            filled = min(len(_LINE_WITH_DIGIT.findall(end)) for end in ends)
            count += filled * len(block) // len(ends[0])
    return count


def _check_is_text(origin: str, start: str, continues: bool) -> None:
    if not start.strip("\ufeff \t\r\n") and not continues:
        raise NoTableError(f"{origin} is empty. Export or download it again.")
    found = [name for name, opening in _OTHER_FORMATS.items() if opening.match(start)]
    if len(_CONTROL.findall(start)) > len(start) / 25:
        found.append("a binary file")
    if found:
        raise NoTableError(f"{origin} is {found[0]}, not a table. Save the data as CSV or xlsx.")
    if continues and "\n" not in start and "\r" not in start:
        raise DataError(f"{origin}, row 1: the line is over 1 MB long. Give one row a line.")


def _detect_delimiter(sample: list[str]) -> str:
    """The delimiter that leaves the most text in cells that read as numbers or times."""
    if declared := re.fullmatch(r'"?sep=([^"\n])"?\n', sample[0], re.IGNORECASE):
        return declared[1]

    def score(delimiter: str) -> float:
        if not any(delimiter in line for line in sample):
            return 0
        try:
            split = _splitter("", delimiter, [], {})(lambda: (line[:2000] for line in sample))
            rows = [[*map(clean, cells)] for _, cells in split if cells]
        except DataError:
            return 0
        data = [sum(len(cell) for cell in row if is_datum(cell)) for row in rows if len(row) > 1]
        # A header as wide as every row is good evidence, even if few cells can be read.
        is_regular = len(set(map(len, rows))) == 1 and data[:1] == [0]
        # So is a place between quoted cells, whose words spaces would part as well.
        parts_quotes = " " not in delimiter and any(f'"{delimiter}"' in line for line in sample)
        return _DELIMITERS[delimiter] * sum(data) * (10 if is_regular or parts_quotes else 1)

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    if not any(scores.values()):
        return max("\t;,", key="".join(sample).count)
    return max(scores, key=scores.__getitem__)


def _splitter(
    origin: str, delimiter: str, sample: list[str], damage: dict[int, Damage]
) -> Callable[[_Lines], Iterator[Row]]:
    if cell := _SPACED_CELL.get(delimiter):
        width = _usual_width([cell.findall(line) for line in sample])
        return lambda lines: _split_spaced(lines(), cell, width)
    keeps_spaces = _is_indented(sample, delimiter)
    return lambda lines: _split_delimited(origin, lines, delimiter, keeps_spaces, damage)


def _is_indented(sample: list[str], delimiter: str) -> bool:
    """Whether spaces before cells may nest labels, and none stands before a quotation mark."""
    text, mark = "\n".join(sample), re.escape(delimiter)
    is_indented = re.search(rf"(?m)(?:^|{mark} ) +\w", text)
    return bool(is_indented) and not re.search(rf'(?m)(?:^|{mark}) +"', text)


def _usual_width(rows: list[list[str]]) -> int:
    """The number of cells in a full row of data. Prose is told apart by its many words."""
    data = [(len(row), sum(map(is_datum, row))) for row in rows]
    shapes = [(width, width - numbers) for width, numbers in data if numbers > 1]
    usual = Counter(words for _, words in shapes).most_common(1)
    return max((width for width, words in shapes if words <= usual[0][0]), default=0)


def _split_delimited(
    origin: str, lines: _Lines, delimiter: str, keeps_spaces: bool, damage: dict[int, Damage]
) -> Iterator[Row]:
    """Split as CSV. A quotation mark that is never closed damages its own row, and no other."""
    number, rest = 1, lines()
    for _ in range(_STRAY_QUOTES):
        reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=not keeps_spaces)
        first = number
        with suppress(csv.Error):
            for cells in reader:
                following = first + reader.line_num
                if following > number + 1 and _swallows_rows(cells, delimiter):
                    break
                yield number, cells
                number = following
            else:
                return
        rest = islice(lines(), number - 1, None)
        cells = next(rest).rstrip("\n").replace('"', "").split(delimiter)
        damage[number] = Damage("a cell does not end", "Close its quotation mark", cells)
        yield number, cells
        number += 1
    raise DataError(
        f"{origin}, row {min(damage)}: a cell does not end, and nor do many later ones. Close "
        f"their quotation marks, or give another {mention('delimiter')}."
    )


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines is a stray quotation mark's doing, and not prose."""
    inner = [line.split(delimiter) for cell in cells for line in cell.split("\n")[1:]]
    return any(len(row) >= max(len(cells), 2) and any(map(is_datum, row)) for row in inner)


def _split_spaced(lines: Iterable[str], cell: re.Pattern[str], width: int) -> Iterator[Row]:
    """Split at spaces. Which cell a short row lacks is told from where the others stand."""
    columns: list[tuple[int, int]] = []
    for number, line in enumerate(lines, 1):
        found = list(cell.finditer(line))
        cells = [match[0].strip('"') for match in found]
        if len(cells) == width:
            columns = [match.span() for match in found]
        elif len(cells) < width and any(map(is_datum, cells)):
            single = line.rstrip("\n").split(" ")
            cells = single if len(single) == width else _align(found, columns) or cells
        yield number, cells


def _align(found: list[re.Match[str]], columns: list[tuple[int, int]]) -> list[str] | None:
    cells = [""] * len(columns)
    for match in found:
        under = [j for j, (a, b) in enumerate(columns) if match.start() < b and a < match.end()]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = match[0].strip('"')
    return cells
