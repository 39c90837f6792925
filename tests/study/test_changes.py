"""A study whose owner changes their mind."""

import shutil

import pytest
from studies import SOLVER, rows, wait_for

STRESS = "[outputs]\nsag = { file = 'out.dat', pattern = 'sag (.+)' }\n"
STRESS += "stress = { file = 'out.dat', pattern = 'stress (.+)' }"


def lightest(trials, low, high=1):
    return min(2 * float(row["x"]) for row in trials if low <= float(row["x"]) <= high)


def test_a_changed_limit_ranks_the_results_afresh(study):
    study.define_deck().ok("run")
    before = study.trials()
    study.define_deck(constraints=["sag <= 0.3"])
    message = study.refused("run")
    assert "the constraint 'sag <= 0.6' is gone; the constraint 'sag <= 0.3' is new" in message
    assert "--keep-results" in message
    assert study.trials() == before
    assert "kept 12 results" in study.ok("run", "--keep-results").err
    assert study.status()["fun"] == lightest(before, 0.7)
    study.define_deck(constraints=["sag <= 0.3"], budget=16).ok("run")
    assert study.numbers("calls") == list(range(16))
    assert len({row["x"] for row in study.trials()}) == 16


@pytest.mark.parametrize("start", [0.75, 0.7512345678])  # the deck rounds the second
def test_the_report_still_compares_with_the_start_after_a_change(study, start):
    x = f"x = {{ low = 0, high = 1, start = {start} }}"
    study.define_deck(parameters=x).ok("run")
    study.define_deck(parameters=x, constraints=["sag <= 0.9"], budget=14)
    assert "give `run`, `ask` or `tell` --keep-results" in study.ok("report").err
    study.ok("run", "--keep-results")
    study.ok("report")
    assert "than the starting design" in study.path.with_suffix(".report.html").read_text()
    first, *others = (row["x"] for row in study.trials())
    assert first not in others


def test_results_outside_a_range_return_with_it(study):
    def define(high, steels, **keys):
        x = f"x = {{ low = 0, high = {high} }}"
        return study.define("echo $1", f"{x}\nsteel = {{ choices = {steels} }}", **keys)

    define(1, ["a", "b", "c"], maximize=True).ok("run")
    before = study.trials()
    define(0.5, ["c", "b"], maximize=True).ok("ask", "-n", 0, "--keep-results")
    inside = [row for row in before if float(row["x"]) <= 0.5 and row["steel"] != "a"]
    best = max(inside, key=lambda row: float(row["x"]))
    status = study.status()
    assert status["params"] == {"x": float(best["x"]), "steel": best["steel"]}
    assert [row for row in study.trials() if row["status"] != "outside"] == inside
    assert status["outside"] == 12 - len(inside)
    define(1, ["b", "c", "a"]).ok("run", "--keep-results")
    assert study.trials() == before
    assert study.status()["fun"] == min(float(row["x"]) for row in before)


def test_a_new_parameter_had_its_start_before(study):
    study.define("echo $1", budget=3).ok("run")
    both = "x = { low = 0, high = 1 }\ny = { low = 0, high = 9%s }"
    assert "as start" in study.define("echo $1", both % "").refused("run", "--keep-results")
    study.define("echo $1", both % ", start = 4").ok("run", "--keep-results")
    assert [float(row["y"]) for row in study.trials()[:3]] == [4] * 3


def test_a_new_output_is_read_from_the_folders_that_remain(study):
    study.define_deck().ok("run")
    shutil.rmtree(study.trial_folder(5))
    study.define_deck(constraints=["stress <= 70"], tables=STRESS)
    assert "11 read again from their folders; 1 failed" in study.ok("run", "--keep-results").err
    for row in study.trials():
        stress = "nan" if row["id"] == "5" else f"{100 * float(row['x']):.3f}"
        assert f"{float(row['stress']):.3f}" == stress
    assert study.numbers("calls") == list(range(12))
    study.define_deck().ok("run", "--keep-results")
    assert study.status()["nfail"] == 0


def test_an_output_that_is_read_in_another_way_is_read_again(study):
    study.define_deck(budget=3).ok("run")
    shutil.rmtree(study.trial_folder(0))
    study.define_deck(budget=3, tables=STRESS.replace("'sag", "'stress").rpartition("\n")[0])
    assert "the output 'sag' is read in another way" in study.refused("run")
    said = study.ok("run", "--keep-results").err
    assert "2 read again from their folders; 1 not read again" in said
    sags = [float(row["sag"]) for row in rows(study.ok("export", "--all").out)]
    _, a, b = (float(row["x"]) for row in study.trials())
    assert sags == pytest.approx([0.25, 100 * a, 100 * b, 1 - a, 1 - b])


def test_a_mended_pattern_saves_the_trials_that_it_failed(study):
    study.define_deck(tables=STRESS.replace("'sag", "'sack")).refused("run")
    study.define_deck().ok("run")
    assert (study.numbers("calls"), study.status()["nfail"]) == (list(range(12)), 0)


def test_an_edited_deck_is_named_and_the_user_chooses(study):
    (study.folder / "lib").mkdir()
    (study.folder / "lib/steel").write_text("E = 210")
    study.define_deck(files=["lib"], budget=3).ok("run")
    study.define_deck(files=["lib"], budget=4).ok("run")  # the deck is saved again, unchanged
    (study.folder / "lib/steel").write_text("E = 200")
    assert "lib/steel was edited" in study.refused("run")
    study.ok("run", "--keep-results")
    before = study.trials()
    (study.folder / "deck.in").write_text(" @x:6@\n")
    assert "deck.in was edited" in study.refused("run")
    for _ in range(2):  # the same command again discards nothing more
        study.ok("run", "--discard-results")
    assert [study.trials()[0][key] for key in ("id", "x")] == ["4", "0.75"]
    everything = rows(study.ok("export", "--all").out)
    assert [row["status"] for row in everything] == ["discarded"] * 4 + ["ok"] * 4
    assert [row["mass"] for row in everything[:4]] == [row["mass"] for row in before]


def test_an_edit_during_a_run_stops_it_before_the_next_trial(study):
    reply = study.define_deck(SOLVER + "\n[ $n != 2 ] || echo >> ../../deck.in")("run")
    assert (reply.status, "deck.in was edited, so the study stopped" in reply.err) == (2, True)
    assert (study.numbers("calls"), study.status()["nfev"]) == ([0, 1, 2], 3)


def test_an_edited_file_of_the_command_is_named_until_the_user_answers(study):
    study.define("echo $1", budget=2).ok("run")
    for budget in (3, 4):
        assert "sim.sh was edited" in study.define("echo -$1", budget=budget).ok("run").err
    study.ok("run", "--keep-results")
    assert (study.ok("run").err, study.status()["nfev"]) == ("", 4)


def test_results_stay_within_reach_without_the_deck(study):
    study.define_deck(budget=2).ok("run")
    before = study.trials()
    (study.folder / "deck.in").unlink()
    assert "there is no such file" in study.ok("status").err
    assert study.trials() == before


def test_a_trial_that_is_out_may_be_told_after_a_change(study):
    asked = study.define().ok("ask", "-n", 8).out
    study.define(parameters="x = { low = 0, high = 0.5 }").ok("ask", "-n", 0, "--keep-results")
    assert study.ok("ask", "--pending").out == asked
    study.tell("id,value\n" + "".join(f"{row['id']},-{row['x']}\n" for row in rows(asked)))
    points = [float(row["x"]) for row in rows(asked)]
    assert (study.status()["fun"], study.status()["nfev"]) == (
        -max(x for x in points if x <= 0.5),
        8,
    )


def test_a_start_that_is_added_later_runs_once(study):
    study.define("echo $1", budget=2).ok("run")
    for budget in (4, 6):
        study.define("echo $1", "x = { low = 0, high = 1, start = 0.125 }", budget=budget).ok("run")
    assert [row["x"] for row in study.trials()].count("0.125") == 1


def test_beside_a_run_a_result_may_be_amended_but_the_study_not_changed(study):
    script = "[ $n -lt 2 ] || until [ -e ../../go ]; do sleep 0.05; done; echo 5"
    runner = study.define(script, budget=5).start("run")
    wait_for(lambda: study.numbers("calls") == [0, 1, 2])
    study.ok("tell", study.results("id,value\n1,4\n"), "--amend")
    study.define(script, budget=5, maximize=True)
    assert "once its run has stopped" in study.refused("ask", "--keep-results")
    (study.folder / "go").touch()
    assert runner.wait() == 0
    assert [row["value"] for row in study.trials()] == ["5.0", "4.0", "5.0", "5.0", "5.0"]


def test_a_new_tolerance_lets_no_other_change_pass(study):
    study.define().tell("x,value\n0.5,1\n")
    loose = "x = { low = 0, high = 1, tolerance = 0.1 }"
    assert "method was 'cs'" in study.define(parameters=loose, method="auto").refused("ask")
    assert "kept 1 result" in study.define(parameters=loose).ok("ask").err
