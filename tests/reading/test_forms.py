"""One table, in every form that it may arrive in, is one series."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys
import zipfile
from datetime import date, datetime

import pandas as pd
import pytest
import xlwt

from fitcap import DataError, Series, read

YEARS, COUNTS = [1990, 1991, 1993, 1994], [950.5, 1200, 13400.25, 1500000]
EXPECTED = Series(YEARS, COUNTS)
ROWS = [["year", "count"], *map(list, zip(YEARS, COUNTS, strict=True))]
BODY = "1990,950.5\n1991,1200\n1993,13400.25\n1994,1500000\n"
TIDY = "year,count\n" + BODY
LINES = BODY.splitlines()


def each(template, header):
    rows = (template.format(*line.split(","), i=i, n=i + 1) for i, line in enumerate(LINES))
    return "\n".join([header, *rows]) + "\n"


FORMS = {
    "tidy": TIDY,
    "no header": BODY,
    "no final newline": TIDY.rstrip(),
    "windows line ends": TIDY.replace("\n", "\r\n"),
    "old mac line ends": TIDY.replace("\n", "\r"),
    "tabs": TIDY.replace(",", "\t"),
    "semicolons": TIDY.replace(",", ";"),
    "spaces": TIDY.replace(",", " "),
    "aligned": each("  {:<8}{:>12}", "  year      head count"),
    "aligned with names": each("Isle of Aun  {}  {}", "place        year  count"),
    "spaces and units": each("{} {}", "time (yr) count (birds)"),
    "comment header": each("{} {}", "# counted in May\n# year count"),
    "printed by pandas": each("{i}  {}  {:>10}", "   year       count"),
    "written by R": each('"{n}" {} {}', '"year" "count"'),
    "markdown": each("| {} | {} |", "| year | count |\n|---|---:|"),
    "padding": each(" {} ,\t{} ", " year , count "),
    "quoted": each('"{}","{}"', '"year","count"'),
    "declared delimiter": "sep=;\n" + TIDY.replace(",", ";"),
    "decimal commas": TIDY.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": TIDY.replace(",", " ").replace(".", ","),
    "thousands commas": 'year,n\n1990,950.5\n1991,"1,200"\n1993,"13,400.25"\n1994,"1,500,000"',
    "thousands points": "Jahr;Zahl\n1990;950,5\n1991;1.200\n1993;13.400,25\n1994;1.500.000",
    "thousands spaces": "an;n\n1990;950,5\n1991;1 200\n1993;13\xa0400,25\n1994;1\u202f500\u202f000",
    "apostrophes": "year;n\n1990;950.5\n1991;1'200\n1993;13’400.25\n1994;1'500'000",
    "lakhs": "year\tn\n1990\t950.5\n1991\t1,200\n1993\t13,400.25\n1994\t15,00,000",
    "exponents": "t,N\n1.99e3,9.505E2\n1991.0,1.2e+03\n1993,13400.25\n1994,1.5e6",
    "flags": "year,n\n1990,950.5 b\n1991*,1200¹\n1993,13400.25 (p)\n1994,1500000[12]",
    "titles": "Birds of Aun\n\nExported,2020-01-01\nRows,4\n\n" + TIDY,
    "padded titles": "Birds of Aun,,\n,,\n" + TIDY.replace("\n", ",\n"),
    "title and no header": "Birds of Aun\n" + BODY,
    "units row": "year,count\nyr,birds\n" + BODY,
    "group row": "When,How many\n" + TIDY,
    "blank rows": TIDY.replace("\n", "\n\n,\n  \n"),
    "footer": TIDY + "\nTotal,1515550.75\nSource: wardens, 1995, table 2\n* provisional\n",
    "comments": TIDY.replace("1993", "# 1992,7\n1993"),
    "repeated header": TIDY.replace("1993", "year,count\n1993"),
    "offset": each(",{},{}", ",,\n,year,count"),
    "index": each("{i},{},{}", ",year,count"),
    "index and odd names": each("{i},{},{}", "Unnamed: 0,when,birds"),
    "index and no header": each("{n},{},{}", ""),
    "unnamed time": ",birds\n" + BODY,
    "unnamed value": "year,0\n" + BODY,
    "value first": each("{1},{0}", "birds,year"),
    "remarks": each("{},{},seen by {n}", "year,birds,remarks"),
    "unsorted": "year,count\n" + "\n".join(LINES[::-1]),
    "missing marks": TIDY + "".join(f"1992,{m}\n" for m in ["", "NA", "..", ":", "n/a", "#N/A"]),
    "missing first": "year,count\n1988,NA\n1989\n" + BODY,
    "seasons": "season,n\n1990/91,950.5\n1991/92,1200\n1993-94,13400.25\n1994/1995,1500000",
    "dates": each("{}-01-01,{}", "date,count"),
    "across": "year,1990,1991,1992,1993,1994\ncount,950.5,1200,..,13400.25,1500000",
    "across, bare": "1990,1991,1993,1994\n950.5,1200,13400.25,1500000",
    "across, prefixed": "Area,Y1990,Y1990F,Y1991,Y1991F,Y1993,Y1993F,Y1994,Y1994F\n"
    "Aun,950.5,A,1200,E,13400.25,A,1500000,A",
    "across, falling": "Birds\n\nplace,1994,1993,1991,1990\nAun,1500000,13400.25,1200,950.5\nNote",
}


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(write, form):
    assert read(write(FORMS[form])) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "place"),
    [
        *((name, "Côte d’Aun") for name in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252")),
        ("utf-16-le", "Côte d’Aun"),
        ("utf-16-be", "Côte d’Aun"),
        ("cp1251", "Российская Федерация"),
        ("cp932", "北海道のタンチョウ"),
    ],
)
def test_encodings(write, encoding, place):
    text = each(place + ",{},{}", "place,year,count") + "Bel,1990,1\n"
    assert read(write(text.encode(encoding)), select=place) == EXPECTED


def test_a_named_encoding_is_used(write):
    text = each("Łódź,{},{}", "place,year,count").encode("cp1250")
    assert read(write(text), select="Łódź", encoding="cp1250") == EXPECTED


def test_a_stray_western_byte_in_utf8(write):
    text = each("Curaçao,{},{}", "place,year,count").encode().replace("ç".encode(), b"\xe7", 1)
    assert read(write(text), select="Curaçao") == EXPECTED


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compression_is_told_by_content(write, module):
    assert read(write(module.compress(TIDY.encode()), "download")) == EXPECTED


def archive(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, content in members.items():
            zipped.writestr(f"{name}.csv", content)
    return buffer.getvalue()


def test_an_archive_with_lists_of_codes(write):
    codes = "Area Code,M49 Code,Area\n1,51,Aun\n2,4,Bel\n"
    path = write(archive(codes=codes, notes="Code,Note\nAUN,An island\n", birds=TIDY), "all.zip")
    assert read(path) == EXPECTED


def test_an_archive_with_two_tables_needs_a_choice(write):
    path = write(archive(geese="year,count\n1990,1\n1991,2", birds=TIDY), "all.zip")
    with pytest.raises(DataError, match=r"'geese.csv', 'birds.csv'.*--sheet"):
        read(path)
    assert read(path, sheet="birds.csv") == EXPECTED


def test_a_list_of_codes_does_not_stand_in_for_a_faulty_table(write):
    path = write(archive(codes="a,b\n1,51\n2,4", birds=TIDY + "1995,1,600"), "all.zip")
    with pytest.raises(DataError, match=r"all.zip \[birds.csv\], row 6"):
        read(path)


def workbook(path, **sheets):
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    sheet.write(i, j, cell)
        book.save(path)
    else:
        with pd.ExcelWriter(path) as writer:
            for name, rows in sheets.items():
                pd.DataFrame(rows).to_excel(writer, sheet_name=name, header=False, index=False)
    return path


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_workbooks(tmp_path, suffix):
    path = workbook(
        tmp_path / f"b.{suffix}", About=[["Counted", "in May"]], Birds=[["Aun", ""], *ROWS]
    )
    series = read(path)
    assert series == EXPECTED
    assert series.place(1) == f"b.{suffix} [Birds], row 4 (t = 1991)"


def test_stored_numbers_and_dates_are_never_in_doubt(tmp_path):
    rows = [["when", "n"], [date(2020, 1, 1), 1.234], [datetime(2020, 7, 2), 2.345]]
    assert read(workbook(tmp_path / "b.xlsx", S=rows)) == Series([2020, 2020.5], [1.234, 2.345])


def test_sheets_are_not_chosen_silently(tmp_path):
    path = workbook(tmp_path / "b.xlsx", Aun=[["year", "n"], [1990, 1], [1991, 2]], Bel=ROWS)
    with pytest.raises(DataError, match=r"'Aun', 'Bel'.*--sheet"):
        read(path)
    assert read(path, sheet="bel") == read(path, sheet="2") == EXPECTED
    with pytest.raises(DataError, match="Did you mean 'Bel'"):
        read(path, sheet="Bell")


def test_an_open_file():
    assert read(io.StringIO(TIDY)) == read(io.BytesIO(TIDY.encode())) == EXPECTED


def test_standard_input_and_no_heavy_import():
    script = "import fitcap, sys; print(fitcap.read('-').N.tolist(), 'pandas' in sys.modules)"
    run = subprocess.run(
        [sys.executable, "-c", script], input=gzip.compress(TIDY.encode()), capture_output=True
    )
    assert run.stdout.decode().strip() == f"{EXPECTED.N.tolist()} False"
