"""Any dialect reads back equal, and any bytes give a series or a `DataError`."""

import csv
import gzip
import io
from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

from fitcap import DataError, Series, read, read_all
from tests.reading.test_forms import FORMS
from tests.reading.test_layouts import LAYOUTS

MARKS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")]


@given(
    cents=st.dictionaries(st.integers(1000, 2100), st.integers(0, 10**12), min_size=2, max_size=9),
    marks=st.sampled_from(MARKS),
    delimiter=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    layout=st.sampled_from(["tidy", "long", "wide"]),
    extras=st.sets(st.sampled_from(["title", "footer", "blank", "padding", "gzip"])),
)
@settings(max_examples=250)
def test_a_random_dialect_reads_back_equal(
    cents, marks, delimiter, quoting, newline, encoding, layout, extras
):
    style = str.maketrans({".": marks[0], ",": marks[1]})
    cells = {year: f"{n / 100:,.2f}".translate(style) for year, n in cents.items()}
    rows = {
        "tidy": [["année", "effectif"], *map(list, cells.items())],
        "long": [
            ["lieu", "year", "n"],
            *([p, *row] for p in ("Île", "Bel") for row in cells.items()),
        ],
        "wide": [["lieu", *cells], ["Bel", *[7] * len(cells)], ["Île", *cells.values()]],
    }[layout]
    if "blank" in extras:
        rows.insert(2, [])
    if "title" in extras:
        rows = [["Oiseaux comptés, 2e édition"], [], *rows]
    if "footer" in extras:
        rows += [[], ["Source: wardens"]]
    if "padding" in extras:
        width = max(map(len, rows)) + 1
        rows = [row + [""] * (width - len(row)) for row in rows]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=newline).writerows(rows)
    content = text.getvalue().encode(encoding)
    content = gzip.compress(content) if "gzip" in extras else content

    series = read(io.BytesIO(content), select=None if layout == "tidy" else "Île")
    assert series == Series(list(cents), [n / 100 for n in cents.values()])


MAGIC = [
    b"",
    b"\xff\xfe",
    b"\xef\xbb\xbf",
    b"\x1f\x8b",
    b"PK\x03\x04",
    b"\xd0\xcf\x11\xe0",
    b"BZh9",
]
PIECES = [*',,;\t \n\n"#.-:/\\', "1990", "1991", "1", "0", "year", "site", "Total", "NA", "1e999"]
TABLES = [*FORMS.values(), *LAYOUTS.values()]


@st.composite
def damaged_tables(draw):
    text = draw(st.sampled_from(TABLES))
    for _ in range(draw(st.integers(1, 4))):
        at, cut = draw(st.integers(0, len(text))), draw(st.integers(0, 12))
        text = text[:at] + draw(st.sampled_from(PIECES)) + text[at + cut :]
    return text.encode()


@given(
    st.one_of(
        st.builds(bytes.__add__, st.sampled_from(MAGIC), st.binary(max_size=200)),
        st.lists(st.sampled_from(PIECES), max_size=40).map("".join).map(str.encode),
        damaged_tables(),
    ),
    st.sampled_from([{}, {"select": "Aun"}, {"driver": "Bel"}, {"header_row": 2}, {"rows": "2:4"}]),
)
@settings(max_examples=500)
def test_any_bytes_give_a_series_or_a_data_error(content, options):
    with suppress(DataError):
        assert isinstance(read(io.BytesIO(content), **options), Series)
    with suppress(DataError):
        assert read_all(io.BytesIO(content), **options)
