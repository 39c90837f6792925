"""What needs no cluster."""

import pytest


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
