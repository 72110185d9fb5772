"""What a workbook holds beside its values: errors, a date system, and cells far away."""

import io
import re
import struct
import zipfile
from datetime import datetime

import openpyxl
import pytest
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import CalculationSettings, NullDate, Table, TableCell, TableRow
from odf.text import P
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from python_calamine import CalamineError, CalamineWorkbook

from fitcap import DataError, Series, read
from fitcap.reading.formats.workbooks import extents, skims

CODES = {"#DIV/0!": 7, "#REF!": 23, "#N/A": 42}


def saved(save):
    save(buffer := io.BytesIO())
    return buffer.getvalue()


def xlsx(rows, *, from_1904=False, stray=None, time_format=None):
    book = openpyxl.Workbook()
    book.active.title = "Empty"
    sheet = book.create_sheet("Counts")
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    for row in rows:
        sheet.append(row)
    for cell in sheet["A"][1:] if time_format else ():
        cell.number_format = time_format
    if stray:
        sheet.cell(*stray, "x")
    return saved(book.save)


def xls(rows, *, from_1904=False, stray=None):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    book.add_sheet("Empty")
    sheet = book.add_sheet("Counts")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            if str(cell).startswith("#"):
                sheet.row(i).set_cell_error(j, CODES[cell])
            else:
                sheet.write(i, j, cell)
    if stray:
        sheet.write(stray[0] - 1, stray[1] - 1, "x")
    return saved(book.save)


def ods(rows, *, from_1904=False, stray=None):
    def cell(content):
        if not isinstance(content, str):
            return TableCell(valuetype="float", value=content)
        error = {"formula": "of:=1/0", "stringvalue": ""} if content.startswith("#") else {}
        made = TableCell(valuetype="string", **error)
        made.addElement(P(text=content))
        return made

    book, sheet = OpenDocumentSpreadsheet(), Table(name="Counts")
    if from_1904:
        book.spreadsheet.addElement(settings := CalculationSettings())
        settings.addElement(NullDate(datevalue="1904-01-01"))
    lines = [(1, [*map(cell, row)]) for row in rows]
    if stray:
        lines.append((stray[0] - len(rows) - 1, [TableCell()]))
        lines.append((1, [TableCell(numbercolumnsrepeated=stray[1] - 1), cell("x")]))
    lines.append((1_000_000, [TableCell(numbercolumnsrepeated=16_384)]))  # As programs pad it.
    lines.append((1, [TableCell(numbercolumnsrepeated=16_384)]))
    for repeats, cells in lines:
        sheet.addElement(
            line := TableRow(numberrowsrepeated=repeats) if repeats > 1 else TableRow()
        )
        for made in cells:
            line.addElement(made)
    book.spreadsheet.addElement(Table(name="Empty"))
    book.spreadsheet.addElement(sheet)
    return saved(book.write)


def terse_xlsx(rows, **options):
    """As some libraries write it: with a prefix on each element, and no references."""
    source, buffer = zipfile.ZipFile(io.BytesIO(xlsx(rows, **options))), io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as copy:
        for name in source.namelist():
            text = source.read(name).decode("latin-1")
            if "worksheets/sheet" in name:
                text = re.sub(r' r="\w+"', "", text).replace("xmlns=", "xmlns:x=")
                text = re.sub(r"<(/?)(?=\w)", r"<\1x:", text)
            copy.writestr(name, text.encode("latin-1"))
    return buffer.getvalue()


def xlsb(rows, *, from_1904=False, stray=None):
    """The fewest records of [MS-XLSB] that make a workbook, since no library writes one."""

    def varying(number):
        return bytes([number]) if number < 128 else bytes([number % 128 + 128, number // 128])

    def record(kind, data=b""):
        return varying(kind) + varying(len(data)) + data

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    def cell(column, content):
        place = struct.pack("<II", column, 0)
        if not isinstance(content, str):
            return record(5, place + struct.pack("<d", content))
        if content == "#DIV/0!":  # as the result of a formula
            return record(11, place + bytes([CODES[content]]) + bytes(10))
        if content in CODES:
            return record(3, place + bytes([CODES[content]]))
        return record(6, place + text(content))

    def sheet(lines):
        body = b"".join(
            record(0, struct.pack("<I21x", i)) + b"".join(cell(*each) for each in cells)
            for i, cells in lines
        )
        head = record(0x81) + record(0x94, bytes(16)) + record(0x91)
        return head + body + record(0x92) + record(0x82)

    lines = [(i, enumerate(row)) for i, row in enumerate(rows)]
    if stray:
        lines.append((stray[0] - 1, [(stray[1] - 1, "x")]))
    sheets = {"Empty": sheet([]), "Counts": sheet(lines)}
    book = record(0x99, struct.pack("<I8x", from_1904))
    book += b"".join(record(0x9C, bytes(8) + text(name) + text(name)) for name in sheets)
    links = "".join(f'<Relationship Id="{n}" Target="worksheets/{n}.bin"/>' for n in sheets)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.bin", book + record(0x90) + record(0x84))
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{links}</Relationships>")
        archive.writestr("_rels/.rels", PACKAGE)
        for name, content in sheets.items():
            archive.writestr(f"xl/worksheets/{name}.bin", content)
    return buffer.getvalue()


PACKAGE = (
    '<Relationships><Relationship Id="book" Target="xl/workbook.bin" Type="http://schemas.'
    'openxmlformats.org/officeDocument/2006/relationships/officeDocument"/></Relationships>'
)
FORMATS = [xlsx, xlsb, xls, ods]


@pytest.mark.parametrize("build", [*FORMATS, terse_xlsx])
@pytest.mark.parametrize("error", ["#DIV/0!", "#REF!"])
def test_an_error_cell_stops_the_reading(write, build, error):
    path = write(build([["t", "n", "other"], [1, 5, error], [2, error, 1], [3, 7, 2]]))
    with pytest.raises(DataError, match=f"row 3: '{error}' in 'n' is not a number but a formula"):
        read(path, value="n")
    assert read(path, value="n", missing=error) == Series([1, 3], [5, 7])


@pytest.mark.parametrize("build", FORMATS)
def test_not_available_is_missing(write, build):
    assert read(write(build([["t", "n"], [1, 5], [2, "#N/A"], [3, 7]]))) == Series([1, 3], [5, 7])


@pytest.mark.parametrize("build", FORMATS)
@pytest.mark.parametrize("zero", [datetime(1899, 12, 30), datetime(1904, 1, 1)])
def test_day_numbers_follow_the_date_system(write, build, zero):
    rows = [[(datetime(year, 1, 1) - zero).days, 5] for year in (2020, 2021)]
    series = read(write(build([["date", "n"], *rows], from_1904=zero.year == 1904)))
    assert series.t.tolist() == [2020, 2021]


@pytest.mark.parametrize("time_format", ["h:mm:ss", "[h]:mm:ss"])
@pytest.mark.parametrize("from_1904", [False, True])
def test_elapsed_times_pass_a_day(write, time_format, from_1904):
    hours = [0, 12, 24, 30, 60]
    rows = [["Time", "OD"], *([hour / 24, 1 + hour] for hour in hours)]
    assert read(write(xlsx(rows, from_1904=from_1904, time_format=time_format))).t.tolist() == hours


ROWS = [["t", "n"], [1, 5], [2, 6]]


@pytest.mark.parametrize(
    ("build", "stray"),
    [*((build, (1_000_000, 200)) for build in (xlsx, xlsb, ods)), (xls, (60_000, 200))],
)
def test_a_vast_sheet_is_refused_before_it_is_loaded(write, monkeypatch, build, stray):
    if build is xls:  # One such sheet cannot reach the limit, though several can.
        monkeypatch.setattr(extents, "MAX_SHEET_CELLS", 1_000_000)
    with pytest.raises(DataError, match=f"as far as row {stray[0]:,} and column 200"):
        read(write(build(ROWS, stray=stray)))


@pytest.mark.parametrize("build", FORMATS)
def test_a_stray_cell_within_the_limit_is_passed_over(write, build):
    assert read(write(build(ROWS, stray=(50_000, 3)))) == Series([1, 2], [5, 6])


@pytest.mark.parametrize("width", [1, 2, 26, 27, 53, 702])
@pytest.mark.parametrize("beyond", [0, 1, 30])
def test_a_sheet_is_measured_in_pieces(monkeypatch, width, beyond):
    monkeypatch.setattr(extents, "_BLOCK", 200)
    content = xlsx([[1] * width] * 5, stray=(4, width + beyond))
    assert skims.skim(content).extent(1) == extents.Extent(5, width + beyond)


@pytest.mark.parametrize("build", FORMATS)
@pytest.mark.parametrize("number", [1, 0.123456789])  # which xls stores in different records
@pytest.mark.parametrize("longer", [4, 5, 40])
def test_the_limit_is_exact_for_rows_that_are_skimmed(write, monkeypatch, build, number, longer):
    rows = [["t", "n", "m"], *([t, 5, 6] for t in range(599))]
    rows[300] = [number] * longer
    path = write(build(rows))
    monkeypatch.setattr(extents, "MAX_SHEET_CELLS", 600 * longer - 1)
    with pytest.raises(DataError, match=f"as far as row 600 and column {longer},"):
        read(path, sheet="Counts")
    monkeypatch.setattr(extents, "MAX_SHEET_CELLS", 600 * longer)
    assert not extents.are_too_large([skims.skim(path.read_bytes()).extent(1)])


def test_the_padding_of_an_ods_sheet_does_not_call_for_exact_measuring():
    extent = skims.skim(ods(ROWS)).extent(1)
    assert extent.rows == len(ROWS)
    assert extent.columns > 2  # Only the quick bound overstates it.


@pytest.mark.parametrize("build", FORMATS)
@pytest.mark.parametrize("years", [3, 40])
def test_an_error_far_down_stops_only_its_own_series(write, build, years):
    times = [*range(1981, 1981 + years)]
    rows = [["Place", *times], *([f"P{i}", *(i + t / 8 for t in times)] for i in range(90))]
    rows[-1][-1] = rows[70][2] = "#DIV/0!"
    path = write(build(rows))
    assert read(path, select="P68") == Series(times, [68 + t / 8 for t in times])
    for place in (69, 89):
        with pytest.raises(DataError, match=f"row {place + 2}.*'#DIV/0!'"):
            read(path, select=f"P{place}")


def test_true_is_not_one(write):
    with pytest.raises(DataError, match="row 4: 'True'"):
        read(write(xlsx([["t", "n"], [1, 5], [2, 1], [3, True], [4, 7]])))


def test_an_error_that_an_old_workbook_computed(write):
    content = xls([["t", "n"], [1, 5], [2, xlwt.Formula("1/0")], [3, 7]])
    empty, failed = (bytes([kind, 0, code, 0, 0, 0, 255, 255]) for kind, code in [(3, 0), (2, 7)])
    with pytest.raises(DataError, match="row 3: '#DIV/0!'"):
        read(write(content.replace(empty, failed)))


def repacked(content, rename=str, old=b"", new=b""):
    source, buffer = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as copy:
        for name in source.namelist():
            member = zipfile.ZipInfo()
            member.filename = rename(name)  # The constructor would mend backslashes on Windows.
            copy.writestr(member, source.read(name).replace(old, new))
    return buffer.getvalue()


def moved(old, new):
    return (lambda name: name.replace(old, new)), old.encode(), new.encode()


REPACKINGS = {
    "backslashes": [lambda name: name.replace("/", "\\")],
    "backslashes in links": [str, b"/xl/worksheets/", b"worksheets\\"],
    "capitals": [str.upper],
    "another folder": moved("xl/", "data/"),
    "no folder": moved("xl/", ""),
    "another name": moved("workbook.xml", "book2.xml"),
    "sheets elsewhere": moved("xl/worksheets/", "sheets/"),
}


@pytest.mark.filterwarnings("ignore:The default load_merged_cells")
@pytest.mark.parametrize("how", REPACKINGS)
def test_parts_are_found_wherever_calamine_finds_them(write, how):
    content = repacked(xlsx([*ROWS, [3, "#REF!"]]), *REPACKINGS[how])
    try:
        CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name("Counts")
    except CalamineError:
        pytest.skip("this version of calamine does not find them")
    assert read(write(content), until=2) == Series([1, 2], [5, 6])
    with pytest.raises(DataError, match="row 4: '#REF!'"):  # The skim found the sheet too.
        read(write(content))


def protected_xls():
    """The record that announces encryption, in place of another of its size."""
    interface, file_pass = (struct.pack("<HH", kind, 2) for kind in (0xE1, 0x2F))
    return xls(ROWS, stray=(60_000, 200)).replace(interface, file_pass, 1)


def protected_xlsx():
    """The container of an xls, with the name of its stream changed."""

    def entry(name):
        spelled = f"{name}\0".encode("utf-16-le")
        return spelled.ljust(64, b"\0") + struct.pack("<H", len(spelled))

    return xls(ROWS).replace(entry("Workbook"), entry("EncryptedPackage"))


def protected_ods():
    end = b"</manifest:manifest>"
    return repacked(ods(ROWS), old=end, new=b"<manifest:encryption-data/>" + end)


@pytest.mark.parametrize("build", [protected_xls, protected_xlsx, protected_ods])
def test_a_protected_workbook_is_called_that(write, build):
    with pytest.raises(DataError, match=r"is a protected workbook.*without the password"):
        read(write(build()))
