import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

from cuckoopt import experiments

DATA = Path(__file__).parents[1] / "data"
SAMPLE, NEWEST = DATA / "experiment-v1", DATA / "experiment-v2"
SETTINGS = {"methods": "gfcs,msacs", "functions": [11], "dim": 2, "runs": 1, "budget": 1500}


def run(out, **changes):
    return experiments.run(out, workers=1, progress=False, **SETTINGS | changes)


def contents(folder):
    return {name: (folder / name).read_bytes() for name in ("experiment.json", "runs.jsonl")}


def bowl(x):
    return 3 + x[0] * x[0] + x[1] * x[1]


def origin(problem, budget, seed):
    problem(np.zeros(problem.dim))


def run_newest(out):
    problems = {"bowl": experiments.Problem(bowl, [(-1, 2)] * 2, optimum_value=3)}
    settings = {"suite": "bbob", "functions": [1], "instances": [7], "dim": [2, 3], "budget": 60}
    return run(out, methods=["cs", origin], problems=problems, **settings)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "sample")


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fresh")
    run(folder)
    return folder


def test_version_1_is_read_and_migrated(folder, fresh):
    assert experiments.load(folder).summary() == experiments.load(fresh).summary()
    assert contents(folder) == contents(SAMPLE)
    results = run(folder)
    assert contents(folder) == contents(fresh)
    assert np.isnan(results.times("gfcs", 11)).all()  # so it was not made again


def test_version_2_is_read_and_written(tmp_path):
    stored = experiments.load(NEWEST)
    assert stored.errors("origin", "bowl").tolist() == [0]
    for ours, theirs in zip(run_newest(tmp_path / "new").summary(), stored.summary(), strict=True):
        assert ours == pytest.approx(theirs)  # BBOB's last bits are the C library's
    again = run_newest(shutil.copytree(NEWEST, tmp_path / "copy"))
    assert again.times("cs", 1, dim=3) == stored.times("cs", 1, dim=3) > 0


def test_pickled_results_open(fresh):
    expected = experiments.load(fresh)
    for data in ((DATA / "experiment-v1.pickle").read_bytes(), pickle.dumps(expected)):
        results = pickle.loads(data)
        assert results.summary() == expected.summary()
        assert results.errors("msacs", 11, dim=2) == expected.errors("msacs", 11)
        assert b"pathlib" not in pickle.dumps(results)  # a PosixPath would not open on Windows


def test_a_folder_gains_methods_functions_dimensions_and_runs(folder, tmp_path):
    whole = {"methods": "gfcs,msacs,cs", "functions": [1, 11], "dim": [2, 5], "runs": 2}
    run(folder, methods="cs")
    run(folder, functions=[1], dim=5)
    part = run(folder, methods="cs", runs=2)
    assert repr(part).endswith("6 of 12 runs>")
    grown = run(folder, **whole)
    run(tmp_path / "fresh", **whole)
    assert contents(folder) == contents(tmp_path / "fresh")
    assert np.isnan(grown.times("gfcs", 11, dim=2)).tolist() == [True, False]
    assert grown.times("cs", 11, dim=2).tolist() == part.times("cs", 11).tolist()
    assert run(folder).summary() == grown.summary()
    with pytest.raises(ValueError, match=r"dim must be one of \[2, 5\] for function 11, not None"):
        grown.errors("cs", 11)


def test_what_never_ran_does_not_stay_in_the_folder(folder):
    with pytest.raises(ZeroDivisionError):
        run(folder, methods={"typo": lambda *_: 1 / 0}, functions=[1], runs=99)
    assert repr(run(folder)).endswith("2 of 2 runs>")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"suite": "classic"}, "suite cec2013, not classic"),
        ({"budget": 1501}, "budget 1500, not 1501"),
        (
            {"methods": {"gfcs": "gfcs", "msacs": "msacs:memory=3"}},
            "msacs as msacs, not msacs:memory=3",
        ),
        ({"methods": {"gfcs": origin}}, "method gfcs as gfcs, not callable origin"),
        ({"seed": 1}, "seed 0, not 1"),
        ({"ioh": True}, "ioh false, not true"),
    ],
)
def test_other_settings_are_refused_and_change_nothing(folder, changes, message):
    with pytest.raises(ValueError, match=f"other settings: .*{message}; use a new folder$"):
        run(folder, **changes)
    assert contents(folder) == contents(SAMPLE)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:-1],
        lambda data: data[:-200],
        lambda data: data[:100] + bytes(50) + data[150:],
        lambda data: data + data,
        lambda data: data.replace(b'"errors":[', b'"errors":[0,'),
        lambda data: b"[]\n\xff\n\n" + data.replace(b"\n", b"\r\n"),
    ],
)
def test_damaged_runs_are_made_again(folder, fresh, damage):
    (folder / "runs.jsonl").write_bytes(damage((SAMPLE / "runs.jsonl").read_bytes()))
    run(folder)
    assert contents(folder) == contents(fresh)


@pytest.mark.parametrize("read", [run, experiments.load])
def test_an_unreadable_line_is_named_once(folder, read, caplog):
    (folder / "runs.jsonl").write_bytes((SAMPLE / "runs.jsonl").read_bytes()[:-200])
    read(folder)
    assert caplog.text.count("runs.jsonl has 1 unreadable line(s), the first being line 2") == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 3', "format version 3"),
        ("{", "", "damaged"),
        ("[11]", "[99]", "damaged"),
        ('"runs": 1', '"runs": 1e12', "damaged"),
    ],
)
def test_settings_that_cannot_be_read_are_refused(folder, old, new, message):
    path = folder / "experiment.json"
    path.write_text(path.read_text().replace(old, new))
    for attempt in (run, experiments.load):
        with pytest.raises(ValueError, match=message):
            attempt(folder)


def test_runs_are_not_dropped_when_the_settings_were_edited(folder):
    path = folder / "experiment.json"
    path.write_text(path.read_text().replace('"seed": 0', '"seed": 1'))
    with pytest.raises(ValueError, match=r"line 1 of .* is not a run of its experiment\.json"):
        run(folder, seed=1)
    assert contents(folder)["runs.jsonl"] == contents(SAMPLE)["runs.jsonl"]


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(ValueError, match="holds other files"):
        run(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["summary.csv"]
