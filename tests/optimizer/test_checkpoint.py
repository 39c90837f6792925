import copy
import hashlib
import pickle
import resource
import signal
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from driving import METHODS, PUBLISHED, bumpy, finish, summary

import cuckoopt
from cuckoopt import Choice, Integer, Real
from cuckoopt._optimizer import Search, table_of

SAMPLES = Path(__file__).parents[1] / "data" / "checkpoints"
CHOICES = ['é"', None, 1.5, (1, [True]), {2: "b"}]
SPACE = {"a": (-1, 1), "b": Real(0.01, 9, log=True), "n": Integer(0, 9), "c": Choice(CHOICES)}


def midway(method, steps=57):
    """A run with x0, a failure, a half-asked pass and trials that are still out."""
    optimizer = cuckoopt.Optimizer(
        SPACE,
        budget=400,
        method=method,
        seed=2**64 - 1,
        population=6,
        x0=[0.1, 0.3, 2, 1],
        surrogate=False,
    )
    optimizer.tell(optimizer.ask(2)[1], None)
    for _ in range(steps):
        optimizer.ask(2)
        oldest = optimizer.pending[1:3]
        optimizer.tell(oldest, bumpy(oldest.x))
    return optimizer


def the_rest(optimizer):
    pending = optimizer.pending
    optimizer.tell(pending, bumpy(pending.x))
    return pending.params, finish(optimizer).tobytes(), summary(optimizer.result)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("steps", [0, 1, 2, 3, 4, 5, 6, 7, 100])
def test_a_resumed_run_is_identical_also_on_another_instruction_set(
    method, steps, tmp_path, monkeypatch
):
    optimizer = midway(method, steps)
    optimizer.save(tmp_path / "run")
    copies = [pickle.loads(pickle.dumps(optimizer)), copy.deepcopy(optimizer)]
    monkeypatch.setenv("CUCKOOPT_SIMD", "generic")
    copies.append(cuckoopt.load(tmp_path / "run"))
    expected = the_rest(optimizer)
    assert [the_rest(one) for one in copies] == [expected] * 3


def test_choices_keep_their_types(tmp_path):
    midway("cs").save(tmp_path / "run")
    assert repr(cuckoopt.load(tmp_path / "run")._search.space.variables[3]) == repr(Choice(CHOICES))


def test_choices_that_are_code_can_be_pickled_but_not_saved(tmp_path):
    optimizer = cuckoopt.CS({"f": Choice([min, max])}, budget=2)
    assert pickle.loads(pickle.dumps(optimizer)).ask().params == optimizer.ask().params
    with pytest.raises(TypeError, match="'f' has the choice"):
        optimizer.save(tmp_path / "run")
    assert list(tmp_path.iterdir()) == []


# What each sample goes on to ask. These also pin the published methods' every bit.
DIGESTS = {
    "cs": "a5520521f8e0987f",
    "gfcs": "ae584c369a978eef",
    "msscs": "ede7d5e0b6c452ec",
    "msacs": "3152b9afcab86459",
}


@pytest.mark.parametrize("method", PUBLISHED)
def test_version_1_samples_resume_as_they_did(method):
    optimizer = cuckoopt.load(SAMPLES / f"v1-{method}.ckpt")
    rest = the_rest(optimizer)
    assert rest == the_rest(midway(method))
    assert hashlib.sha256(rest[1]).hexdigest()[:16] == DIGESTS[method]


def test_the_version_1_sample_of_auto_opens_whole():
    """What it asks next is not pinned, since that depends on the machine's linear algebra."""
    optimizer = cuckoopt.load(SAMPLES / "v1-auto.ckpt")
    trials = optimizer.trials
    assert len(set(trials["id"])) == len(trials) == 115
    x = table_of(trials).x
    assert trials["value"][1:] == pytest.approx(bumpy(x[1:]))
    assert trials["status"][0] == "failed"
    before = optimizer.result
    assert (before.nfev, len(optimizer.pending)) == (115, 1)
    assert before.fun == bumpy(before.x)
    the_rest(optimizer)
    assert optimizer.result.fun < before.fun


@pytest.mark.parametrize(
    ("kind", "digest"), [("filter", "790078c02774acf1"), ("bitmap", "1b1b7039a8163102")]
)
def test_version_1_samples_of_auto_without_a_surrogate_resume_as_they_did(kind, digest):
    """Each was saved after 300 of 900 trials, with one of the two ways to remember the points."""
    asked = finish(cuckoopt.load(SAMPLES / f"v1-auto-{kind}.ckpt"))
    assert (len(asked), hashlib.sha256(asked.tobytes()).hexdigest()[:16]) == (600, digest)


def test_a_copy_knows_its_problem():
    optimizer = cuckoopt.Optimizer(cuckoopt.classic(1, 2), budget=9)
    assert copy.deepcopy(optimizer)._search.to_bytes() == optimizer._search.to_bytes()


def test_a_stored_pickle_still_opens():
    assert the_rest(pickle.loads((SAMPLES / "v1.pickle").read_bytes())) == the_rest(midway("cs"))


def test_every_truncation_and_every_flipped_byte_is_refused(tmp_path):
    data = midway("msscs")._search.to_bytes()
    for size in range(len(data)):
        with pytest.raises(ValueError, match="truncated"):
            Search.from_bytes(data[:size])
        with pytest.raises(ValueError, match=r"corrupt|newer|truncated"):
            Search.from_bytes(data[:size] + bytes([data[size] ^ 4]) + data[size + 1 :])


def best_x():
    return midway("cs").result.x.tobytes()


def sealed(data):
    return data[:-8] + struct.pack("<Q", zlib.crc32(data[:-8]))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"", "truncated"),
        (lambda data: data + b"\n", "corrupt"),
        (lambda data: pickle.dumps(data), "not a cuckoopt checkpoint"),
        (lambda data: sealed(data[:8] + b"\x04" + data[9:]), "version is 4, newer"),
        (lambda data: sealed(data.replace(b'"names"', b'"nomes"')), "names and choices"),
        (lambda data: sealed(data.replace(b'"3": {', b'"2": {')), "names and choices"),
        (lambda data: sealed(data.replace(b"cs\0", b"zz\0")), "unknown method 'zz'"),
        (lambda data: sealed(data.replace(best_x(), struct.pack("<4d", 0, 1, 2, 7))), "corrupt"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, damage, message):
    (tmp_path / "bad.ckpt").write_bytes(damage(midway("cs")._search.to_bytes()))
    with pytest.raises(ValueError, match=rf"bad\.ckpt: .*{message}"):
        cuckoopt.load(tmp_path / "bad.ckpt")


def test_a_full_disk_leaves_the_old_checkpoint(tmp_path):
    path = tmp_path / "run"
    midway("cs", 1).save(path)
    before, later = path.read_bytes(), midway("cs")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            later.save(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("method", METHODS)
def test_every_instruction_set_asks_the_same_points(method, monkeypatch):
    def asked():
        return finish(
            cuckoopt.Optimizer(
                [(-2, 5)] * 11, budget=80 if method == "auto" else 800, method=method, seed=1
            )
        )

    expected = asked()
    narrower = {"avx512": ["avx2", "generic"], "avx2": ["generic"]}.get(cuckoopt.simd())
    for name in narrower or pytest.skip("this processor has only one"):
        monkeypatch.setenv("CUCKOOPT_SIMD", name)
        assert np.array_equal(asked(), expected)
