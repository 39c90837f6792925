"""A real one-node Slurm for each process of pytest, and a study that runs on it."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from studies import wait_for

from cuckoopt._study.program.slurm import watcher

TOOL = Path(__file__).parents[3] / "tools/slurm"


class Cluster:
    def __init__(self, folder):
        self.folder = folder

    def tool(self, action):
        subprocess.run([TOOL, action, self.folder], check=True)

    def __call__(self, *command):
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    def queue(self, states="pending,running,completing"):
        return self("squeue", "--noheader", "--format=%i", f"--states={states}").split()

    def running(self, study, count=1):
        """The jobs' numbers in order, once so many of the study's programs have started."""
        wait_for(lambda: len(study.numbers("calls")) >= count)
        return sorted(self.queue("running"), key=int)

    def drain(self):
        wait_for(lambda: not self.queue(), pause=0.2)

    def folders_of_jobs(self, study):
        """One for each job that was ever submitted, once it has ended.

        Left out is one that the controller lost by being stopped, for which it blames the node.
        """
        self.drain()
        log = (self.folder / "jobs.log").read_text(encoding="utf-8")
        prefix = f"WorkDir={study.folder}/study.trials/"
        jobs = [line for line in log.splitlines() if prefix in line and "=NODE_FAIL" not in line]
        return sorted(line.partition(prefix)[2].split()[0] for line in jobs)


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    if not os.environ.get("CUCKOOPT_TEST_SLURM"):
        pytest.skip("it starts Slurm; as root, set CUCKOOPT_TEST_SLURM=1")
    cluster = Cluster(tmp_path_factory.mktemp("slurm"))
    cluster.tool("start")
    yield cluster
    cluster.tool("stop")


@pytest.fixture
def slurm(cluster, study, monkeypatch):
    monkeypatch.setenv("SLURM_CONF", str(cluster.folder / "slurm.conf"))
    monkeypatch.setattr(watcher, "SECONDS_BETWEEN_POLLS", 2)
    monkeypatch.setattr(watcher, "SECONDS_BETWEEN_URGENT_POLLS", 0.5)
    yield cluster
    for process in study.processes:
        process.kill()
    cluster("scancel", "--user=root")
    cluster.drain()


@pytest.fixture
def wrap(tmp_path, monkeypatch):
    """Puts a script in front of one of Slurm's commands. "$real" is the command itself."""
    folder = tmp_path / "bin"
    folder.mkdir()
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")

    def wrap(name, script):
        (folder / name).unlink(missing_ok=True)
        draft = folder / "draft"
        draft.write_text(f"#!/bin/sh\nreal={shutil.which(name)}\n{script}\n")
        draft.chmod(0o755)
        return draft.rename(folder / name)

    return wrap
