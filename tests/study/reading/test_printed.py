import io
import tracemalloc
from pathlib import Path

import pytest

from cuckoopt._study.program.execution import explained, last_lines
from cuckoopt._study.reading.reader import Reader


def read(output, *needed):
    stdout = io.BytesIO(output) if isinstance(output, bytes) else output
    return Reader({}, needed or ("value",), frozenset("x")).outcome(Path(), stdout)


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        (b"log 7\n  -2.5e3  \n\n \n", {"value": -2500}),
        (b" 1.5D-03\r\n", {"value": 0.0015}),
        (b"0.15d+2", {"value": 15}),
        (b"0.1500000-102\n", {"value": 0.15e-102}),
        (b"10%\r90%\r4.5\r", {"value": 4.5}),
        (b"\xff\xfe\x80 log\n3\n", {"value": 3}),
        (b"\xef\xbb\xbf3\n", {"value": 3}),
        (b"\x1b[32m3\x1b[0m\n\x1b[0m\n", {"value": 3}),
        (b"3" + b"\n" * 200_000, {"value": 3}),
        (
            b'{"value": 1, "violation": -2, "note": "\xe9"}',
            {"value": 1, "violation": -2, "note": "\ufffd"},
        ),
        (b'{"value": 1.5D-03, "violation": null}', {"value": 0.0015}),
        (b'{"value": "2"}', {"value": 2}),
    ],
    ids=range(12),
)
def test_the_last_line_is_the_result(output, expected):
    assert read(output)[:2] == (expected, None)


@pytest.mark.parametrize(
    ("output", "reason"),
    [
        (b" \n", "printed nothing"),
        (b"1\ndone\n", "unreadable result 'done'"),
        (b"1,5", "unreadable"),
        (b"1_0", "unreadable"),
        (b"1 2", "unreadable"),
        (b"2024-001", "unreadable"),
        (b"1\xff", "unreadable"),
        (b"NaN", "the value is nan"),
        (b'{"value": null}', "the value is nan"),
        (b'{"value": true}', "a number was expected"),
        (b'{"value": 1, "violation": NaN}', "the violation is nan"),
        (b'{"value": 1, "violation": [1]}', "a number was expected"),
        (b'{"value": 1, "violaton": 1}', "did you mean 'violation'"),
        (b'{"cost": 1}', "the last line has only cost"),
        (b'{"value": ' + b"[" * 100_000, "not valid JSON"),
        (b"x" + b"0" * 3_000_000 + b"1", "longer than 1 MB"),
    ],
    ids=range(16),
)
def test_anything_else_fails_with_its_reason(output, reason):
    outcome = read(output)
    assert reason in outcome.reason
    assert len(outcome.reason) < 400


def test_a_misspelt_violation_fails_the_trial_wherever_its_value_stands():
    assert "did you mean 'violation'" in read(b'value = 1\n{"violaton": 1}').reason


def test_gigabytes_of_log_take_little_memory(tmp_path):
    with (tmp_path / "log").open("w+b") as log:
        log.seek(5 * 2**30)  # a sparse file
        log.write(b"\n0.25\n")
        tracemalloc.start()
        try:
            assert (read(log).outputs, last_lines(log)[-1]) == ({"value": 0.25}, "0.25")
            assert tracemalloc.get_traced_memory()[1] < 20 * 2**20
        finally:
            tracemalloc.stop()


def test_last_words_leave_out_the_stack():
    errors = b'Traceback (most recent call last):\n  File "a.py"\n    f()\n\x1b[31mOSError: no\x07'
    assert explained("failed", last_lines(io.BytesIO(errors))) == "failed: OSError: no"


def test_last_words_have_an_error_from_further_up():
    log = b" *ERROR reading *BEAM SECTION\n\n card image:\n a\n b\n stop\n"
    reason = explained("failed", last_lines(io.BytesIO(log)))
    assert reason == "failed: *ERROR reading *BEAM SECTION | a | b | stop"


def test_the_last_line_may_have_any_keys():
    line = b'gain = 1\n{"mass": 2, "x": 9, "flow": [1, 2], "wing": {"span": 3}, "odd": [[1], []]}'
    expected = {"mass": 2, "gain": 1, "flow": [1, 2], "wing.span": 3}
    assert read(line, "mass", "gain")[:2] == (expected, None)


@pytest.mark.parametrize(
    ("output", "mass"),
    [
        ("mass = 1\nmass: 2\ndone", 2),
        ("mass=1.5D+03", 1500),
        ("mass = 1.5-103", 1.5e-103),
        ("  MASS   =  -2.5E+00 kg at= 3", -2.5),
        ("mass [kg]: 12kg", 12),
        ("mass = 7.", 7),
        ("mass = 1,234.5 kg", 1234.5),
        ("mass = 2,5", 2.5),
        ("step = 4, mass = 3, time = 8", 3),
        ("mass = 3\ntotal mass = 9\nbiomass = 8\nmass_2 = 7", 3),
        ("mass = 3\nmass: see above", 3),
    ],
)
def test_a_named_number_is_read_as_solvers_print_it(output, mass):
    assert read(output.encode(), "mass")[:2] == ({"mass": mass}, None)


@pytest.mark.parametrize(
    ("output", "reason"),
    [
        ("mass = 3\nmass = *******", "the mass is nan"),
        ("mass = 3\nmass = -nan(ind)", "the mass is nan"),
        ("mass = 1.#QNAN", "the mass is nan"),
        ("mass = 4.7k", "has a scale suffix"),
        ("mass = 2024-01-02", "is not a number"),
        ("mass = 1.5E+", "is not a number"),
        ("weight = 3", "no line has 'mass = number'"),
    ],
)
def test_a_doubtful_number_is_missing_and_the_others_stay(output, reason):
    outcome = read(f"sag = 1\n{output}".encode(), "mass", "sag")
    assert (str(outcome.outputs), reason in outcome.reason) == ("{'mass': nan, 'sag': 1.0}", True)


def test_with_steps_every_line_of_json_counts():
    printed = b'{"mass": 3, "violation": 1, "sag": 1}\n{"value": 4, "sag": 2}\nJob finished\n'
    outcome = Reader({}, ("value", "mass"), has_steps=True).outcome(Path(), io.BytesIO(printed))
    assert outcome[:2] == ({"value": 4, "mass": 3, "violation": 1, "sag": 2}, None)


@pytest.mark.parametrize(
    ("printed", "value"),
    [
        (".5000", 0.5),
        ("  1.5000-103", 1.5e-103),
        ("[[1, 2], [3, 4]]", [[1, 2], [3, 4]]),
        ('"(1-2j)"', 1 - 2j),
        ('[{"re": 1, "im": 2}, "3i", 4]', [1 + 2j, 3j, 4]),
        ('{"real": [1, 2], "imag": [3, 4]}', [1 + 3j, 2 + 4j]),
    ],
)
def test_json_may_have_fortrans_numbers_matrices_and_complex_values(printed, value):
    outcome = read(f'{{"y": {printed}}}'.encode(), "y")
    assert (outcome.outputs["y"], outcome.reason) == (value, None)
