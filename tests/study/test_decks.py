"""Studies with templates, files, outputs and a goal."""

import json
import os

import pytest
from studies import SOLVER, rows

import cuckoopt


def test_a_deck_and_a_goal_need_no_wrapper(study):
    reply = study.define_deck(budget=20).ok("run")
    trials, status = study.trials(), study.status()
    assert trials[0]["x"] == "0.75"
    for row in trials:
        x = float(row["x"])
        deck = study.trial_folder(row["id"]) / "deck.in"
        assert (len(deck.read_text()), float(deck.read_text())) == (7, x)
        assert (float(row["mass"]), float(row["sag"])) == pytest.approx((2 * x, 1 - x))
        assert row["feasible"] == json.dumps(float(row["sag"]) <= 0.6)
    best = min((row for row in trials if row["feasible"] == "true"), key=lambda r: float(r["mass"]))
    folder = study.trial_folder(best["id"])
    assert (status["id"], status["folder"]) == (int(best["id"]), str(folder))
    assert status["outputs"] == {name: float(best[name]) for name in ("mass", "sag")}
    assert status["margins"] == {"sag <= 0.6": pytest.approx(0.6 - float(best["sag"]))}
    assert f"{best['id']}, in {folder}\n" in reply.out
    assert reply.err.endswith(f"(trial {best['id']}, in {folder})\n")
    assert f"sag <= 0.6  met, with {0.6 - float(best['sag']):.4g} to spare" in reply.out
    assert study.tell(study.ok("export").out) == "recorded 0 results; 20 already recorded\n"


def test_the_ioh_log_has_the_outputs(study):
    study.define_deck(budget=2).ok("run")
    study.ok("export", "--ioh", study.folder / "log")
    (table,) = study.folder.glob("log/*/*.dat")
    names, start, _ = map(str.split, table.read_text().splitlines())
    assert float(start[names.index("sag")]) == 0.25


def test_files_are_copies_and_never_hold_an_old_result(study, tmp_path):
    (study.folder / "case/mesh").mkdir(parents=True)
    for name, text in {
        "case/mesh/n": "1",
        "case/out": "9",
        "case/in": "@x@",
        "../lib": "2",
    }.items():
        (study.folder / name).write_text(text)
    (study.folder / "case/link").symlink_to(tmp_path / "lib")
    (study.folder / "go").write_text(
        "#!/bin/sh\ncat lib case/link $1/n >&2; echo 3 > case/link; echo 4 > $1/n\n"
        "case $PWD in *1) cp case/in case/out;; esac"
    )
    (study.folder / "go").chmod(0o555)
    study.define(
        command=["./go", "case/mesh"],
        files=["go", "case", "../lib"],
        templates="case/in",
        budget=2,
        tables='[outputs]\nvalue = { file = "case/out", column = 1 }',
    ).ok("run")
    stale, fresh = study.trials()
    assert stale["reason"] == "no value in case/out: there is no such file: 221"
    assert fresh["value"] == fresh["x"]
    assert [(study.folder / name).read_text() for name in ("../lib", "case/mesh/n")] == ["2", "1"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"files": ["."]}, "can't be copied into a trial's folder"),
        ({"files": ["sub/../.."]}, "can't be copied into a trial's folder"),
        ({"files": ["loop"]}, "copied into itself"),
        ({"files": ["none.lib"]}, "none.lib: No such file"),
        ({"files": ["pipe"]}, "not a plain file"),
        ({"files": ["stdout.txt"]}, "has a stdout.txt of its own"),
        ({"files": ["../deck.in"]}, "would both be deck.in"),
        ({"files": ["out.dat"]}, "an old result could pass for a new one"),
        ({"templates": ["none.in"]}, "the template none.in: there is no such file"),
        ({"templates": [1]}, "templates must be text in quotes, or a list"),
        ({"marker": "x"}, "marker must be punctuation"),
        ({"parameters": "y = { low = 0, high = 1 }"}, "line 1 has @x:6@, which is not a parameter"),
        ({"parameters": "x = { low = 0, high = 1, start = 2 }"}, "outside the bounds"),
        ({"constraints": ["x <= 0.5"]}, "the start breaks the constraint 'x <= 0.5'"),
        ({"constraints": ["sagg <= 1"]}, "did you mean 'sag'"),
        ({"tables": '[outputs]\nsag = { file = "../out.dat" }'}, "outside the trial's folder"),
        ({"tables": "[outputs]\nsag = { pattern = 'sag' }"}, "needs one group"),
        ({"tables": '[outputs]\nsag = { pattern = "(\\S+)" }'}, "'single quotes'"),
        ({"tables": "[outputs]\nsag = { key = 'a', column = 1 }"}, "not both"),
        ({"tables": "[outputs]\nx = { column = 1 }"}, "has the name of a parameter"),
        ({"tables": "[outputs]\nobjective = 'mass'"}, "belongs above the line [outputs]"),
        ({"tables": "[data]\nd = { file = 'no.csv', column = 1 }"}, "[data] d, in no.csv"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_mistake_is_refused_before_any_trial(study, keys, message):
    (study.folder / "loop").symlink_to(".")
    os.mkfifo(study.folder / "pipe")
    assert message in study.define_deck(**keys).refused("run")
    assert not study.path.with_suffix(".trials").exists()


def test_a_parameter_that_is_used_nowhere_draws_a_warning(study):
    study.define_deck(parameters="x = { low = 0, high = 1 }\nz = { low = 0, high = 1 }", budget=1)
    assert "the parameter 'z' is in no template" in study.ok("run").err


def test_a_deck_that_is_not_listed_as_a_template_draws_a_warning(study):
    warning = "deck.in has @x:6@, which is filled in only if templates lists that file"
    assert warning in study.define_deck(templates=...)("run", "--check").err
    assert "warning" not in study.define_deck().ok("run", "--check").err
    wrapper = study.define("echo @x@ | sed s/@x@/$1/")  # which fills its own fields
    assert "warning" not in wrapper.ok("run", "--check").err


def test_a_check_shows_where_each_output_was_read(study):
    lines = [
        " ".join(line.split()) for line in study.define_deck().ok("run", "--check").out.split("\n")
    ]
    expected = [
        "x 0.75",
        "mass 1.5 stdout.txt, line 2, 1 value",
        "sag 0.25 out.dat, line 3, 1 value",
    ]
    assert {*expected, "sag <= 0.6 met, with 0.35 to spare"} <= set(lines)
    assert not study.path.with_suffix(".sqlite").exists()


@pytest.mark.parametrize(
    ("script", "fault"),
    [
        ("echo singular matrix; exit 3", "exit status 3"),
        ("echo singular matrix; echo mass = 1 | tee out.dat", "nothing matches the pattern"),
    ],
)
def test_a_failure_comes_with_the_solvers_own_words(study, script, fault):
    study.define_deck(script, budget=1)
    check = study("run", "--check")
    assert (check.status, fault in check.err) == (2, True)
    assert "the end of stdout.txt\n  singular matrix\n" in check.out
    message = study.refused("run")
    assert (fault in message, "singular matrix" in message) == (True, True)


def test_a_trial_without_one_output_keeps_the_others(study):
    study.define_deck(SOLVER + "\n[ $n != 1 ] || echo 'mass = *****'", budget=3).ok("run")
    row = study.trials()[1]
    assert (row["status"], row["mass"]) == ("failed", "nan")
    assert float(row["sag"]) == pytest.approx(1 - float(row["x"]))


def test_an_array_of_another_length_fails_only_a_trial_that_needs_it(study):
    script = """case $n in 0|2) c=1,2;; *) c=1,2,$1;; esac
        echo "{\\"curve\\": [$c], \\"log\\": [$(seq -s, 0 $n)], \\"status\\": \\"fine\\"}" """
    tables = "[data]\ngauge = [1, 2, 0.5]"
    study.define(script, objective="sum((curve - gauge)**2)", tables=tables, budget=4).ok("run")
    trials = study.trials()
    assert [row["status"] for row in trials] == ["failed", "ok", "failed", "ok"]
    assert "'curve' is an array of 2, 'gauge' is an array of 3" in trials[2]["reason"]
    assert (trials[3]["curve[2]"], trials[3]["status of program"]) == (trials[3]["x"], "fine")
    assert float(trials[3]["objective"]) == pytest.approx((float(trials[3]["x"]) - 0.5) ** 2)
    assert study.tell(study.ok("export").out) == "recorded 0 results; 4 already recorded\n"


def test_constraints_that_nothing_uses_are_kept_with_a_warning(study):
    reply = study.define("""echo '{"value": 1.5, "constraints": [3, 2]}'""", budget=2).ok("run")
    assert reply.err.count("'constraints' is kept, but no constraint uses it") == 1
    assert study.status()["outputs"] == {"value": 1.5, "constraints": [3, 2]}


def test_steps_patience_and_max_time(study):
    stepped = "x = { low = 0, high = 100, step = 0.25 }"
    study.define("echo 1", stepped, patience=3, budget=100).ok("run")
    assert [float(row["x"]) % 0.25 for row in study.trials()] == [0] * 4
    assert "patience" in study.status()["message"]
    reply = study.define("sleep 0.3; echo 1", stepped, max_time=0.25, budget=100).ok("run")
    assert ("max_time is reached" in reply.out, study.status()["nfev"] in (4, 5)) == (True, True)


def test_several_objectives_show_their_front(study):
    script = SOLVER + "\n[ $n != 3 ] || echo mass = 9"
    reply = study.define_deck(script, objective=["mass", "sag"], method="auto").ok("run")
    trials = study.trials()
    front = [row for row in trials if row["front"] == "true"]
    undominated = (row for row in trials if row["feasible"] == "true" and row["id"] != "3")
    assert sorted(row["x"] for row in front) == sorted({row["x"] for row in undominated})
    ids = [row["id"] for row in sorted(front, key=lambda row: float(row["mass"]))]
    assert [row["id"] for row in rows(study.ok("export", "--front").out)] == ids
    assert [str(trial["id"]) for trial in study.status()["front"]] == ids
    assert [line.split()[0] for line in reply.out.splitlines()[-len(ids) :]] == ids
    assert "one objective" in study.refused("export", "--ioh", study.folder / "log")


@pytest.mark.filterwarnings("ignore:one point gave both")
@pytest.mark.parametrize("keys", [{"noisy": True, "method": "auto"}, {"surrogate": True}])
def test_a_study_equals_the_optimizer_with_the_same_keys(study, keys):
    study.define(budget=14, population=5, **keys)
    settings = {"method": "cs", "budget": 14, "population": 5, "seed": 1} | keys
    optimizer = cuckoopt.Optimizer({"x": (0, 1)}, **settings)
    for number in range(14):
        (trial,), (row,) = optimizer.ask(1), rows(study.ok("ask").out)
        assert float(row["x"]) == trial.params["x"]
        value = (trial.params["x"] - 0.3) ** 2 + 0.01 * (number * 7 % 5)
        optimizer.tell(trial, value)
        study.tell(f"id,value\n{number},{value}\n")
    status, result = study.status(), optimizer.result
    assert (status["fun"], status["stderr"]) == (result.fun, result.stderr)
