"""Doubts, gaps and changed readings, as the user of a study meets them."""

import json
import sqlite3
from contextlib import closing

CASES = r"printf 'case\n1 51.7\n\ncase\n1 34.7\n'"
RULE = "[outputs]\nvalue = { after = 'case', column = 2 }"


def test_a_doubt_is_told_once_and_shown_by_a_check(study):
    study.define(CASES, tables=RULE, budget=3)
    assert (
        study.ok("run").err.count("warning: the output value, in stdout.txt: after matches 2") == 1
    )
    report = study.ok("run", "--check").out
    assert "stdout.txt, line 5, 1 value" in report
    assert "the rule also matches at line 1" in report
    assert "line 1 leads to 51.7" in report


def test_gaps_in_data_are_counted_and_left_out(study):
    (study.folder / "d.csv").write_text("t,q\n1,2\n2,\n3,#N/A\n4,7\n5,\n")
    tables = "[data]\nq = { file = 'd.csv', column = 'q' }"
    script = """echo '{"flow": [1, 2, 3, 4, 5]}'"""
    reply = study.define(script, objective="sum((flow - q)**2)", tables=tables, budget=1).ok("run")
    assert ("has 3 gaps among its 5 values" in reply.err, study.status()["fun"]) == (True, 10)


def test_results_that_an_earlier_release_misread_are_named_until_answered(study):
    script = r"printf '1 1.5\n\f\n2 9.5\n'"
    keys = {"tables": "[outputs]\nvalue = { column = 2, take = 'max' }"}
    study.define(script, budget=2, **keys).ok("run")
    with closing(sqlite3.connect(study.path.with_suffix(".sqlite"))) as journal, journal:
        (setup,) = journal.execute("SELECT setup FROM study").fetchone()
        journal.execute("UPDATE study SET setup = ?", [json.dumps(json.loads(setup)[:3])])
        journal.execute("""UPDATE trials SET outputs = '{"value": 1.5}' WHERE id = 1""")
    warning = "reads the output 'value' differently: trial 1 has 1.5, and its files now give 9.5"
    assert warning in study.ok("run").err
    assert warning in study.ok("run").err
    study.ok("run", "--keep-results")
    assert [row["value"] for row in study.trials()] == ["9.5", "9.5"]
    assert "warning" not in study.ok("run").err


def test_a_key_of_countless_parts_is_refused_before_it_is_parsed(study):
    study.define(tables="[data]\nx" + '."a b"' * 10_000 + " = 1")
    assert "has a key of over 32 parts" in study.refused("ask")
