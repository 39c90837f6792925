"""Patterns, keys and columns, on files as solvers and spreadsheets write them."""

import io
import json
import math
import os
import re
import tracemalloc

import openpyxl
import pytest

from cuckoopt._study.reading import documents, patterns, source
from cuckoopt._study.reading.rules import Rule
from cuckoopt._study.reading.workbooks import workbook_of

LOG = "step 1\n f = 5 Hz\nstep 2\n f = -7 Hz\n f = 6 Hz\n"


@pytest.mark.parametrize(
    ("rule", "value", "line"),
    [
        ({}, 6, 5),
        ({"after": "step  2"}, -7, 4),
        ({"take": "all"}, [5, -7, 6], 2),
        ({"take": "all", "after": "step"}, [-7, 6], 4),
        *(({"take": take}, value, 2) for take, value in [("first", 5), ("last", 6), ("sum", 4)]),
        *(({"take": take}, value, 2) for take, value in [("min", -7), ("max", 6), ("maxabs", 7)]),
    ],
)
def test_a_pattern_finds_its_number(read, rule, value, line):
    reading = read(
        LOG, lines=True, pattern="f = (.+)$", occurrence=rule.get("after") and -1, **rule
    )
    assert reading[:3] == (value, None, ())
    assert re.match(rf"out, lines? {line}\b", reading.place)


def test_an_overflow_is_never_passed_over(read):
    for take in ("min", "max", "maxabs", "sum"):
        assert math.isnan(read("1\n*****\n2\n", column=1, take=take).value)


def test_a_pattern_cannot_hang(read, monkeypatch):
    monkeypatch.setattr(patterns, "SECONDS_PER_WINDOW", 0.05)
    assert "was stopped after" in read("a" * 5000 + "!", pattern="^((?:a|aa)+)$").fault


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("wing.mass", 1500),
        ("runs[-1].t", 2),
        ("runs.t", [1, 2]),
        ("$.wing/ribs", [3, 4]),
        ("a.b", 5),
    ],
)
def test_a_key_is_a_path_into_json(read, key, value):
    text = '{"wing": {"mass": 1.5D3, "ribs": [3, 4]},\n"runs": [{"t": 1}, {"t": 2}], "a.b": 5}'
    assert read(text, key=key).value == read(f"starting\n{text}\ndone", key=key).value == value


TABLE = "time,flow,level\n0,1.5,9\n1,-2.25,8\n2,1234.5,7\n"
GERMAN = TABLE.replace(",", ";").replace(".", ",")
TABLES = {
    "clean": TABLE,
    "utf-16": TABLE.encode("utf-16"),
    "marked": TABLE.replace("\n", "\r\n").encode("utf-8-sig"),
    "german": GERMAN.replace("1234", "1.234"),
    "tabs": GERMAN.replace(";", "\t"),
    "blanks": "# " + TABLE.replace(",", "   "),
    "blanks and commas": GERMAN.replace(";", "  "),
    "titles": "The flow at the weir, 2024\n\n" + TABLE,
    "units": TABLE.replace("flow", "Flow [m3/s]"),
    "a row of units": TABLE.replace("level\n", "level\ns,m3/s,m\n"),
    "total": TABLE + "Total,1233.75,24\n",
    "dates": TABLE.replace("\n0", "\n2024-01-01 10:00").replace("\n1,", "\nMonday,"),
    "total of dates": TABLE.replace("\n0", "\nMonday") + "Total,1233.75,24\n",
    "a cell of two lines": TABLE.replace("\n0", '\n"a\nb"'),
    "quoted": '"' + TABLE.replace(",", '","').replace("\n", '"\n"')[:-1],
    "shorter": TABLE + "3,,6\n",
    "blank rows": TABLE.replace("\n", "\n\n"),
    "touching": "time flow level\n 0.0 1.50E+00 9.\n 1.0-2.25E+00 8.\n 2.0 1.2345D3 7.\n\n 5 5",
    "workbook": [["time", "flow", "level"], [0, 1.5, 9], [1, -2.25, 8], [2, 1234.5, 7]],
}


@pytest.mark.parametrize("form", TABLES)
@pytest.mark.parametrize("column", ["flow", 2, -2])
def test_every_form_of_a_table_gives_its_column(read, form, column):
    content = workbook_of(TABLES[form]) if form == "workbook" else TABLES[form]
    assert read(content, column=column).value == [1.5, -2.25, 1234.5]


def test_a_block_follows_the_last_of_its_titles(read):
    text = " forces at 1\n\n 1 5.0\n\n forces at 2\n\n node fx\n 1 6.0\n 2 7.0\n\n 3 8.0\n"
    assert read(text, after="forces", column=2).value == [6, 7]


def test_a_table_goes_on_over_the_pages_of_spice(read):
    head = "Index   time            v(out)          \n" + "-" * 40 + "\n"
    text = (
        f"Transient\n{head}0\t0.0\t1.0\t\n1\t0.1\t2.0\t\n\f\n{head}2\t0.2\t3.0\t\n\nTotal time 4\n"
    )
    assert read(text, column="v(out)").value == read(text, column=3).value == [1, 2, 3]


@pytest.mark.parametrize(
    ("content", "rule", "fault"),
    [
        (None, {}, "no y in out: there is no such file"),
        (LOG, {"pattern": "g = (.+)"}, "nothing matches the pattern 'g = (.+)'"),
        (LOG, {"pattern": r"(\w+)$"}, "the y is 'Hz', where a number was expected"),
        (LOG, {"column": 1, "after": "stop"}, "no line has the text 'stop'"),
        (TABLE, {"column": "flwo"}, "did you mean 'flow'"),
        (TABLE, {"column": 4}, "no row of numbers has a column 4"),
        (TABLE.replace("level", "flow"), {"column": "flow"}, "2 columns are named 'flow'"),
        (TABLE.replace("-2.25", "oops"), {"column": "flow"}, "'oops' is not a number"),
        (TABLE.replace("1.5", "oops"), {"column": "flow"}, "'oops' is not a number"),
        (TABLE.replace("-2.25", "-2,25"), {"column": "flow"}, "more cells than the header"),
        (TABLE.replace("-2.25", ""), {"column": "flow"}, "the y has a nan"),
        ("1 2 3\n4 5\n", {"column": 2}, "does not have 3 columns"),
        ('{"mass": 1}', {"key": "mas"}, "did you mean 'mass'"),
        ('{"mass": {"a": 1}}', {"key": "mass"}, "not a number or a list"),
        ('{"mass": 1', {"key": "mass"}, "no valid JSON"),
    ],
)
def test_a_fault_is_named(read, content, rule, fault):
    assert fault in read(content, **rule).fault


def test_a_pipe_in_place_of_the_output_does_not_hang(read, tmp_path):
    os.mkfifo(tmp_path / "out")
    assert "not a plain file" in read(None).fault


def test_a_file_far_larger_than_the_window_is_read_in_little_memory(read, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "WINDOW", 2**14)
    monkeypatch.setattr(documents, "PIECE", 2**12)
    for module in (source, patterns):
        monkeypatch.setattr(module, "OVERLAP", 2**11)
    count, filler = 1000, "x" * 1000
    log = "y = 4\ntable\n" + "".join(f"{n} {n}.5 {filler}\n" for n in range(count))
    cases = [
        (log, {}, 4, 1),
        (log, {"pattern": r"^y = (\d)"}, 4, 1),
        (log, {"pattern": r"^(\d+) ", "take": "sum"}, sum(range(count)), 3),
        (log, {"column": 2, "after": "table", "take": "max"}, count - 0.5, 3),
        (json.dumps({"log": [filler] * count, "mass": 2.5}), {"key": "mass"}, 2.5, 1),
    ]
    for text, rule, value, line in cases:
        reading = read(text, lines=True, **rule)
        assert (reading.value, int(re.findall(r"\d+", reading.place)[0])) == (value, line)
        tracemalloc.start()
        try:
            read(None, **rule)
            assert tracemalloc.get_traced_memory()[1] < len(text) / 2
        finally:
            tracemalloc.stop()


@pytest.mark.parametrize(
    ("text", "rule", "place", "others"),
    [
        (LOG, {"pattern": "f = (.+)$"}, "line 5, 1 value", "line 2, line 4"),
        (LOG, {"pattern": "f = (.+)$", "after": "step 2"}, "line 4, 1 value", "line 5"),
        ("y = 1\ny = 2\n", {}, "line 2, 1 value", "line 1"),
        ('{"y": 1}\n{"y": [2, 3]}\n', {"key": "y"}, "line 2, 2 values", "line 1"),
        (f"{TABLE}\nB\n{TABLE}", {"column": "flow", "table": 2}, "lines 8-10, 3 values", "line 2"),
        (f"A\n{TABLE}\nB\n{TABLE}", {"column": 2, "after": "A"}, "lines 3-5, 3 values", "line 9"),
    ],
)
def test_a_check_shows_every_other_match(read, text, rule, place, others):
    reading = read(text, lines=True, **rule)
    assert (reading.place, reading.notes) == (
        f"out, {place}",
        (f"the rule also matches at {others}",),
    )


def test_a_document_that_is_cut_off_gives_no_inner_or_older_value_in_silence(read):
    assert "no valid JSON" in read('{"y": 5, "parts": [\n{"y": 1},\n{"y": 2}', key="y").fault
    assert "line 2 has the key" in read('{"y": 1}\n{"y": 2, "z', key="y").doubts[0][1]


@pytest.mark.parametrize("blank", ["", " ", "#c\n", "(?#c)"])
def test_only_repeats_within_repeats_make_a_pattern_too_large(blank):
    with pytest.raises(ValueError, match="repeats too much"):
        Rule(pattern=f"(?x)((?:(?:a{{200}}){blank}{{200}}){blank}{{200}})")
    assert Rule(pattern=r"(?:\s+\S+){20}" * 9 + r" (\S+)").words


def test_the_time_of_other_threads_does_not_stop_a_pattern(read, monkeypatch):
    monkeypatch.setattr(patterns, "SECONDS_PER_WINDOW", 1e-4)
    monkeypatch.setattr(patterns.time, "thread_time", lambda: 0.0)  # as if all of it were theirs
    assert read("f = 1\n" * 5000, pattern=r"f = (\S+)", take="sum").value == 5000


def test_a_formula_with_no_saved_value_is_refused_by_its_row(measured):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["y"], [1], ["=A2*3"], [4]):
        book.active.append(row)
    book.save(file)
    with pytest.raises(ValueError, match=r"row 3 of the sheet 'Sheet'.*formula has no saved value"):
        measured(file.getvalue(), column="y")


@pytest.mark.parametrize(("last", "doubts"), [("NaN", 1), ("*****", 1), ("unknown", 0), ("1.5", 0)])
def test_a_pattern_that_passes_over_a_later_nan_says_so(read, last, doubts):
    reading = read(f"sag = 1.5\nsag =  {last}\n", pattern=r"sag =\s*([\d.]+)")
    assert (reading.value, len(reading.doubts)) == (1.5, doubts)
