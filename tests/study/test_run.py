import json
import sys

import pytest
from studies import alive, rows, wait_for

import cuckoopt

WAIT = "until [ -e ../../go ]; do sleep 0.05; done"


def test_a_run_equals_minimize(study, tmp_path, monkeypatch):
    study.define("case $1 in 0.[23]*) exit 1;; esac; echo log; echo $1", budget=60, method="gfcs")
    monkeypatch.chdir(tmp_path)
    study.path = study.path.relative_to(tmp_path)
    reply = study.ok("run")
    seen = []

    def objective(params):
        seen.append(params["x"])
        return None if 0.2 <= params["x"] < 0.4 else params["x"]

    expected = cuckoopt.minimize(objective, {"x": (0, 1)}, budget=60, method="gfcs", seed=1)
    assert [float(row["x"]) for row in study.trials()] == seen
    assert study.status()["nfail"] == expected.nfail > 0
    assert f"best value    {expected.fun}\n" in reply.out
    assert f"best {expected.fun:.8g}" in reply.err
    assert study.ok("run").out == reply.out
    assert study.numbers("calls") == [n for n, x in enumerate(seen) if x not in seen[:n]]


def test_the_program_gets_its_parameters_in_its_own_folder(study):
    choice = "a b; $(touch ../../hacked) {x} 'é\"\n*"
    parameters = f"x = {{ low = 0, high = 1 }}\nc = {{ choices = {json.dumps([choice])} }}"
    script = '#!/bin/sh\ncat > stdin; printf %s "$2" > choice; echo $# $1 >&2; echo 1\n'
    study.define(command=["sim", "{x}", "{c}"], parameters=parameters, budget=2)
    (study.folder / "sim").write_text(script)
    (study.folder / "sim").chmod(0o755)
    study.ok("run")
    for row in study.trials():
        folder = study.folder / f"study.trials/{int(row['id']):06}"
        assert json.loads((folder / "stdin").read_text()) == {"x": float(row["x"]), "c": choice}
        assert (folder / "choice").read_bytes() == choice.encode()
        assert (folder / "stderr.txt").read_text() == f"2 {row['x']}\n"
        assert (folder / "stdout.txt").read_text() == "1\n"


def test_each_failure_is_recorded_with_its_reason(study):
    script = """case $n in
        0) echo 1; echo =bad mesh >&2; exit 3;;
        1) echo done;;
        2) kill -SEGV $$;;
        3) rm -r "$PWD"; echo 5;;
        4) echo '{"value": 1, "violation": 2}';;
    esac"""
    study.define(script, budget=6).ok("run")
    assert [(row["value"], row["reason"].partition(": expected")[0]) for row in study.trials()] == [
        ("nan", "exit status 3: =bad mesh"),
        ("nan", "unreadable result 'done'"),
        ("nan", "killed by signal 11 (Segmentation fault)"),
        ("5.0", ""),
        ("1.0", ""),
        ("nan", "no result: the program printed nothing"),
    ]
    assert (study.status()["fun"], study.status()["nfail"]) == (5, 4)


def test_workers_run_together_and_none_waits_for_the_slowest(study):
    script = """case $n in
        0) until [ -e ../../go ]; do sleep 0.05; done;;
        39) touch ../../go;;
    esac; echo $1"""
    study.define(script, workers=2, budget=40, timeout=100).ok("run")
    assert (study.status()["nfev"], study.status()["nfail"]) == (40, 0)


def test_a_timeout_ends_the_whole_tree(study):
    script = """trap '' TERM
        (setsid sleep 600 & echo $! >> ../../pids)
        env -i sleep 600 & echo $! $$ >> ../../pids
        wait"""
    study.define(script, budget=1, timeout=2)
    assert "Trial 0: timeout (2 s)" in study.refused("run")
    assert len(study.numbers("pids")) == 3
    assert alive(study.numbers("pids")) == []


def test_the_target_ends_the_run(study):
    study.define("echo $((5 - n))", target=2).ok("run")
    assert (study.status()["message"], study.numbers("calls")) == (
        "the target is reached",
        [0, 1, 2, 3],
    )


@pytest.mark.parametrize(
    ("content", "mode", "hint"),
    [
        (None, 0, "not found on PATH or beside the study file"),
        ("#!/bin/sh\n", 0o644, "make it executable"),
        ("#!/bin/sh\r\n", 0o755, "Windows ending"),
    ],
)
def test_a_command_that_cannot_start_records_nothing(study, content, mode, hint):
    study.define(command=["solver-x"])
    if content:
        (study.folder / "solver-x").write_bytes(content.encode())
        (study.folder / "solver-x").chmod(mode)
    assert hint in study.refused("run")
    assert study.status()["nfev"] == 0


def test_a_broken_program_costs_no_budget(study):
    study.define("echo no licence >&2; exit 1", budget=30)
    for _ in range(2):
        assert "Trial 9: exit status 1: no licence" in study.refused("run")
    assert study.numbers("calls") == [*range(10)] * 2
    assert study.status()["last_failure"] == {"id": 9, "reason": "exit status 1: no licence"}
    study.script("echo $1")
    study.ok("run")
    mended = study.trials()
    study.path.with_suffix(".sqlite").unlink()
    study.ok("run")
    assert mended == study.trials()
    assert (study.status()["nfev"], study.status()["nfail"]) == (30, 0)


def test_parameters_may_change_while_nothing_has_worked(study):
    study.define("[ $1 = 2.0 ] && echo 1", budget=3).refused("run")
    study.define("[ $1 = 2.0 ] && echo 1", "x = { low = 2, high = 2 }", budget=3).ok("run")
    assert [row["status"] for row in study.trials()] == ["ok"] * 3


def test_keep_going_counts_the_failures(study):
    study.define("[ $n -ge 14 ] && echo 1", budget=16).refused("run")
    study.ok("run", "--keep-going")
    assert (study.status()["nfail"], study.numbers("calls")) == (14, list(range(16)))


def test_a_program_that_breaks_later_does_not_burn_the_budget(study):
    study.define("[ $n = 0 ] && echo 1", budget=1000)
    assert "100 trials in a row failed" in study("run").err
    assert "10 trials in a row failed" in study("run").err
    assert study.status()["nfail"] == 110


def test_a_raised_budget_continues_and_other_changes_are_named(study):
    study.define("echo $1", seed=..., budget=3).ok("run")
    study.define("echo $1", seed=..., method=..., budget=5).ok("run")
    assert study.numbers("calls") == list(range(5))
    for change, message in [
        ({"parameters": "x = { low = 0, high = 2 }"}, "'x' was Real(low=0.0, high=1.0"),
        ({"maximize": True}, "maximize was False, and now is True"),
        ({"budget": 4}, "budget was 5"),
    ]:
        study.define("echo $1", **{"seed": ..., "budget": 5} | change)
        assert message in study.refused("run")
        assert message in study.refused("ask")
        assert message in study.ok("export").err
        assert len(study.trials()) == 5


def test_others_work_beside_a_run(study):
    study.define(f"[ $n = 0 ] || {WAIT}; echo 5", budget=6)
    runner = study.start("run")
    wait_for(lambda: study.numbers("calls") == [0, 1])
    assert "already running" in study.refused("run")
    assert [study.status()[key] for key in ("running", "nfev", "pending")] == [True, 1, 1]
    asked = study.ok("ask", "-n", 2).out
    assert study.ok("ask", "--pending").out == asked
    study.tell("id,x,value\n1,,4\n2,,3\n,0.5,-1\n")
    (study.folder / "go").touch()
    errors = runner.communicate()[1]
    assert "trial 1 was told while it ran" in errors
    assert "wait for `tell`" in errors
    assert (runner.returncode, study.numbers("calls")) == (0, [0, 1, 4, 5])
    values = {row["id"]: row["value"] for row in study.trials()}
    assert values == {"0": "5.0", "1": "4.0", "2": "3.0", "3": "", "": "-1.0"} | dict.fromkeys(
        "45", "5.0"
    )
    assert [row["id"] for row in rows(study.ok("ask", "--pending").out)] == ["3"]
    assert (study.status()["fun"], study.status()["running"]) == (-1, False)


def test_the_example_finds_a_safe_jib(study, pytestconfig, monkeypatch):
    examples = pytestconfig.rootpath / "docs/examples"
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(examples)
    from jib import analyse

    from cuckoopt._study.definition.study import read_study

    search = read_study(examples / "jib.toml").new_search()
    while not search.done:
        for trial in search.ask(1):
            search.tell(trial, analyse(**trial.params))
    assert search.result.success
    assert search.result.fun < 230


def test_an_output_file_that_all_trials_would_share_gets_one_warning(study):
    study.define('echo $1 | tee "$2"', command=["sh", "sim.sh", "{x}", "out"])
    assert "warning" not in study.ok("run").err
    (study.folder / "out").touch()
    study.define(command=["sh", "sim.sh", "{x}", "out"], budget=20)
    assert study.ok("run").err.count("warning: out has changed, and all trials share it") == 1
