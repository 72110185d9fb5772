"""An option that is given is obeyed or refused, and a choice that is offered can be typed back."""

import ast
import csv
import io
import re
import shlex
from dataclasses import dataclass

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fitcap import DataError, Series, read
from fitcap.cli import inputs
from fitcap.reading import read_each
from tests.reading.test_workbooks import xlsx

TIMES = [1990, 1991, 1993, 1996, 2000]
LABELS = [
    *("Aun", "aun", "Côte d'Aun", "Bel, East", "A1", "7", "-5", "site=3", "t=5", "Total"),
    *("herd", 'the "big" one', "Aun [AU]", "a long name that goes on " * 4 + "to its end"),
]


@dataclass
class Sheet:
    """A file, and the values at `TIMES` of each series in it."""

    content: bytes
    layout: str
    is_text: bool
    truths: list[list[int]]

    def read(self, **options):
        return read(io.BytesIO(self.content), **options)


@st.composite
def sheets(draw, fewest=1):
    layout = draw(st.sampled_from(["long", "wide", "columns", "stacked", "nested"]))
    may_repeat = layout == "wide"
    pairs = st.tuples(st.sampled_from(LABELS), st.sampled_from(["f", "m", "Aun"]))
    unique_by = None if may_repeat else (lambda pair: pair if layout != "columns" else pair[0])
    keys = draw(st.lists(pairs, min_size=fewest, max_size=4, unique_by=unique_by))
    truths = [[100 * (k + 1) + step for step in (3, 11, 26, 38, 43)] for k in range(len(keys))]
    series = list(zip(keys, truths, strict=True))
    if layout == "long":
        rows = [["site", "sex", "year", "herd"]]
        rows += [[*key, t, n] for key, counts in series for t, n in zip(TIMES, counts, strict=True)]
    elif layout == "wide":
        rows = [["site", "sex", *TIMES], *([*key, *counts] for key, counts in series)]
    elif layout == "columns":
        rows = [["year", *(site for site, _ in keys)], *map(list, zip(TIMES, *truths, strict=True))]
    elif layout == "nested":
        rows = [["site", *TIMES]]
        for (site, sex), counts in series:
            rows += [[f"{site} region"], [f"  {sex}", *counts]]
    else:
        rows = []
        for (site, sex), counts in series:
            rows += [
                [f"Survey: {site}"],
                ["year", sex],
                *map(list, zip(TIMES, counts, strict=True)),
                [],
            ]
    if draw(st.integers(0, 4)) == 0:
        return Sheet(xlsx(rows), layout, False, truths)
    csv.writer(text := io.StringIO()).writerows(rows)
    return Sheet(text.getvalue().encode(), layout, True, truths)


def names(given, column):
    return column is not None and column.casefold().removesuffix(" [au]") == given.casefold()


def is_time(series, name, sheet):
    """Where times run across, a name is that of their row: the header, or else another."""
    if sheet.layout in ("wide", "nested"):
        return (name in ("site", "sex")) == (set(series.t) <= set(TIMES))
    return names(name, series.source.time_column)


def has_label(series, label):
    found = [series.source.value_column, *(each for _, each in series.source.selection)]
    return any(label.casefold() in (each or "").casefold() for each in found)


#: For each option, some values, and what must hold of a series that was read with one.
COLUMNS = ["year", "herd", "site", "sex", "Aun", "f", "absent", ""]
OBEDIENCE = {
    "time": (COLUMNS, is_time),
    "value": (COLUMNS, lambda s, v, _: names(v, s.source.value_column)),
    "sigma": (COLUMNS, lambda s, v, _: names(v, s.source.sigma_column)),
    "driver": (COLUMNS, lambda s, v, _: names(v, s.driver.name)),
    "capacity": (COLUMNS, lambda s, v, _: names(v, s.capacity.name)),
    "removals": (COLUMNS, lambda s, v, _: names(v, s.removals.name)),
    "migration": (COLUMNS, lambda s, v, _: names(v, s.migration.name)),
    "timing": (["pulse"], lambda s, v, _: s.removals is not None and s.timing == v),
    "select": (["Aun", "f", "A1", "absent"], lambda s, v, _: has_label(s, v)),
    "total": (COLUMNS, lambda s, v, _: any("The total of" in note for note in s.source.notes)),
    "pool": (COLUMNS, lambda s, v, _: v not in (s.source.time_column, s.source.value_column)),
    "since": ([1991, 3000], lambda s, v, _: s.t.min() >= v),
    "until": ([1993, 0], lambda s, v, _: s.t.max() <= v),
    "missing": (["111"], lambda s, v, _: 111 not in s.N),
    "rows": (
        ["2:3", "3:6", "4:"],
        lambda s, v, _: all(int(v[0]) <= row <= int(v[2:] or 99) for row in s.rows),
    ),
    "header_row": ([1, 2, 50], lambda s, v, _: s.rows.min() > v),
    "time_unit": (["days"], lambda s, v, _: s.source.dates == v),
    "date_order": (["mdy"], lambda s, v, _: s.source.dates is not None),
    "sheet": (["Counts", "1"], lambda s, v, sheet: not sheet.is_text and v == "Counts"),
    "delimiter": ([",", ";"], lambda s, v, sheet: sheet.is_text and v == ","),
    "encoding": (["utf-8", "utf-16"], lambda s, v, sheet: sheet.is_text and v == "utf-8"),
}
OPTIONS = st.lists(st.sampled_from(sorted(OBEDIENCE)), min_size=1, max_size=2).flatmap(
    lambda chosen: st.fixed_dictionaries({o: st.sampled_from(OBEDIENCE[o][0]) for o in chosen})
)


@given(sheets(), OPTIONS)
@settings(max_examples=400)
def test_an_option_is_obeyed_or_refused(sheet, options):
    try:
        each = read_each(io.BytesIO(sheet.content), **options)
    except DataError:
        return
    for series in (series for series in each.values() if isinstance(series, Series)):
        for option, value in options.items():
            assert OBEDIENCE[option][1](series, value, sheet), option


def test_no_option_is_left_out_of_that():
    # These have tests of their own.
    elsewhere = "drivers", "decimal", "surveys", "absolute", "births", "deaths"
    assert {*OBEDIENCE, *elsewhere} == vars(inputs.Reading()).keys()


TEXT = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
WORD = r"""(?:'[^']*'|"'"|[^\s'")])+"""
EXAMPLE = re.compile(rf"(\w+)=({TEXT}|\[{TEXT}(?:, {TEXT})*\]|\d+) \(({WORD}(?: {WORD})*)\)")


def examples(message):
    """The options that a message spells out. Each must be the same in both of its spellings."""
    found = {}
    for option, literal, flags in EXAMPLE.findall(message):
        found[option] = value = ast.literal_eval(literal)
        flag = f"--{option.replace('_', '-')}"
        typed = [word.removeprefix(f"{flag}=") for word in shlex.split(flags) if word != flag]
        assert typed == (value if isinstance(value, list) else [str(value)])
    return found


def outcome(sheet, options):
    """Where it leads to follow each example, from these options on."""
    for _ in range(3):
        try:
            return sheet.read(**options)
        except DataError as refusal:
            advice = examples(str(refusal).partition(". If they are replicates")[0])
            assert advice, refusal
            options = options | advice
    pytest.fail(f"The advice led nowhere: {options}")


def offers(message):
    """Each choice that a message lists, as options."""
    if pool := examples(message.partition(". If they are replicates")[2]):
        yield pool
    listed = re.search(
        rf"holds \d+ series\. (.*?)\. Pick"
        rf"|(tables|could be|it has|you mean):? ((?:{TEXT}(?:, | or )?)+)",
        message,
    )
    for text in re.findall(TEXT, listed[1] or listed[3]) if listed else ():
        yield {"value" if listed[2] == "could be" else "select": ast.literal_eval(text)}


@given(sheets(fewest=2), st.sampled_from([None, "Aum", "nowhere"]))
@settings(max_examples=200)
def test_every_choice_that_is_offered_works(sheet, select):
    with pytest.raises(DataError) as refusal:
        sheet.read(select=select)
    choices = list(offers(str(refusal.value)))
    assert choices
    for options in [*choices, *([{}] if select is None else [])]:
        series = outcome(sheet, options)
        if "pool" in options:
            assert sorted(series.N) == sorted(n for truth in sheet.truths for n in truth)
        else:
            assert (series.t.tolist(), series.N.tolist()) in [(TIMES, n) for n in sheet.truths]


def test_marks_for_missing_values_add_up(write):
    sheet = Sheet(b"t,n\n1,5\n2,lost\n3,-999\n4,7", "long", True, [])
    assert outcome(sheet, {}) == Series([1, 4], [5, 7])


def test_a_code_for_missing_is_no_time(write):
    assert read(write("t,n\n0,5\n-999,6\n2,7\n3,0"), missing=["-999", "0"]) == Series(
        [0, 2], [5, 7]
    )


def test_value_narrows_what_select_names(write):
    path = write(",Males,,Females,\nyear,young,old,young,old\n1990,1,2,3,4\n1991,5,6,7,8")
    assert read(path, select="Males", value="old").N.tolist() == [2, 6]


def test_a_limit_is_in_the_unit_of_the_times(write):
    path = write("t,n\n0:00,1\n12:00,2\n24:00,3\n36:00,4")
    assert read(path, until="1 day").t.tolist() == [0, 12, 24]
    with pytest.raises(DataError, match=r"--until\) is a date, but the times are not"):
        read(path, until="2020-03-31")


def test_the_command_line_drops_no_option():
    given = inputs.Reading(time="", header_row=0, select=[], driver=["a"], drivers=["b,c"])
    assert given.keywords() == {"time": "", "header_row": 0, "drivers": ["a", "b", "c"]}
    second = inputs.DriverFile(driver_file=["food.csv"], driver_value="b")
    with pytest.raises(DataError, match="--driver and --driver-value"):
        inputs.what_to_read(inputs.Reading(driver=["a"]), second)


def test_advice_on_another_file_names_that_files_flags(write):
    path = str(write("t\tn\n1\t1.234\n2\t2.345"))
    with pytest.raises(DataError, match=r"\(--driver-decimal ,\) for the second\.$"):
        inputs.read_companion("driver", path, {}, None)
    with pytest.raises(DataError, match="--decimal cannot be given for this file"):
        inputs.read_companion("removals", path, {}, None)


def test_the_number_of_a_row_does_not_carry_over_to_another_file(write):
    seals = read(write("site,1990,1991\nAun,1,2\nAun,3,4"), select="row 2")
    food = str(write("site,1990,1991\nBel,5,6\nAun,7,8", "food.csv"))
    with pytest.raises(DataError, match="--driver-select"):
        inputs.read_companion("driver", food, {}, seals)
