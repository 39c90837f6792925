import shutil
from pathlib import Path

import pytest

from cuckoopt import experiments

SAMPLE = Path(__file__).parents[1] / "data" / "experiment-v1"
SETTINGS = {"methods": "gfcs,msacs", "functions": [11], "dim": 2, "runs": 1, "budget": 1500}


def run(out, **changes):
    return experiments.run(out, workers=1, progress=False, **SETTINGS | changes)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*")}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "sample")


def test_version_1_is_read_and_written(tmp_path):
    made = run(tmp_path)
    assert contents(tmp_path) == contents(SAMPLE)
    assert experiments.load(SAMPLE).summary() == made.summary()


def test_a_folder_grows_to_more_runs(folder, tmp_path):
    run(folder, runs=3)
    run(tmp_path / "fresh", runs=3)
    assert contents(folder) == contents(tmp_path / "fresh")
    with pytest.raises(ValueError, match="runs 3, not 1"):
        run(folder)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"suite": "classic"}, "suite cec2013, not classic"),
        ({"functions": [11, 12]}, "functions 11, not 11,12"),
        ({"dim": 5}, "dim 2, not 5"),
        ({"budget": 1501}, "budget 1500, not 1501"),
        ({"methods": "gfcs"}, "methods gfcs,msacs, not gfcs"),
        ({"methods": {"gfcs": "gfcs", "msacs": "msacs:memory=3"}}, "not gfcs,msacs:memory=3"),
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
def test_damaged_runs_are_made_again(folder, damage):
    (folder / "runs.jsonl").write_bytes(damage((SAMPLE / "runs.jsonl").read_bytes()))
    run(folder)
    assert contents(folder) == contents(SAMPLE)


@pytest.mark.parametrize("read", [run, experiments.load])
def test_an_unreadable_line_is_named_once(folder, read, caplog):
    (folder / "runs.jsonl").write_bytes((SAMPLE / "runs.jsonl").read_bytes()[:-200])
    read(folder)
    assert caplog.text.count("runs.jsonl has 1 unreadable line(s), the first being line 2") == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "format version 2"),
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
