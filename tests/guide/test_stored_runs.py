"""Runs that were stored in mid-search, with each version of the guide's state, go on."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from mid_run import BUDGET, RUNS, asked, results
from studies import Workbench

import cuckoopt

DATA = Path(__file__).parents[1] / "data"
VERSIONS = sorted((DATA / "guided").iterdir())
# What a whole run reaches: for the front, in its first objective.
REACHED = {"limits": 6.25, "calibration": 0.0061, "front": 0.01, "noise": 0.03, "choices": 1.01}


def listed(folder, name, kind):
    listing = json.loads((folder / "told.json").read_text())[name][kind]
    return ({int(id_): params for id_, params in listing[key].items()} for key in listing)


def check_results(trials, name, told):
    for id_, params in told.items():
        row = trials["id"].tolist().index(id_)
        for column, value in (params | RUNS[name][0](**params)).items():
            assert np.array_equal(trials[column][row], value)


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
@pytest.mark.parametrize("name", RUNS)
def test_a_checkpoint_opens_whole_and_goes_on(folder, name):
    told, pending = listed(folder, name, "checkpoint")
    optimizer = cuckoopt.load(folder / f"{name}.ckpt")
    assert {trial.id: trial.params for trial in optimizer.pending} == pending
    assert len(optimizer.trials) == len(told)
    while batch := optimizer.pending or optimizer.ask(1):
        optimizer.tell(batch, [RUNS[name][0](**trial.params) for trial in batch])
    check_results(optimizer.trials, name, told | pending)
    result = optimizer.result
    assert (result.nfev, result.success) == (BUDGET, True)
    assert (optimizer.trials["f"].min() if name == "front" else result.fun) < REACHED[name]


@pytest.mark.parametrize("folder", VERSIONS[:1], ids=lambda folder: folder.name)
@pytest.mark.parametrize("name", RUNS)
def test_a_study_opens_whole_and_goes_on(folder, name, tmp_path):
    told, pending = listed(folder, name, "study")
    study = Workbench(tmp_path)
    for suffix in (".toml", ".sqlite"):
        shutil.copy(folder / f"{name}{suffix}", study.path.with_suffix(suffix))
    assert asked(study.ok("ask", "--pending").out) == pending
    study.tell(results(name, pending))
    more = asked(study.ok("ask", "-n", 2).out)
    study.tell(results(name, more))
    trials = cuckoopt.read_trials(study.path)
    assert len(trials) == len(told) + len(pending) + 2
    check_results(trials, name, told | pending | more)


def test_a_noisy_run_that_has_ended_keeps_its_answer():
    result = cuckoopt.load(DATA / "noise-ended-v2.ckpt").result
    assert result.x.tolist() == [0.03924337620195468, 0.004440406662164798]
    assert result.fun == pytest.approx(-0.04558030797541714, rel=1e-12)
