"""Load cases and formulas in a study."""

import json

import numpy as np
import pytest
from studies import rows

import cuckoopt

# A run logs its folder. It fails under a load of 13, and stops its runner under one of 99.
SCRIPT = """echo ${PWD##*trials/} >> ../../../runs
[ $2 != 13 ] || { echo diverged >&2; exit 3; }
[ $2 != 99 ] || [ -e ../../../go ] || { kill -9 $PPID; sleep 9; }
awk "BEGIN { printf \\"mass = %.17g\\nsag = %.17g\\n\\", $1, $2 / $1 }" """


def define(study, loads, tables="", **keys):
    (study.folder / "sim.sh").write_text(SCRIPT)
    cases = "".join(f"{name} = {{ load = {load} }}\n" for name, load in loads.items())
    usual = {
        "command": ["sh", "sim.sh", "{x}", "{load}"],
        "objective": "max(mass)",
        "constraints": ["sag <= 2"],
        "budget": 6,
        "parameters": "x = { low = 1, high = 9, start = 5 }",
    }
    return study.define(tables=f"[cases]\n{cases}{tables}", **usual | keys)


def runs(study):
    """Those since the last call, as trial and case."""
    log = study.folder / "runs"
    lines = log.read_text().split() if log.exists() else []
    log.write_text("")
    return [(int(n) if n.isdigit() else n, case) for n, case in (x.split("/") for x in lines)]


def best_first(trials):
    return trials["id"][np.lexsort((trials["x"], np.fmax(trials["sag"].max(axis=1), 2)))].tolist()


def test_a_limit_holds_in_every_case_and_names_the_worst(study):
    out = define(study, {"lift": 4, "brake": 8}, "[formulas]\nuse = 'sag / 2'", workers=3).ok("run")
    assert sorted(runs(study)) == [(n, case) for n in range(6) for case in ("brake", "lift")]
    trials, status = cuckoopt.read_trials(study.path), study.status()
    np.testing.assert_allclose(trials["sag"], np.outer(1 / trials["x"], [4, 8]))
    assert status["fun"] == trials["x"][trials["x"] >= 4].min()
    assert status["governing"] == {"sag <= 2": "brake"}
    assert "to spare, in case brake" in out.out
    assert f"{4 / status['fun']:.8g} (lift) to {8 / status['fun']:.8g} (brake)" in out.out
    first = study.trials()[0]
    assert (first["brake.sag"], first["lift.use"], first["feasible"]) == ("1.6", "0.4", "true")
    assert "6 already recorded" in study.tell(study.ok("export").out)


def test_values_and_formulas_fill_fields(study):
    (study.folder / "deck").write_text("@case@ @temp@ @half:4@ @n@\n")
    tables = "[cases]\ntemp = [-40, 0.5]\n[formulas]\nhalf = 'x / 2 + temp'\nn = 3\n"
    keys = {"command": ["echo", "{half}"], "templates": ["deck"], "objective": "min(value)"}
    parameters = "x = { low = 0, high = 1, start = 0.3333 }"
    study.define(parameters=parameters, tables=tables, budget=1, **keys).ok("run")
    folder = study.trial_folder(0) / "temp=0.5"
    assert (folder / "deck").read_text() == "temp=0.5 0.5 .667 3\n"
    given = json.loads((folder / "params.json").read_text())
    assert given == {"case": "temp=0.5", "x": 0.3333, "temp": 0.5, "half": 0.667, "n": 3}


def test_a_rounded_formula_does_not_run_a_deck_twice(study):
    (study.folder / "deck").write_text("@half:3@\n")
    keys = {"command": ["sh", "-c", "tee -a ../../decks < deck"], "templates": ["deck"]}
    study.define(tables="[formulas]\nhalf = '1 + x / 2'", budget=15, **keys).ok("run")
    decks = (study.folder / "decks").read_text().split()
    assert sorted(decks) == sorted({row["value"] for row in study.trials()})


def test_a_formula_without_a_value_fails_its_run_alone(study):
    tables = "[formulas]\nroot = 'sqrt(x - 0.5)'"
    study.define(command=["echo", "{root}"], tables=tables).ok("run")
    found = {(float(row["x"]) < 0.5, row["reason"]) for row in study.trials()}
    assert found == {(False, ""), (True, "the formula root is not a real, finite number")}


def test_a_failed_case_is_named_and_the_others_are_kept(study):
    define(study, {"lift": 4, "gust": 13}, budget=2)
    assert "case gust: exit status 3: diverged" in study("run", "--check").err
    assert "case gust: exit status 3: diverged" in study.refused("run")
    assert study.trials()[0]["lift.sag"] == "0.8"


def test_a_resumed_study_repeats_no_finished_run(study):
    runner = define(study, {"lift": 4, "gust": 13, "kill": 99}, budget=1).start("run")
    assert runner.wait() == -9
    assert "2 finished runs" in study.ok("status").out
    (study.folder / "go").touch()
    study.ok("run", "--keep-going")
    assert runs(study) == [(0, "lift"), (0, "gust"), (0, "kill"), (0, "kill")]
    assert study.trials()[0]["reason"].startswith("case gust")


def test_a_new_case_is_run_alone_on_the_best_designs_first(study):
    define(study, {"lift": 4, "brake": 8}).ok("run")
    before = cuckoopt.read_trials(study.path)
    runs(study)
    define(study, {"lift": 4, "gust": 12, "brake": 8})
    assert "the case 'gust' is new" in study.ok("status").err
    study.ok("run")
    assert runs(study) == [(n, "gust") for n in best_first(before)]
    after, status = cuckoopt.read_trials(study.path), study.status()
    assert after["id"].tolist() == before["id"].tolist()
    np.testing.assert_allclose(after["sag"], np.outer(1 / before["x"], [4, 12, 8]))
    assert (status["nfev"], status["done"], status["governing"]) == (6, True, {"sag <= 2": "gust"})
    assert status["fun"] == after["x"][after["x"] >= 6].min()


def test_a_new_case_that_fails_or_is_killed_loses_nothing(study):
    define(study, {"lift": 4}).ok("run")
    study.ok("run", "x=2")
    trials, order = study.trials(), ["chosen-1", *best_first(cuckoopt.read_trials(study.path))[1:]]
    assert "case gust: exit status 3" in define(study, {"lift": 4, "gust": 13})("run").err
    assert all("case gust" in reason for reason in cuckoopt.read_trials(study.path)["reason"])
    assert "'gust' has changed" in define(study, {"lift": 4, "gust": 99}).refused("run")
    runs(study)
    assert study.start("run", "--keep-results").wait() == -9
    (study.folder / "go").touch()
    study.ok("run")
    assert runs(study) == [(n, "gust") for n in [order[0], *order]]
    define(study, {"lift": 4}).ok("run", "--keep-results")
    assert (runs(study), study.trials()) == ([], trials)


def test_a_new_output_is_read_from_each_cases_folder(study):
    define(study, {"lift": 4, "brake": 8}, constraints=[]).ok("run")
    runs(study)
    define(study, {"lift": 4, "brake": 8, "gust": 9}).ok("run", "--keep-results")
    assert {case for _, case in runs(study)} == {"gust"}
    assert study.trials()[0]["brake.sag"] == "1.6"


def test_sheets_have_a_column_for_each_case(study):
    define(study, {"lift": 4}, command=..., objective="x")
    assert study.ok("ask").out == "id,x,lift.sag\n0,5.0,\n"
    study.tell("id,lift.sag\n0,1.5\n")
    define(study, {"lift": 4, "gust": 9}, command=..., objective="x").ok("ask", "-n", 0)
    assert study.ok("ask", "--pending").out == "id,x,lift.sag,gust.sag\n0,5.0,1.5,\n"
    corrected = study.results("id,lift.sag,gust.sag\n0,1.7,2.5\n")
    assert "trial 0 has another lift.sag" in study.refused("tell", corrected)
    study.tell("id,gust.sag\n0,2.5\n")
    assert study.status()["outputs"]["sag"] == [1.5, 2.5]
    study.ok("ask")
    study.tell("id,lift.sag,gust.sag\n1,1,failed\n")
    assert study.trials()[1]["reason"] == "case gust: told as failed"


def test_arrays_of_any_shape_go_to_a_sheet_and_back(study):
    study.define(objective="max(abs(y))").ok("ask", "-n", 3)
    study.tell('id,y[0],y[1],y[2],m\n0,1,2,3,\n1,4,,,\n2,1,2,,"[1, 2]"\n')
    exported = study.ok("export").out
    assert [row["objective"] for row in rows(exported)] == ["3.0", "4.0", "2.0"]
    assert [row["y[2]"] for row in rows(exported)] == ["3.0", "", ""]
    assert "3 already recorded" in study.tell(exported)


def test_data_may_differ_by_case(study):
    for name, text in {"a": "y\n1\n2\n", "b": "y\n3\n4\n5\n"}.items():
        (study.folder / f"{name}.csv").write_text(text)
    tables = "[cases]\nname = ['a', 'b']\n[data]\ny = { file = '{name}.csv', column = 'y' }"
    keys = {"command": ["echo", "1"], "objective": "sum(y * value) + x", "budget": 1}
    study.define(tables=tables, **keys).ok("run")
    assert study.status()["fun"] == pytest.approx(15 + study.status()["params"]["x"])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ("[formulas]\na = 'b'\nb = 'a + 1'", "refers to itself"),
        ("[cases]\na = { f = 1 }\nb = { g = 1 }", "lacks a value"),
        ("[cases]\nx = [1, 2]", "'x' is both a parameter and a value of the cases"),
        ("[formulas]\ny = 'x'\n[outputs]\ny = { column = 1 }", "'y' has the name of a formula"),
        ("[cases]\n" + "".join(f"v{j} = [1, 2, 3]\n" for j in range(40)), "the limit is 10,000"),
        ("[cases]\na = { f = 1 }\nA = { f = 2 }", "would share a folder"),
        ("[cases]\nf = [1, nan]", "[cases] f can't hold nan"),
        ("[cases]\nf = [1, 2]\nworkers = 4", "workers belongs above the line [cases]"),
        ("[cases]", "[cases] is empty"),
        ("[cases]\nf = [1]\n[data]\nd = { file = '{x}.csv' }", "not a value of the cases"),
        ("R = { low = 101, high = 109, series = 'E24' }", "'R': Real(low=101"),
        ("n = { low = 1, high = 9, integer = true, tolerance = 1 }", "does not go with integer"),
        ("v = { low = 1, high = 9, size = 3, start = [1, 2] }", "2 values, but size is 3"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_named_before_anything_runs(study, tables, message):
    study.define("echo 1", tables=tables, objective="max(value)")
    assert message in study.refused("run")
    assert not list(study.folder.glob("study.[st][qr]*"))


def test_a_search_goes_on_from_a_plain_design_without_a_flag(study):
    define(study, {"lift": 4}, method="sobol", objective=..., constraints=...).ok("run")
    assert [row["status"] for row in study.trials()] == ["ok"] * 6
    define(study, {"lift": 4}, method=..., budget=9).ok("run")
    assert (study.status()["method"], len(runs(study))) == ("auto", 9)
    assert study.status()["success"]


def test_a_half_finished_design_is_dropped_only_if_the_ranges_leave_it_out(study):
    assert define(study, {"lift": 4, "kill": 99}, budget=1).start("run").wait() == -9
    assert (
        define(study, {"lift": 4, "kill": 99}, budget=1, seed=2)
        .start("run", "--keep-results")
        .wait()
        == -9
    )
    (study.folder / "go").touch()
    define(study, {"lift": 4, "kill": 99}, budget=1, parameters="x = { low = 6, high = 9 }")
    study.ok("run", "--keep-results")
    assert runs(study) == [(0, "lift"), (0, "kill"), (0, "kill"), (1, "lift"), (1, "kill")]
