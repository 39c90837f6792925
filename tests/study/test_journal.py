import shutil
import sqlite3
import threading
from contextlib import closing

import pytest

from cuckoopt._study import database
from cuckoopt._study.definition import read_study
from cuckoopt._study.journal import Journal


def alter(study, statement):
    with closing(sqlite3.connect(study.path.with_suffix(".sqlite"))) as connection, connection:
        return connection.execute(statement).fetchall()


def test_version_1_opens_and_goes_on(study, pytestconfig):
    for suffix in (".toml", ".sqlite"):
        sample = pytestconfig.rootpath / f"tests/data/study-v1{suffix}"
        shutil.copy(sample, study.path.with_suffix(suffix))
    assert [(row["id"], row["status"], row["value"]) for row in study.trials()] == [
        ("0", "ok", "1.5"),
        ("1", "failed", "nan"),
        ("2", "pending", ""),
        ("", "ok", "0.5"),
    ]
    assert study.status()["params"] == {"width": 0.25, "ribs": 3, "steel": "S355"}
    study.tell("id,value\n2,1\n")
    study.ok("run")
    assert (study.status()["nfev"], study.status()["done"]) == (6, True)


def test_a_newer_version_is_refused(study):
    study.define().ok("ask")
    alter(study, "PRAGMA user_version = 2")
    assert "journal version 2, and this release reads 1" in study.refused("status")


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
    with Journal(read_study(study.path)) as journal:
        journal.database.execute("PRAGMA max_page_count = 12")
        with pytest.raises(OSError, match="disk is full"), journal.writing():
            journal.ask(4000, "ask")
        with journal.writing():
            assert journal.ask(1, "ask").ids.tolist() == [1]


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
    monkeypatch.setattr(database, "_LOCAL_FILE_SYSTEMS", set())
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
    monkeypatch.setattr(database, "_LOCAL_FILE_SYSTEMS", set())
    with Journal(read_study(study.path)) as journal, journal.writing():
        assert journal.database.scalar("PRAGMA journal_mode") == "delete"
        assert journal.ask(1, "ask").ids.tolist() == [1]


def test_a_commit_is_synced_in_full(study):
    with Journal(read_study(study.define().path)) as journal, journal.writing():
        settings = [journal.database.scalar(f"PRAGMA {n}") for n in ("synchronous", "fullfsync")]
    assert settings == [3, 1]
