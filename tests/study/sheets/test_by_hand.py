import json
import os
import subprocess

import pytest
from studies import rows

import cuckoopt

AWKWARD = ["=1+1", "-x", "007", "1,5", True, 1.0, "", " a ", 'say "é"\nnow', "@x;=y", "'q"]
MIXED = f"""x = {{ low = -1, high = 1 }}
"=n" = {{ low = -3, high = 3, integer = true }}
status = {{ choices = {json.dumps(AWKWARD)} }}"""


def test_ask_and_tell_equal_the_optimizer(study):
    study.define(budget=30, population=10, maximize=True)
    for _ in range(3):
        asked = rows(study.ok("ask", "-n", 10).out)
        study.tell("id,value\n" + "".join(f"{row['id']},{row['x']}\n" for row in asked[::-1]))
    settings = {"method": "cs", "seed": 1, "population": 10, "maximize": True}
    expected = cuckoopt.minimize(lambda p: p["x"], {"x": (0, 1)}, budget=30, **settings)
    assert (study.status()["fun"], study.status()["done"]) == (expected.fun, True)
    assert study.ok("ask")[1:] == ("id,x,value\n", "the study is finished: the budget is used\n")


def test_what_ask_and_export_print_is_accepted_back(study):
    study.define(parameters=MIXED, budget=100, population=100)
    printed = study.ok("ask", "-n", 100).out
    assert study.tell(printed) == "recorded 0 results; 100 not finished\n"
    assert study.ok("ask", "--pending").out == printed
    assert study.tell(printed.replace(",\n", ",-1.5\n")) == "recorded 100 results\n"
    assert study.tell(study.ok("export").out) == "recorded 0 results; 100 already recorded\n"


def test_an_export_warm_starts_another_study(study):
    study.define(parameters=MIXED, budget=100, population=100)
    study.tell(study.ok("ask", "-n", 100).out.replace(",\n", ",2\n"))
    before, exported = study.trials(), study.ok("export").out
    assert len({row["status"] for row in before}) == len(AWKWARD)
    study.path.with_suffix(".sqlite").unlink()
    assert "add --warm-start" in study.refused("tell", study.results(exported))
    study.ok("tell", study.results(exported), "--warm-start")
    assert study.trials() == [row | {"id": ""} for row in before]


def test_results_for_other_points_under_known_ids_are_refused(study):
    foreign = study.define().ok("ask", "-n", 8).out.replace(",\n", ",2\n")
    study.path.with_suffix(".sqlite").unlink()
    asked = rows(study.define(seed=2).ok("ask", "-n", 8).out)
    assert "most rows are as far off" in study.refused("tell", study.results(foreign))
    nearly = "".join(f"{row['id']},{float(row['x']) + 0.0123},2\n" for row in asked)
    assert study.tell("id,x,value\n" + nearly).endswith("recorded 8 results\n")


def test_rows_that_have_lost_their_ids_are_noticed(study):
    sheet = study.define().ok("ask", "-n", 2).out.replace(",\n", ",2\n")
    study.tell(sheet[: sheet.index("\n1,")])
    warning, receipt = study.tell(sheet.replace("id,", "trial,")).splitlines()
    assert "row 3 is the point of trial 1, which stays pending" in warning
    assert receipt == "recorded 0 results and 1 warm start; 1 already recorded"


def test_empty_is_unfinished_and_nan_is_failed(study):
    study.define().ok("ask", "-n", 5)
    said = study.tell("id,value,violation\n0,,\n1,nan,\n2,FAILED,\n3,1,0.5\n4,2,\n")
    assert said == "recorded 4 results (2 failed); 1 not finished\n"
    status = study.status()
    assert [status[key] for key in ("nfev", "nfail", "pending", "fun")] == [4, 2, 1, 2]
    assert [row["id"] for row in rows(study.ok("ask", "--pending").out)] == ["0"]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("9,,1", "row 4: the id 9 is unknown"),
        ("0,,1.52", "row 4: trial 0 is 1.52 here, but 1.5 in the journal"),
        ("0,,failed", "row 4: trial 0 is failed here"),
        ("1,,3", "row 4: trial 1 is 3.0 here, but 2.0 in row 2"),
        ("2,,oops", "row 4: value: 'oops'"),
    ],
)
def test_a_file_is_taken_whole_or_not_at_all(study, row, message):
    study.define().ok("ask", "-n", 3)
    study.tell("id,value\n0,1.5\n")
    before = study.trials(), study.status()
    assert message in study.refused("tell", study.results(f"id,x,value\n1,,2\n,0.5,0\n{row}\n"))
    assert (study.trials(), study.status()) == before


def test_telling_twice_is_harmless_even_after_rounding(study):
    study.define().ok("ask")
    exact = "id,x,value\n0,,0.00012345678912345\n,0.12345678912345678,1234.5678912345\n,0.5,nan\n"
    assert study.tell(exact) == "recorded 1 result and 2 warm starts (1 failed)\n"
    before = study.trials()
    for again in (exact, "id,x,value\n0,,0.000123457\n,0.123456789,1234.567891\n,0.5,failed\n"):
        assert study.tell(again) == "recorded 0 results; 3 already recorded\n"
    assert study.trials() == before


def test_a_warm_start_is_the_best_and_costs_no_budget(study):
    study.define().tell("X,Value\n0.25,-3\n0.25,-2\n")
    status = study.status()
    assert (status["params"], status["fun"], status["nfev"]) == ({"x": 0.25}, -3, 0)
    assert "the budget allows 12 more" in study.ok("ask", "-n", 20).err


def test_a_row_of_another_point_gets_a_warning(study):
    first, second = (float(row["x"]) for row in rows(study.define().ok("ask", "-n", 2).out))
    said = study.tell(f"id,x,value\n0,{first:.2f},1\n1,{first},2\n")
    assert said.splitlines()[0].startswith(
        f"cuckoopt: warning: row 3: trial 1 was asked with x = {second}"
    )


def test_many_processes_ask_and_tell_at_once(study):
    study.define(parameters='x = { choices = ["é", "ü"] }', budget=100, seed=...)
    ascii_locale = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    askers = [study.start("ask", "-n", "5", env=ascii_locale) for _ in range(4)]
    sheets = [asker.communicate()[0].replace(",\n", ",1\n") for asker in askers]
    assert sorted(int(row["id"]) for sheet in sheets for row in rows(sheet)) == list(range(20))
    tellers = [study.start("tell", "-", stdin=subprocess.PIPE) for _ in sheets]
    for teller, sheet in zip(tellers, sheets, strict=True):
        teller.stdin.write(sheet)
        teller.stdin.close()
    assert [teller.wait() for teller in tellers] == [0] * 4
    assert (study.status()["nfev"], study.status()["pending"]) == (20, 0)


def test_mistakes_on_the_command_line(study):
    assert "No such file" in study.refused("ask")
    study.define()
    assert "-n must be from 0" in study.refused("ask", "-n", "1e9")
    assert "No such file" in study.refused("tell", study.folder / "none.csv")
    assert "has no command" in study.refused("run")


OVEN = "temperature = { low = 160, high = 240 }"
GOAL = {"objective": "cost", "constraints": ["taste >= 5"]}


def test_each_output_is_a_column(study):
    assert study.define(**GOAL).ok("ask", "-n", 4).out.startswith("id,x,cost,taste\n0,")
    assert "misspelt as 'tatse'" in study.refused("tell", study.results("id,cost,tatse\n0,1,2\n"))
    warning, said = study.tell(
        "id,COST,taste,pH\n0,1,2,7\n1,3,6,\n2,0,,\n3,failed,9,\n"
    ).splitlines()
    assert "row 4 waits for its taste" in warning
    assert said == "recorded 3 results (1 failed); 1 not finished"
    assert [(r["cost"], r["taste"], r["pH"], r["feasible"]) for r in study.trials()] == [
        ("1.0", "2.0", "7.0", "false"),
        ("3.0", "6.0", "", "true"),
        ("", "", "", ""),
        ("nan", "9.0", "", "false"),
    ]
    study.define(objective="cost", constraints=["salt <= 1"])
    study.ok("tell", study.results("id,salt\n0,0.5\n"), "--keep-results")
    assert study.status()["outputs"] == {"cost": 1, "taste": 2, "pH": 7, "salt": 0.5}


def test_an_array_is_one_cell_or_a_column_for_each_element(study):
    study.define(objective="sum(flow)").ok("ask", "-n", 3)
    study.tell('id,flow\n0,"[1, 2]"\n')
    assert study.ok("ask", "--pending").out.startswith("id,x,flow[0],flow[1]\n")
    study.tell("id,flow[1],flow[0]\n1,0.5,2\n")
    assert study.status()["outputs"] == {"flow": [2, 0.5]}
    study.tell("id,flow\n2,1\n")
    assert study.status()["fun"] == 1


def test_a_goal_that_fits_no_result_is_refused_and_a_lone_misfit_fails(study):
    study.define(objective="flow").ok("ask", "-n", 2)
    sheet = 'id,flow\n0,"[1, 2]"\n'
    assert "row 2: the objective" in study.refused("tell", study.results(sheet))
    assert study.tell(sheet + "1,3\n") == "recorded 2 results (1 failed)\n"


def test_a_column_of_constraints_is_kept_with_a_warning(study):
    assert "no constraint uses it" in study.define().tell("x,value,constraint\n0.5,1,3\n")
    assert study.status()["outputs"] == {"value": 1, "constraint": 3}


@pytest.mark.parametrize(
    ("told", "warns"), [(200, True), (170, True), (168, False), (168.011, False)]
)
def test_only_a_near_number_passes_for_rounding(study, told, warns):
    study.define(parameters=OVEN.replace(" }", ", start = 168.01 }")).ok("ask")
    assert ("was asked with" in study.tell(f"id,temperature,value\n0,{told},1\n")) == warns


def test_a_slip_is_amended_and_the_journal_keeps_it(study):
    study.define(maximize=True).ok("ask", "-n", 3)
    study.tell("id,x,value\n0,,72.5\n1,,8\n,0.5,90\n")
    sheet = study.results("id,x,value\n0,,7.25\n1,,8\n,0.5,1\n")
    assert "add --amend" in study.refused("tell", sheet)
    assert "2 amended; 1 already recorded" in study.ok("tell", sheet, "--amend").err
    assert [study.status()[key] for key in ("fun", "id", "nfev", "pending")] == [8, 1, 2, 1]
    everything = study.ok("export", "--all").out
    assert [r["value"] for r in rows(everything) if r["status"] == "replaced"] == ["72.5", "90.0"]
    assert "recorded 0 results; 3 already" in study.tell(everything)
    assert rows(study.ok("ask").out)[0]["id"] == "3"


def test_a_point_is_recorded_as_it_was_run(study):
    study.define(parameters=OVEN).ok("ask", "-n", 3)
    study.tell("id,value\n2,9\n")
    study.ok("tell", study.results("id,temperature,value\n0,200,2\n1,250,1\n"), "--as-run")
    assert (study.status()["params"], study.status()["nfev"]) == ({"temperature": 200}, 3)
    sheet = study.results("id,temperature,value\n2,180,9\n")
    assert "add --amend" in study.refused("tell", sheet, "--as-run")
    study.ok("tell", sheet, "--as-run", "--amend")
    assert [(row["temperature"], row["status"]) for row in study.trials()] == [
        ("200.0", "ok"),
        ("250.0", "outside"),
        ("180.0", "ok"),
    ]


def test_a_warm_start_outside_the_ranges_is_counted_and_never_the_best(study):
    study.define(parameters=OVEN + "\nflour = { choices = ['rye'] }")
    sheet = study.results("id,temperature,flour,value\n0,150,rye,1\n1,170,oat,2\n2,170,rye,3\n")
    assert "3 warm starts; 2 outside the ranges" in study.ok("tell", sheet, "--warm-start").err
    assert (study.status()["fun"], study.status()["outside"]) == (3, 2)


def test_a_row_for_which_nothing_waits_is_not_called_unfinished(study):
    said = study.define().tell("id,x,value\n,0.5,\n")
    assert said == "recorded 0 results; ignored 1 row with no result and no waiting trial\n"


def test_workbooks_go_out_and_come_back(study):
    import openpyxl

    path = study.folder / "batch.xlsx"
    study.define(parameters=MIXED, budget=60, population=60).ok("ask", "-n", 60, "--out", path)
    assert "may hold results" in study.refused("ask", "--out", path)
    book = openpyxl.load_workbook(path)
    assert not any(cell.data_type == "f" for row in book.active for cell in row)
    for row in list(book.active)[1:]:
        row[-1].value = 1.234 + row[0].value
    book.create_sheet("notes", 0).append(["The value of this id is high"])
    book.save(path)
    assert study.ok("tell", path).err == "recorded 60 results\n"
    before = study.trials()
    study.ok("export", "--out", path)
    study.path.with_suffix(".sqlite").unlink()
    study.ok("tell", path, "--warm-start")
    for old, new in zip(before, study.trials(), strict=True):
        assert (new["status"], new["'=n"]) == (old["status"], old["'=n"])
        assert float(new["value"]) == pytest.approx(1.234 + int(old["id"]))
