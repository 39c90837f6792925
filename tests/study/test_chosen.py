"""Designs that the user chooses, and decks that come up twice."""

import pytest

import cuckoopt

PARAMETERS = """x = { low = 0, high = 10, step = 0.5, start = 4 }
R = { low = 1e3, high = 1e6, series = "E24" }
rib = { low = 1, high = 8, size = 2, start = [2, 3] }
steel = { choices = ["S235", 3] }"""
LOGGING = 'cat >> ../../runs; [ $0 != 9.5 ] && echo "mass = $0"'


def runs(study):
    return (study.folder / "runs").read_text().splitlines()


@pytest.fixture
def beam(study):
    keys = {"objective": "mass", "constraints": ["mass >= 3"], "budget": 6}
    return study.define(parameters=PARAMETERS, command=["sh", "-c", LOGGING, "{x}"], **keys)


def test_before_any_trial_the_other_values_are_the_start(beam):
    out = beam.ok("run", "R=330e3", "rib[1]=5", "steel=3").out
    assert runs(beam) == ['{"x": 4.0, "R": 330000.0, "steel": 3, "rib": [2.0, 5.0]}']
    assert "mass >= 3  met, with 1 to spare" in out
    assert "is the best so far" in out
    assert beam.status()["folder"].endswith("chosen-1")
    beam.ok("run")
    assert (beam.status()["nfev"], len(beam.trials())) == (6, 7)


def test_a_finished_study_runs_it_from_its_best_and_keeps_it(beam):
    beam.ok("run")
    best = beam.status()["params"]
    assert "BROKEN by 1.75" in beam.ok("run", "x=1.25").out
    assert "can't be the best" in beam.ok("run", "--keep-results", "x=3.01").out
    assert beam.status()["params"] == best
    assert "best so far" in beam.ok("run", "x=3", "rib=[7,8]").out
    assert beam.status()["params"] == best | {"x": 3, "rib": [7, 8]}
    assert cuckoopt.read_trials(beam.path)["mass"][6:].tolist() == [1.25, 3.01, 3]
    count = len(runs(beam))
    assert "its deck has been run" in beam.ok("run", "x=3").out
    beam.ok("run")
    assert (len(runs(beam)), beam.status()["nfev"]) == (count, 6)


def test_a_failed_design_is_kept_and_may_be_tried_again(beam):
    beam.ok("run", "x=5")
    for _ in range(2):
        assert "has failed: exit status 1" in beam.refused("run", "x=9.5")
    assert [row["status"] for row in beam.trials()] == ["ok", "failed", "failed"]
    assert len(runs(beam)) == 3


def test_a_failed_design_uses_no_budget_although_the_command_has_never_worked(beam):
    beam.refused("run", "x=9.5")
    assert beam.status()["nfev"] == 0


def test_a_check_of_it_records_nothing(beam):
    assert "BROKEN by 1" in beam.ok("run", "--check", "x=2").out
    assert beam.trials() == []


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("ribs=2", "no parameter 'ribs'; did you mean 'rib'"),
        ("x", "write NAME=VALUE"),
        ("x=11", "outside the bounds of Real(low=0, high=10"),
        ("x=nan", "outside the bounds"),
        ("R=330k", "is not a number"),
        ("rib=1,2,3", "rib has 2 elements, not 3"),
        ("steel=S253", "did you mean 'S235'"),
        ("rib[0]=2", "rib[0] is given twice"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(beam, word, message):
    assert message in beam.refused("run", *["rib=1"] * ("twice" in message), word)
    assert not list(beam.folder.glob("study.[st][qr]*"))


@pytest.mark.parametrize("workers", [1, 3])
def test_no_deck_is_run_twice(study, workers):
    (study.folder / "deck").write_text("@x:3@\n")
    command = ["sh", "-c", "tee -a ../../runs < deck"]
    keys = {"command": command, "templates": ["deck"], "workers": workers}
    study.define(parameters="x = { low = 1, high = 2 }", budget=20, **keys).ok("run")
    study.define(parameters="x = { low = 1, high = 2 }", budget=30, **keys).ok("run")
    assert len(runs(study)) == len(set(runs(study))) <= 11
    assert [row["value"] for row in study.trials()] == [row["x"] for row in study.trials()]
    assert len(study.trials()) == 30


def test_a_noisy_or_an_edited_deck_is_run_again(study):
    one_point = "x = { choices = [1] }"
    study.define("echo 1", one_point, budget=3, noisy=True, method="auto").ok("run")
    assert study.numbers("calls") == [0, 1, 2]
    study.define("echo 2", one_point, budget=5).ok("run", "--keep-results")
    study.define("echo 3", one_point, budget=7).ok("run", "--keep-results")
    assert study.numbers("calls") == [0, 1, 2, 3, 5]
    assert [row["value"] for row in study.trials()][3:] == ["2.0", "2.0", "3.0", "3.0"]
