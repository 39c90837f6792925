import io
import tracemalloc

import pytest

from cuckoopt._study.outcome import Outcome, last_words, read_outcome


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        (b"log 7\n  -2.5e3  \n\n \n", Outcome(-2500)),
        (b" 1.5D-03\r\n", Outcome(0.0015)),
        (b"0.15d+2", Outcome(15)),
        (b"0.1500000-102\n", Outcome(0.15e-102)),
        (b"10%\r90%\r4.5\r", Outcome(4.5)),
        (b"\xff\xfe\x80 log\n3\n", Outcome(3)),
        (b"\xef\xbb\xbf3\n", Outcome(3)),
        (b"\x1b[32m3\x1b[0m\n\x1b[0m\n", Outcome(3)),
        (b"3" + b"\n" * 200_000, Outcome(3)),
        (b'{"value": 1, "violation": -2, "note": "\xe9"}', Outcome(1, -2)),
        (b'{"value": 1.5D-03, "violation": null}', Outcome(0.0015)),
        (b'{"value": "2"}', Outcome(2)),
    ],
    ids=range(12),
)
def test_the_last_line_is_the_result(output, expected):
    assert read_outcome(io.BytesIO(output)) == expected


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
        (b"-Infinity", "the value is -inf"),
        (b'{"value": 1' + b"0" * 5000 + b"}", "the value is inf"),
        (b'{"value": null}', "the value is nan"),
        (b'{"value": true}', "expected a number"),
        (b'{"value": 1, "violation": NaN}', "the violation is nan"),
        (b'{"value": 1, "violation": [1]}', "expected a number"),
        (b'{"value": 1, "violaton": 1}', "did you mean 'violation'"),
        (b'{"cost": 1}', 'no "value"'),
        (b'{"value": ' + b"[" * 100_000, "not valid JSON"),
        (b"x" + b"0" * 3_000_000 + b"1", "longer than 1 MB"),
    ],
    ids=range(18),
)
def test_anything_else_fails_with_its_reason(output, reason):
    outcome = read_outcome(io.BytesIO(output))
    assert outcome.value is None
    assert reason in outcome.reason
    assert len(outcome.reason) < 400


def test_gigabytes_of_log_take_little_memory(tmp_path):
    with (tmp_path / "log").open("w+b") as log:
        log.seek(5 * 2**30)  # a sparse file
        log.write(b"\n0.25\n")
        tracemalloc.start()
        try:
            assert (read_outcome(log), last_words(log)) == (Outcome(0.25), "0.25")
            assert tracemalloc.get_traced_memory()[1] < 20 * 2**20
        finally:
            tracemalloc.stop()


def test_last_words_leave_out_the_stack():
    errors = b'Traceback (most recent call last):\n  File "a.py"\n    f()\n\x1b[31mOSError: no\x07'
    assert last_words(io.BytesIO(errors)) == "OSError: no"
