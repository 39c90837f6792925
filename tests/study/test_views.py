"""status and export."""

import dataclasses
import json
import os
import pty
import sys
import termios
from contextlib import suppress

import numpy as np
import pytest

from cuckoopt import Result

PARAMETERS = """x = { low = 1, high = 50, log = true }
'$a^$' = { choices = ['$\\bad{$', "=1+1"] }"""


@pytest.fixture
def told(study):
    study.define(parameters=PARAMETERS, maximize=True).ok("ask", "-n", 6)
    study.tell("id,value,violation\n3,2,0\n4,1e308,1\n")
    study.tell("id,value\n0,failed\n1,1e-11\n2,5\n")
    return study


def test_status_has_the_fields_of_a_result(told):
    status = told.status()
    assert status.keys() >= {field.name for field in dataclasses.fields(Result)}
    assert (status["fun"], status["nfev"], status["nfail"], status["success"]) == (5, 5, 1, True)
    assert "5 of 12 (1 failed, 1 pending)" in told.ok("status").out


def test_the_ioh_folder_has_the_results_in_their_order(told):
    folder = told.folder / "log"
    assert told.ok("export", "--ioh", folder).out == f"{folder}\n"
    (index,) = folder.glob("*.json")
    meta = json.loads(index.read_text())
    (scenario,) = meta["scenarios"]
    best = scenario["runs"][0]["best"]
    assert (meta["function_name"], meta["maximization"]) == ("study", True)
    assert (best["evals"], best["y"]) == (5, 5)
    table = np.loadtxt(folder / scenario["path"], skiprows=1)
    assert table[:, 1].tolist() == [2, -np.inf, -np.inf, 1e-11, 5]
    assert told.ok("export", "--ioh", folder).out == f"{folder}-1\n"


def test_nothing_to_show_is_said(study):
    study.define()
    assert "nothing to log" in study.refused("export", "--ioh", study.folder / "log")


def test_a_terminal_gets_a_bar_with_the_best_value(study):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    study.define("echo $((9 - n))", budget=3).start("run", stderr=terminal)
    os.close(terminal)
    shown = b""
    with suppress(OSError), open(screen, "rb", buffering=0) as file:  # noqa: PTH123
        while chunk := file.read(4096):
            shown += chunk
    assert b"3/3" in shown
    assert b"best 7" in shown


def test_an_infinite_violation_leaves_the_json_valid(study):
    study.define().tell("x,value,violation\n0.5,1,inf\n")
    assert study.status()["violation"] == sys.float_info.max
