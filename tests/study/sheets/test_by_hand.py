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
