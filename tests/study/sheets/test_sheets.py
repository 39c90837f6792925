"""Results files as spreadsheets save them, and the cells that we write."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cuckoopt import Choice
from cuckoopt._base.text import line_of
from cuckoopt._goal import Goal
from cuckoopt._space import parse_space
from cuckoopt._study.sheets.columns import Columns, Labels, cell
from cuckoopt._study.sheets.reports import Reports
from cuckoopt._study.sheets.sheet import read_sheet

CLEAN = "id,länge,steel,value\n0,,,1234.5\n1,,,-0.003\n2,,,failed\n3,,,\n,0.25,Stähl,7.125\n"
MEANING = [(0, None, 1234.5), (1, None, -0.003), (2, None, None), (None, [0.25, 1], 7.125)]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(content, choices=("S235", "Stähl")):
    space = parse_space({"länge": (0, 1), "steel": Choice(choices)})
    data = content.encode() if isinstance(content, str) else content
    columns = Columns(Goal(space))
    return [
        (
            told.id,
            [told.params["länge"], choices.index(told.params["steel"])] if told.params else None,
            None if told.reason else told.outputs["value"],
        )
        for _, told, _ in Reports(read_sheet(data, columns), columns).filled
    ]


def csv_line(values):
    return line_of(map(cell, values))


def each_line(change):
    return "".join(change(line) + "\n" for line in CLEAN.splitlines())


SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    **{name: CLEAN.encode(name) for name in ("utf-32", "cp1252", "cp850", "mac-roman")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decomposed": CLEAN.replace("ä", "a\u0308"),
    "semicolons": CLEAN.replace(",", ";"),
    "german": GERMAN.encode("cp1252"),
    "german thousands": GERMAN.replace("1234", "1.234"),
    "french thousands": GERMAN.replace("1234", "1\u202f234"),
    "english thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "unicode text": GERMAN.replace(";", "\t").encode("utf-16"),
    "numpy's header": "# " + CLEAN,
    "units": CLEAN.replace("value\n", "value\n-,mm,,1/s\n"),
    "microsoft": CLEAN.replace("failed", "-nan(ind)"),
    "upper case": CLEAN.upper(),
    "reordered": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "extra columns": each_line(lambda line: f'"a;b\tc",{line},note,,'),
    "quoted": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "spaced": CLEAN.replace(",", " , "),
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "title": 'sep=;\nThe 12" value, by id\nid;7\n;;;\n' + GERMAN,
    "joined": CLEAN.replace("2,,,", "\ufeffid,länge,steel,value\n2,,,"),
    "typography": CLEAN.replace("-", "\N{MINUS SIGN}").replace("1,,", "1.0,,"),
    "fortran": CLEAN.replace("-0.003", "-3.0D-03").replace("failed", "NaN"),
    "value added again": "id,value,länge,steel,value\n"
    + "".join(line.replace(",", ",,", 1) + "\n" for line in CLEAN.splitlines()[1:]),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_reads_as_the_clean_file(form):
    assert read(SAME[form]) == MEANING


@pytest.mark.parametrize(
    ("word", "encoding"),
    [("Сталь", "cp1251"), ("表鋼", "cp932"), ("钢材", "gbk"), ("강철", "cp949")],
)
def test_the_study_shows_the_code_page(word, encoding):
    columns = Columns(Goal(parse_space({"steel": Choice(["a", word])})))
    sheet = read_sheet(f"steel,value\n{word},1\n".encode(encoding), columns)
    assert Reports(sheet, columns).filled[0].told.params == {"steel": word}


@pytest.mark.parametrize(
    ("content", "value"),
    [
        ("id,value\n0,1.234", 1.234),
        ("id;value\n0;1,234", 1.234),
        ("id;länge;value\n0;0.5;1.234", 1.234),
        ("id\tvalue\n0\t0,234", 0.234),
        ("id\tlänge\tvalue\n0\t0,5\t1,234", 1.234),
        ('id,value\n0,"1,5"', 1.5),
        ("id;value\n0;1,5E-03", 0.0015),
    ],
)
def test_the_file_shows_its_decimal_mark(content, value):
    assert read(content) == [(0, None, value)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('id,value\n0,"1,234"', "row 2: value: '1,234' may mean 1.234 or 1234"),
        ("id\tvalue\n0\t1,234", "row 2: value: '1,234' may mean"),
        ("id;value\n0;2,5\n1;1.234", "row 3: value: '1.234' may mean"),
        ("id;value\n0;987\n1;1.234", "row 3: value: '1.234' may mean"),
        ("id;value\n0;2.5\n1;1,234", "row 3: value: '1,234' may mean"),
        ("id,value\n0,1,5", "row 2: '5' is in a column with no name; if 1,5 is one number"),
        ("id,value,\n0,1,5,", "row 2: '5' is in a column with no name"),
        ("id;value\n0;1;x", "row 2: it has 3 cells"),
        ("Title\n\nid,value\n0,#DIV/0!", "row 4: value: '#DIV/0!' is not a number; write failed"),
        ("id,value\n0,12%", "row 2: value: '12%' is not a number"),
        ("id,value\n0,10²", "row 2: value: '10²' is not a number"),
        ("id,value\nTotal,3", "row 2: the id 'Total'"),
        ("id,value\n1.5,3", "row 2: the id '1.5'"),
        ("id,value\n1e30,3", "row 2: the id '1e30'"),
        ("id,value\n,3", "row 2: it has no id, nor the länge"),
        ('id,value,note\n0,1,"oops\n1,2,', "row 2: a quotation mark is never closed"),
        ("id,value,value\n0,1,2", "row 2: two columns are named value"),
        ("id,value,violations\n0,1,2", "did you mean 'violation'"),
        ("id,value" + "".join(f",c{j}" for j in range(10_010)), "row 1 has over 10,005 names"),
        ("id,cost\n0,1", "row 1: the column value is missing"),
        ("steel,value\nS235,1", "row 1: the column id (or, for a warm start, länge) is missing"),
        ("0,1\n1,2", "no row has the column names"),
        ("länge,steel,value\nnan,S235,1", "row 2: 'länge' is nan"),
        ("länge,steel,value\n0,S253,1", "did you mean 'S235'"),
        ("\ufeff\n", "the file is empty"),
        (b"PK\x03\x04", "save the sheet as .xlsx or CSV"),
    ],
)
def test_doubt_names_the_row_and_the_cause(content, message):
    with pytest.raises(ValueError, match=r".") as error:
        read(content)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("saved", "index"),
    [
        *(("'=1+1", 0), ("=1+1", 0), ("'-x", 1), ("-x", 1), ("007", 2), ("7", 2), ("1,5", 3)),
        *(("1.5", 3), ("TRUE", 4), ("1.0", 5), ("1", 5), ("1,00", 5), ("''a", 6), ("-2", 7)),
    ],
)
def test_a_choice_survives_a_spreadsheet(saved, index):
    assert Labels(["=1+1", "-x", "007", "1,5", True, 1.0, "'a", -2]).index(saved) == index


def test_choices_that_a_spreadsheet_has_merged_are_not_guessed():
    labels = Labels(["007", "07", "b", "B"])
    assert [labels.index(text) for text in ("07", "b", "B")] == [1, 2, 3]
    with pytest.raises(ValueError, match="'7' may be '007' or '07'"):
        labels.index("7")


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.text("=+-@'\"\t\r\n ;,aA1", max_size=4), min_size=1, max_size=6, unique=True))
def test_written_text_is_no_formula_and_comes_back(choices):
    sheet = csv_line(["länge", "steel", "value"]) + "".join(csv_line([0, c, 1]) for c in choices)
    for separator in ",;\t":
        for row in csv.reader(io.StringIO(sheet, newline=""), delimiter=separator):
            assert not any(text.lstrip(" ").startswith(tuple("=+-@")) for text in row)
    assert [x[1] for _, x, _ in read(sheet, choices)] == list(range(len(choices)))
