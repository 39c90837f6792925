import itertools
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

import pytest
from studies import rows

from cuckoopt._study.definition.study import read_study
from cuckoopt._study.journal import Entry, Journal, database


def alter(study, statement):
    with closing(sqlite3.connect(study.path.with_suffix(".sqlite"))) as connection, connection:
        return connection.execute(statement).fetchall()


def open_journal(study):
    return Journal.open(read_study(study.path))


def copy_sample(study, version):
    for suffix in (".toml", ".sqlite"):
        sample = Path(__file__).parents[1] / f"data/study-v{version}{suffix}"
        shutil.copy(sample, study.path.with_suffix(suffix))


def test_version_1_opens_and_goes_on(study):
    copy_sample(study, 1)
    assert [(row["id"], row["status"], row["value"]) for row in study.trials()] == [
        ("0", "ok", "1.5"),
        ("1", "failed", "nan"),
        ("2", "pending", ""),
        ("", "ok", "0.5"),
    ]
    assert study.status()["params"] == {"width": 0.25, "ribs": 3, "steel": "S355"}
    assert alter(study, "PRAGMA user_version") == [(1,)]  # looking has changed nothing
    study.tell("id,value\n2,1\n")
    study.ok("run")
    assert (study.status()["nfev"], study.status()["done"]) == (6, True)


def test_version_2_opens_and_goes_on(study):
    copy_sample(study, 2)
    everything = rows(study.ok("export", "--all").out)
    assert [(row["id"], row["status"], row["mass"], row["sag[1]"]) for row in everything] == [
        ("0", "ok", "1.5", "2.0"),
        ("1", "failed", "nan", "1.0"),
        ("2", "pending", "", ""),
        ("", "outside", "0.5", "1.0"),
        ("0", "replaced", "15.0", "2.0"),
    ]
    study.tell('id,mass,sag\n2,1,"[1, 1]"\n')
    assert [row["id"] for row in rows(study.ok("ask").out)] == ["3"]
    assert [study.status()[key] for key in ("fun", "id", "seed")] == [1, 2, 1]


def test_version_3_opens_and_goes_on(study):
    """It was killed while its designs were run in two new cases."""
    copy_sample(study, 3)
    assert [(row["id"], row["status"], row["lift.value"]) for row in study.trials()] == [
        ("0", "pending", "2.0"),
        ("1", "pending", "2.0"),
        ("", "ok", "1.0"),
    ]
    assert [study.status()[key] for key in ("label", "fun", "runs")] == ["chosen-1", 3, 1]
    (study.folder / "go").touch()
    study.ok("run")
    assert [row["objective"] for row in study.trials()] == ["6.0", "6.0", "3.0"]
    assert [path.name for path in study.folder.glob("study.trials/*/*")] == ["gust"]


KILLER = """if True:
    import itertools, os, signal, sys
    from cuckoopt._cli import main, sheets
    from cuckoopt._study.journal import database
    execute = database.Database.execute
    for fatal in sys.stdin:
        if not os.fork():
            count = itertools.count()
            def execute_or_die(self, statement, *values):
                if statement == "BEGIN EXCLUSIVE":  # so that unfinished work reaches the file
                    execute(self, "PRAGMA cache_size = 1")
                if not statement.startswith(("SELECT", "PRAGMA")) and next(count) == int(fatal):
                    os.kill(os.getpid(), signal.SIGKILL)
                return execute(self, statement, *values)
            database.Database.execute = execute_or_die
            os._exit(main(sys.argv[1:]))
        print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)"""


def test_a_kill_at_any_step_of_a_migration_and_a_change_loses_nothing(study):
    copy_sample(study, 1)
    study.path.write_text("maximize = true\n" + study.path.read_text())
    before = study.trials()
    line = ["tell", study.path, study.results("id,value\n0,2.5\n"), "--amend", "--keep-results"]
    with subprocess.Popen(
        [sys.executable, "-c", KILLER, *line],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    ) as killer:
        for fatal in itertools.count():
            print(fatal, file=killer.stdin, flush=True)
            if (status := int(killer.stdout.readline())) != -signal.SIGKILL:
                break
            assert (study.trials(), alter(study, "PRAGMA user_version")) == (before, [(1,)])
    assert (status, fatal > 15, study.status()["fun"]) == (0, True, 2.5)


def test_a_newer_version_is_refused(study):
    study.define().ok("ask")
    alter(study, "PRAGMA user_version = 4")
    assert "journal version 4, and this release reads up to 3" in study.refused("status")


def test_other_files_are_left_alone(study):
    path = study.define().path.with_suffix(".sqlite")
    alter(study, "CREATE TABLE mine (x)")
    for content in (path.read_bytes(), b"my notes" * 100):
        path.write_bytes(content)
        assert "journal" in study.refused("ask")
        assert path.read_bytes() == content


def test_a_damaged_optimizer_is_named(study):
    study.define().ok("ask")
    alter(study, "UPDATE study SET optimizer = substr(optimizer, 1, 50)")
    assert "study.sqlite: " in study.refused("ask")


def test_looking_at_a_new_study_writes_nothing(study):
    status = study.define(seed=...).status()
    assert (status["nfev"], status["x"], status["seed"], study.trials()) == (0, None, None, [])
    assert list(study.folder.iterdir()) == [study.path]


def test_a_finished_run_leaves_one_plain_file(study):
    study.define("echo 1", budget=2).ok("run")
    assert alter(study, "PRAGMA journal_mode") == [("delete",)]


def test_a_full_database_takes_back_the_optimizer_too(study):
    study.define(budget=5000).ok("ask")
    with open_journal(study) as journal:
        journal.database.execute("PRAGMA max_page_count = 12")
        with pytest.raises(OSError, match="disk is full"), journal.writing():
            journal.ask(4000, "ask")
        with journal.writing():
            assert journal.ask(1, "ask")[0].id == 1


def test_results_keep_the_order_of_the_optimizers_table(study):
    with open_journal(study.define()) as journal, journal.writing():
        (asked,) = journal.ask(1, "run")
        chosen = Entry(None, "chosen", "held", {"x": 0.5}, {"value": 2.0})
        journal.tell([asked._replace(outputs={"value": 1.0}), chosen])
        values = [entry.outputs["value"] for entry in journal.results()]
        assert values == journal.search.table.objectives[:, 0].tolist()


def test_a_writer_waits_for_a_reader(study):
    study.define().ok("ask")
    path = study.path.with_suffix(".sqlite")
    reader = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
    reader.execute("BEGIN")
    reader.execute("SELECT * FROM trials").fetchall()
    threading.Timer(1.2, reader.close).start()
    assert study.tell("id,value\n0,1\n") == "recorded 1 result\n"


def test_a_write_ahead_log_is_for_local_disks_only(study, monkeypatch):
    study.define("ls ../.. | grep -c wal; true", budget=1).ok("ask", "-n", 0)
    monkeypatch.setattr(database, "is_on_local_disk", lambda _: False)
    study.ok("run")
    assert study.status()["fun"] == 0
    study.path.with_suffix(".sqlite-wal").touch()
    assert "use the study from there" in study.refused("ask")


def test_choices_that_only_python_finds_equal_are_a_change(study):
    study.define(parameters="c = { choices = [0, 1] }").ok("ask")
    study.define(parameters="c = { choices = [false, true] }")
    assert "'c' was Choice" in study.refused("ask")


def test_a_header_left_in_write_ahead_mode_is_not_used_over_a_network(study, monkeypatch):
    study.define().ok("ask")
    assert alter(study, "PRAGMA journal_mode = WAL") == [("wal",)]
    monkeypatch.setattr(database, "is_on_local_disk", lambda _: False)
    with open_journal(study) as journal, journal.writing():
        assert journal.database.scalar("PRAGMA journal_mode") == "delete"
        assert journal.ask(1, "ask")[0].id == 1


def test_a_commit_is_synced_in_full(study):
    with open_journal(study.define()) as journal, journal.writing():
        settings = [journal.database.scalar(f"PRAGMA {n}") for n in ("synchronous", "fullfsync")]
    assert settings == [3, 1]
