"""Checkpoints of version 2, which hold the goal and the table."""

import hashlib
import json
import pickle
import struct
import zlib
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest
from driving import METHODS

import cuckoopt
from cuckoopt import Choice, Integer, Real
from cuckoopt._optimizer import Search, search_of
from cuckoopt._optimizer.saving import checkpoint

SAMPLES = Path(__file__).parents[1] / "data" / "checkpoints"
SPACE = {
    "a": (-1, 1),
    "t": Real(0.5, 8, step=0.25),
    "n": Integer(0, 90, step=3),
    "c": Choice([8, 2, 4], ordered=True),
}
GOAL = {"objective": "sum((flow - gauge)**2)", "data": {"gauge": [1, 2]}, "x0": [0.1, 2, 9, 0]}
LIMITS = ["heat <= 4", "flow >= 0"]


def simulate(trial):
    a, t, n, c = trial.params.values()
    if trial.id % 7 == 3:
        return None if trial.id % 2 else {"heat": t, "flow": None, "mesh": "torn"}
    return {"flow": [a * t, n / c], "heat": t + a, "mesh": "fine"}


def go_on(optimizer, rounds):
    """Two trials are always left out."""
    for _ in range(rounds):
        optimizer.ask(5 - len(optimizer.pending))
        for trial in optimizer.pending[:3]:
            optimizer.tell(trial, simulate(trial))
    return optimizer


def midway(method="msscs", rounds=10, constraints=LIMITS, **keywords):
    settings = {"budget": 90, "seed": 5, "population": 6, "surrogate": False} | keywords
    optimizer = cuckoopt.Optimizer(
        SPACE, method=method, constraints=constraints, **GOAL, **settings
    )
    return go_on(optimizer, rounds)


def shown(optimizer):
    trials = optimizer.trials
    columns = {name: trials[name].tolist() for name in trials}
    return repr((columns, optimizer.pending.params, optimizer.result.id, optimizer.result.fun))


@pytest.mark.parametrize(
    ("method", "is_guided"), [("auto", True), ("msacs", True), *((m, False) for m in METHODS)]
)
def test_a_run_that_is_saved_at_every_step_is_the_same_run(method, is_guided, tmp_path):
    keywords = {"constraints": [*LIMITS, "t <= c"], "surrogate": is_guided, "patience": 80}
    resumed = midway(method, 0, **keywords)
    for _ in range(9):
        go_on(resumed, 1).save(tmp_path / "run")
        resumed = pickle.loads(pickle.dumps(cuckoopt.load(tmp_path / "run")))
    assert shown(resumed) == shown(midway(method, 9, **keywords))


@pytest.mark.parametrize("name", ["v2-msscs.ckpt", "v2-frames.ckpt"])
def test_the_version_2_samples_resume_as_they_did(name):
    optimizer = cuckoopt.load(SAMPLES / name)
    assert (len(optimizer.trials), len(optimizer.pending)) == (30, 2)
    assert shown(optimizer) == shown(midway())
    rest = shown(go_on(optimizer, 20))
    assert (optimizer.done, hashlib.sha256(rest.encode()).hexdigest()[:16]) == (
        True,
        "dd2f508d3c86d91e",
    )


def frames(data):
    while data:
        (size,) = struct.unpack_from("<Q", data, 16)
        yield data[:size]
        data = data[size:]


def test_a_long_table_is_appended_to_and_the_file_stays_in_proportion(tmp_path):
    optimizer, path, counts = cuckoopt.CS([(0, 1)] * 9, budget=1e5), tmp_path / "run", []
    for count in [9000, 5, 5, 9000, 5, 5]:
        batch = optimizer.ask(count)
        optimizer.tell(batch, batch.x.sum(axis=1))
        optimizer.save(path)
        counts.append(len(list(frames(path.read_bytes()))))
        assert search_of(cuckoopt.load(path)).to_bytes() == search_of(optimizer).to_bytes()
    assert counts == [1, 2, 3, 4, 1, 2]


def test_a_table_of_large_matrices_is_appended_to(tmp_path):
    optimizer, path = cuckoopt.CS([(0, 1)], budget=9, seed=1), tmp_path / "run"
    for value in (1.0, 2.0):
        optimizer.tell(optimizer.ask(1)[0], {"value": value, "field": np.full((400, 400), value)})
        optimizer.save(path)
    assert len(list(frames(path.read_bytes()))) == 2
    assert cuckoopt.load(path).trials["field"][:, 0, 0].tolist() == [1, 2]


@pytest.fixture
def appending(monkeypatch):
    monkeypatch.setattr(checkpoint, "_APPENDS_ABOVE", 0)


@pytest.mark.usefixtures("appending")
@pytest.mark.parametrize("rounds", [1, 9])
def test_frames_follow_new_outputs_and_new_scales(rounds, tmp_path):
    optimizer, path = midway(rounds=1, budget=300), tmp_path / "run"
    for step in range(8):
        go_on(optimizer, rounds).add([0, 1, 3 * step, 1], {f"new {step}": 1.0, "heat": 9})
        optimizer.save(path)
        assert search_of(cuckoopt.load(path)).to_bytes() == search_of(optimizer).to_bytes()


@pytest.mark.usefixtures("appending")
@pytest.mark.parametrize("meddle", [Path.unlink, lambda path: midway("cs").save(path)])
def test_a_file_that_has_changed_is_written_whole(meddle, tmp_path):
    optimizer, path = midway(), tmp_path / "run"
    optimizer.save(path)
    meddle(path)
    optimizer.save(path)
    assert path.read_bytes() == search_of(optimizer).to_bytes()


def test_a_torn_tail_loses_only_the_last_save(tmp_path):
    *earlier, last = frames((SAMPLES / "v2-frames.ckpt").read_bytes())
    whole = b"".join(earlier)
    expected = Search.from_bytes(whole).to_bytes()
    for size in [*range(41), *range(41, len(last) - 8, 97)]:
        for tail in {last[:size], last[:size].ljust(len(last), b"\0")} - {b""}:
            with pytest.warns(UserWarning, match="cut short"):
                assert Search.from_bytes(whole + tail).to_bytes() == expected
    (tmp_path / "run").write_bytes(whole + last[:99])
    with pytest.warns(UserWarning, match="cut short"):
        go_on(cuckoopt.load(tmp_path / "run"), 1).save(tmp_path / "run")
    assert shown(cuckoopt.load(tmp_path / "run")) == shown(midway())


def test_damage_before_the_last_frame_is_refused():
    first, second, third = frames((SAMPLES / "v2-frames.ckpt").read_bytes())
    flipped = second[:99] + b"?" + second[100:]
    for parts in (first, flipped, third), (first, third), (second, third), (first, third, second):
        with pytest.raises(ValueError, match="corrupt"):
            Search.from_bytes(b"".join(parts))


def opened(frame):
    """Its note, its rows' numbers, and the engine's part."""
    (size,) = struct.unpack_from("<Q", frame, 24)
    text, _, numbers = frame[32 : 32 + size].partition(b"\0")
    return json.loads(text), np.frombuffer(numbers).copy(), frame[32 + size : -8]


def sealed(note, numbers, rest):
    text = json.dumps(note).encode() + b"\0" + numbers.tobytes()
    frame = (
        struct.pack("<8s3Q", b"CUCKOOPT", 2, 40 + len(text) + len(rest), len(text)) + text + rest
    )
    return frame + struct.pack("<Q", zlib.crc32(frame))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("rows", "texts", "0"), {"unheard of": "text"}),
        (("rows", "texts", "-1"), {"mesh": "text"}),
        (("rows", "count"), 10**30),
        (("rows", "outputs", "heat"), 0),
        (("rows", "outputs", "flow"), [10, 10**9]),
        (("scales", 1), []),
        (("scales", 1), [1, 2, 3]),
        (("scales", 0), -1),
        (("goal", "objective"), "__import__('os')"),
        (("goal", "constraints", 1), "flow[2] >= 0"),
        (("variables", "1", "Real", 3), 0.5),
        (("plan", "patience"), -1),
        (("starts",), [[1, 2]]),
        (("memory",), []),
        ((0,), np.nan),
        ((9,), 3),
    ],
    ids=str,
)
def test_a_resealed_frame_that_no_run_can_have_made_is_refused(path, value):
    """A seeded fuzzer found some of these. A path that starts with a number is that of a cell."""
    original = (SAMPLES / "v2-msscs.ckpt").read_bytes()
    note, numbers, rest = opened(original)
    assert sealed(note, numbers, rest) == original
    reduce(getitem, path[:-1], note if isinstance(path[0], str) else numbers)[path[-1]] = value
    with pytest.raises(ValueError, match="corrupt"):
        Search.from_bytes(sealed(note, numbers, rest))
