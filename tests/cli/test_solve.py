import dataclasses
import json
import os
import pty
import shlex
import subprocess
import sys
import termios

import pytest

import cuckoopt
from cuckoopt._cli import main

COMMAND = [sys.executable, "-m", "cuckoopt", "solve"]


def test_json_is_the_result_of_the_same_run_from_python(capsys):
    arguments = "cec2013:11 --dim 10 --method GFCS --budget 2e3 --seed 4 --option growth=0.1 --json"
    assert main(["solve", *arguments.split()]) == 0
    out, err = capsys.readouterr()
    result = cuckoopt.minimize(
        cuckoopt.cec2013(11, 10), budget=2000, method="gfcs", seed=4, growth=0.1
    )
    fields = dataclasses.asdict(result)
    assert json.loads(out) == fields | {"x": result.x.tolist(), "error": result.fun + 400}
    assert err == ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("cec2013:29", "from 1 to 28"),
        ("cec2013:1 --dim 3", "dimensions 2, 5"),
        ("sphere", "unknown problem"),
        ("classic:1 --method pso", "unknown method"),
        ("classic:1 --budget many", "not a whole number"),
        ("classic:1 --budget 0", "budget must be"),
        ("classic:1 --seed -1", "seed must be"),
        ("classic:1 --option speed=9", "unknown option"),
        ("classic:1 --option budget=9", "not an option"),
        ("classic:1 --option pa", "NAME=VALUE"),
        ("", "required"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(arguments, message, capsys):
    with pytest.raises(SystemExit) as stopped:
        main(["solve", *arguments.split()])
    out, err = capsys.readouterr()
    assert (stopped.value.code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    arguments = ["classic:1", "--budget", "500", "--method", "cs"]
    out = subprocess.check_output([*COMMAND, *arguments], stderr=theirs, text=True)
    os.close(theirs)
    assert b"500/500" in os.read(ours, 10_000)
    os.close(ours)
    assert "evaluations  500" in out


def test_a_refused_run_leaves_no_folder(tmp_path):
    with pytest.raises(SystemExit):
        main(["solve", "classic:1", "--method", "pso", "--ioh", str(tmp_path / "a" / "b" / "c")])
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("closed", ["<&- >&-", "2>&-"])
def test_a_closed_stream_is_the_null_device(closed):
    command = shlex.join([*COMMAND, "classic:1", "--budget", "50", "--method", "cs"])
    done = subprocess.run(f"{command} {closed}", shell=True, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert ("evaluations  50" in done.stdout) == (closed == "2>&-")
