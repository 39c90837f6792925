"""Starting and ending a study's programs, in ways that every system has."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest
from studies import alive, wait_for

from cuckoopt._base.platform import WINDOWS, batch_line
from cuckoopt._cli import stopping_on_signals

on_windows = pytest.mark.skipif(not WINDOWS, reason="it needs Windows")

TEXTS = [
    *("plain", "two words", "", "a&b", "x|y > z", "!x!", "^(;,=)"),
    *('say "hi" & echo > hacked', "C:\\a b\\", 'back\\"slash', "é ü 日本"),
]
ECHO = "import json, sys; json.dump(sys.argv[1:], open('got.json', 'w')); print(1)"
# After the first two trials it waits for a file, with a grandchild whose parent has gone.
SOLVER = """
import os, pathlib, subprocess, sys, time
top = pathlib.Path("../..")
if sys.argv[1] == "child":
    (top / f"{subprocess.Popen([sys.executable, __file__, 'orphan']).pid}.pid").touch()
elif sys.argv[1] == "orphan":
    time.sleep(600)
else:
    if int(pathlib.Path.cwd().name) >= 2 and not (top / "go").exists():
        subprocess.run([sys.executable, __file__, "child"])
        (top / f"{os.getpid()}.pid").touch()
        time.sleep(600)
    print(sys.argv[1])
"""
PRESS_CTRL_C = """
import ctypes, sys
kernel = ctypes.windll.kernel32
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1])) and kernel.SetConsoleCtrlHandler(None, True)
assert kernel.GenerateConsoleCtrlEvent(0, 0)
"""


def define_solver(study, **keys):
    (study.folder / "solver.py").write_text(SOLVER)
    return study.define(command=["{python}", "solver.py", "{x}"], **keys)


def pids_of(study):
    return [int(path.stem) for path in study.folder.glob("*.pid")]


def arguments_given(study):
    return json.loads((study.trial_folder(0) / "got.json").read_bytes())


def interrupt(runner):
    if WINDOWS:
        subprocess.run([sys.executable, "-c", PRESS_CTRL_C, str(runner.pid)], check=True)
    else:
        runner.send_signal(signal.SIGINT)


@pytest.mark.parametrize("stop", [subprocess.Popen.kill, interrupt], ids=["kill", "interrupt"])
def test_a_stopped_study_leaves_no_process_and_resumes(study, stop):
    define_solver(study, budget=5, workers=2)
    own_console = {"creationflags": subprocess.CREATE_NO_WINDOW} if WINDOWS else {}
    runner = study.start("run", **own_console)
    wait_for(lambda: len(pids_of(study)) == 4)
    assert len(alive(pids_of(study))) == 4
    assert study.status()["running"]
    assert "is already running" in study.refused("run")
    stop(runner)
    errors = runner.communicate()[1]
    assert ("the same command resumes" in errors) == (stop is interrupt)
    wait_for(lambda: not alive(pids_of(study)))
    assert (study.status()["nfev"], study.status()["running"]) == (2, False)

    (study.folder / "go").touch()
    study.ok("run")
    assert [row["value"] for row in study.trials()] == [row["x"] for row in study.trials()]
    attempts = sorted(path.name for path in study.folder.glob("study.trials/*.attempt-*"))
    assert attempts == ["000002.attempt-1", "000003.attempt-1"]


@on_windows
def test_ctrl_break_stops_as_ctrl_c_does(capsys):
    with pytest.raises(SystemExit), stopping_on_signals():
        signal.raise_signal(signal.SIGBREAK)
    assert "the same command resumes" in capsys.readouterr().err


def test_a_timeout_ends_the_whole_tree(study):
    started = time.monotonic()
    subprocess.run([sys.executable, "-c", "import subprocess"], check=True)
    timeout = round(1 + 10 * (time.monotonic() - started))
    define_solver(study, budget=3, timeout=timeout).ok("run")
    assert study.trials()[2]["reason"] == f"timeout ({timeout} s)"
    assert (len(pids_of(study)), alive(pids_of(study))) == (2, [])


def test_an_argument_stays_one_argument(study):
    study.define(command=["{python}", "-c", ECHO, *TEXTS, "%PATH%"], budget=1).ok("run")
    assert arguments_given(study) == [*TEXTS, "%PATH%"]


@on_windows
@pytest.mark.parametrize("where", ["beside the study", "on PATH", "in the trial's folder"])
def test_a_batch_file_is_found_and_gets_its_arguments_as_text(study, where, monkeypatch):
    folder = study.folder / "a & b" if where == "on PATH" else study.folder
    folder.mkdir(exist_ok=True)
    (folder / "solve.bat").write_text('@"%PYTHON%" -c "%CODE%" %*\n')
    monkeypatch.setenv("PATH", str(study.folder / "a & b"), prepend=os.pathsep)
    files = ["solve.bat"] if where == "in the trial's folder" else []
    tables = f"[env]\nPYTHON = '{sys.executable}'\nCODE = \"{ECHO}\""
    study.define(command=[*(files or ["solve"]), *TEXTS], files=files, budget=1, tables=tables)
    study.ok("run")
    assert arguments_given(study) == TEXTS


@on_windows
def test_a_crash_is_named(study):
    code = "import ctypes; ctypes.windll.kernel32.ExitProcess(0xC0000005)"
    study.define(command=["{python}", "-c", code], budget=1)
    assert "exit status 0xC0000005" in study.refused("run")


def test_the_line_for_a_batch_file():
    line = batch_line(["C:\\x\\a.bat", "-1.5", "a&b", 'q"', "d e\\", ""])
    assert line.endswith('/c ""C:\\x\\a.bat" -1.5 "a&b" "q""" "d e\\\\" """')


@pytest.mark.parametrize("text", ["%PATH%", "one\ntwo"])
def test_what_cmd_would_change_is_refused(text):
    with pytest.raises(ValueError, match="a batch file can't be given"):
        batch_line(["a.bat", text])


def test_a_pipe_gets_utf8_with_whole_lines(study):
    study.define(parameters='c = { choices = ["日本", "日本é"] }', budget=2)
    lines = study.start("ask", "-n", "2", encoding=None).communicate()[0].decode().splitlines()
    assert [line.split(",")[1][:2] for line in lines[1:]] == ["日本", "日本"]
