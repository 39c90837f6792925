"""`cuckoopt solve --ioh`."""

import json

import pytest
from ioh_folders import read_runs

from cuckoopt._cli import main

SOLVE = ["solve", "cec2013:11", "--dim", "2", "--method", "gfcs", "--budget", "500", "--json"]


def test_it_logs_the_run_and_says_where(tmp_path, capsys):
    for folder in ("log", "log-1"):
        assert main([*SOLVE, "--ioh", str(tmp_path / "log")]) == 0
        output, messages = capsys.readouterr()
        assert messages == f"cuckoopt: the log is in {tmp_path / folder}\n"
        result, (run,) = json.loads(output), read_runs(tmp_path / folder)
        assert (run.evals, run.best_y, run.entry["seed"]) == (500, result["error"], result["seed"])


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (["--ioh", "log", "--method", "swarm"], "swarm"),
        (["--ioh", "empty", "--method", "swarm"], "swarm"),
        (["--ioh", "file/log"], "file/log: Not a directory"),
        (["--ioh", ""], "needs a name"),
    ],
)
def test_a_mistake_is_one_line_and_changes_nothing(tmp_path, monkeypatch, capsys, mistake, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    (tmp_path / "empty").mkdir()
    with pytest.raises(SystemExit, match="2"):
        main([*SOLVE, *mistake])
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["empty", "file"]
