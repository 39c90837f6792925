import sqlite3
from contextlib import closing

import pytest
from studies import wait_for

import cuckoopt
from cuckoopt._study.paths import Paths


def test_a_running_study_is_read_while_its_journal_is_being_written(study):
    runner = study.define("[ $n -lt 3 ] || exec sleep 600; echo $1").start("run")
    wait_for(lambda: len(study.numbers("calls")) == 4)
    journal = study.path.with_suffix(".sqlite")
    with closing(sqlite3.connect(journal, isolation_level=None)) as writer:
        writer.execute("BEGIN EXCLUSIVE")
        trials = cuckoopt.read_trials(study.path)
    assert trials["id"].tolist() == cuckoopt.read_trials(journal)["id"].tolist() == [0, 1, 2]
    assert trials["value"].tolist() == trials["x"].tolist()
    folders = [Paths(study.path).existing_folder(n) for n in (2, 9)]
    assert folders == [study.trial_folder(2), None]
    runner.terminate()


def test_a_study_that_never_worked_shows_its_failures(study):
    assert len(cuckoopt.read_trials(study.define("echo no licence; exit 1", budget=2).path)) == 0
    study.refused("run")
    before = study.path.with_suffix(".sqlite").read_bytes()
    assert cuckoopt.read_trials(study.path)["reason"].tolist() == ["exit status 1: no licence"] * 2
    assert study.path.with_suffix(".sqlite").read_bytes() == before


def test_a_checkpoint_is_read(tmp_path):
    path = tmp_path / "run.ckpt"
    with pytest.raises(FileNotFoundError):
        cuckoopt.read_trials(path)
    result = cuckoopt.minimize(sum, [(0, 1)], budget=9, checkpoint=path)
    assert cuckoopt.read_trials(str(path))["value"].min() == result.fun
