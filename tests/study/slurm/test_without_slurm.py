"""What needs no cluster."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

SAMPLE = Path(__file__).parents[2] / "data/slurm-job-v1"


def test_a_finished_job_of_version_1_is_collected(study, monkeypatch):
    parameters = "x = { low = 0, high = 1, start = 0.25 }"
    study.define(command=["echo", "{x}"], parameters=parameters, budget=1, tables="[slurm]")
    monkeypatch.setenv("PATH", str(study.folder))
    study.refused("run")
    with closing(sqlite3.connect(study.folder / "study.sqlite")) as journal, journal:
        journal.execute("UPDATE study SET ticket = '0123456789abcdef'")
    shutil.copytree(SAMPLE, study.folder / "study.trials", dirs_exist_ok=True)
    study.ok("run")
    assert (study.status()["fun"], study.status()["jobs"]) == (0.25, [])


@pytest.mark.parametrize("option", ["--array=1-4", "-a1", "--wait", "--chdir=/", "-Mother"])
def test_options_that_would_lose_the_job_are_refused(study, option):
    study.define("echo $1", tables=f"[slurm]\noptions = ['--wait-all-nodes=1', '{option}']")
    assert f"[slurm] options can't have {option[:2]}" in study.refused("run")


def test_a_machine_without_sbatch(study, monkeypatch):
    study.define("echo $1", tables="[slurm]")
    monkeypatch.setenv("PATH", str(study.folder))
    assert "needs sbatch, which is not on PATH" in study.refused("run")
    assert study.status()["jobs"] == []
    assert study.ok("cancel").out == "cancelled 0 jobs\n"


def test_a_queue_and_a_scheduler_exclude_each_other(study):
    study.define("echo $1", tables="[slurm]")
    assert "can't also use --scheduler" in study.refused("run", "--scheduler", "unused")
