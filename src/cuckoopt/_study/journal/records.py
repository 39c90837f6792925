"""A trial as the journal keeps it, and the journal's tables, with their versions."""

import json
import os
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias, cast

import numpy as np

from cuckoopt._goal import Goal, to_plain
from cuckoopt._optimizer import Search
from cuckoopt._study.definition.parameters import point_of
from cuckoopt._study.journal.database import APPLICATION_ID, Database
from cuckoopt._study.outcome import CaseName, Outcome, Outputs
from cuckoopt._study.paths import Paths
from cuckoopt._study.reading.documents import as_value
from cuckoopt._table import Row

Source: TypeAlias = Literal["run", "ask", "warm start", "chosen"]


class Entry(NamedTuple):
    """The columns of the table `trials`, and last SQLite's rowid."""

    id: int | None
    source: Source
    status: Literal["pending", "held", "told", "discarded", "replaced"]
    """A held trial failed under a command that has never worked, and the optimizer is not told yet.
    A discarded result is from before an edit of the deck. A replaced one has been corrected."""
    params: dict[str, Any]
    outputs: Outputs | None = None
    """None if nothing could be read, as after a crash."""
    reason: str | None = None
    seconds: float | None = None
    arrival: int | None = None
    """Its place among all results."""
    label: str | None = None
    """What a chosen design has in place of an id."""
    deck: str | None = None
    """A digest of what `run` gave the program. It is empty if the result stands for no other."""
    twin: int | str | None = None
    """The name of an earlier trial with the same deck, whose result and folder this one shares."""
    turn: int | None = None
    """While a trial is reopened for a new case: its rank, from the best on."""
    key: int | None = None

    @property
    def name(self) -> int | str:
        """Its id or its label. A warm start has neither."""
        return self.label or "" if self.id is None else self.id

    @property
    def title(self) -> str:
        return self.label or ("a warm start" if self.id is None else f"trial {self.id}")

    @property
    def found(self) -> Outputs:
        """Its outputs, if any."""
        return self.outputs or {}

    @property
    def is_unfinished(self) -> bool:
        """Whether it is for `run` to finish."""
        return self.status == "pending" and self.source != "ask"

    @property
    def is_reopened(self) -> bool:
        return self.turn is not None

    def folder(self, paths: Paths) -> Path | None:
        return paths.existing_folder(self.name if self.twin is None else self.twin)

    def row(self, goal: Goal) -> Row | None:
        """None if the space has no place for its point."""
        if (x := point_of(goal.space, self.params)) is None:
            return None
        given = {n: np.array(v) if isinstance(v, list) else v for n, v in self.found.items()}
        outputs = goal.flat(given) if goal.cases else given
        return Row(-1 if self.id is None else self.id, x, outputs, self.reason, self.seconds)


_STEPS = (  # from no journal to version 1, from that to version 2, and so on
    f"""PRAGMA application_id = {APPLICATION_ID};
    CREATE TABLE study (command TEXT, verdict TEXT, optimizer BLOB NOT NULL);
    INSERT INTO study (optimizer) VALUES (x'')""",
    """ALTER TABLE study ADD COLUMN setup TEXT;
    ALTER TABLE study ADD COLUMN seed TEXT;
    DROP TABLE IF EXISTS trials;
    CREATE TABLE trials (id INTEGER, source TEXT NOT NULL, status TEXT NOT NULL,
        params TEXT NOT NULL, arrival INTEGER, outputs TEXT, reason TEXT, seconds REAL);
    CREATE UNIQUE INDEX trials_by_id ON trials (id) WHERE status != 'replaced'""",
    """ALTER TABLE study ADD COLUMN ticket TEXT;
    UPDATE study SET ticket = lower(hex(randomblob(8)));
    ALTER TABLE trials ADD COLUMN label TEXT;
    ALTER TABLE trials ADD COLUMN deck TEXT;
    ALTER TABLE trials ADD COLUMN twin;
    ALTER TABLE trials ADD COLUMN turn INTEGER;
    CREATE INDEX trials_by_deck ON trials (deck) WHERE deck != '';
    CREATE INDEX trials_by_turn ON trials (turn) WHERE turn IS NOT NULL;
    CREATE TABLE runs (trial NOT NULL, "case" TEXT NOT NULL, outputs TEXT, reason TEXT,
        seconds REAL, PRIMARY KEY (trial, "case"))""",
)
VERSION = len(_STEPS)
_COLUMNS = ", ".join([*Entry._fields[:-1], "rowid"])
_BLANKS = ", ".join("?" * len(Entry._fields))
_ENCODER = json.JSONEncoder(default=to_plain)  # for complex numbers


class Records:
    """Use it inside a transaction of the database."""

    def __init__(self, database: Database) -> None:
        self.database = database

    def upgrade(self, version: int) -> None:
        """Within the caller's transaction, so that a kill leaves either version whole."""
        if not 0 <= version <= VERSION:
            raise ValueError(
                f"it has journal version {version}, and this release reads up to {VERSION}; "
                "upgrade cuckoopt"
            )
        earlier = self._entries_of_version_1() if version == 1 else []
        for step in _STEPS[version:]:
            for statement in (*step.split(";"), f"PRAGMA user_version = {VERSION}"):
                self.database.execute(statement)
        for entry in earlier:
            self.save(entry)

    def _entries_of_version_1(self) -> list[Entry]:
        """It had a point as coordinates, and only a value and a violation for outputs."""
        space, entries = Search.from_bytes(self.fact("optimizer")).space, []
        query = """SELECT id, source, status, x, value, violation, reason, seconds,
            CASE status WHEN 'told' THEN rank() OVER (ORDER BY evaluation, id IS NULL, rowid) END
            FROM trials ORDER BY rowid"""
        for trial_id, source, status, x, value, violation, *rest in self.database.execute(query):
            given = {"value": value} | ({} if violation is None else {"violation": violation})
            params, outputs = (
                space.params(np.frombuffer(x, "<f8")),
                None if value is None else given,
            )
            entries.append(Entry(trial_id, source, status, params, outputs, *rest))
        return entries

    # The study's one row

    def fact(self, column: str) -> Any:
        return self.database.scalar(f"SELECT {column} FROM study")

    def set_facts(self, **values: Any) -> None:
        columns = ", ".join(f"{column} = ?" for column in values)
        self.database.execute(f"UPDATE study SET {columns}", *values.values())

    def distrust_failures(self) -> None:
        """Let no failure so far stand for a later run, not even one that only a folder notes."""
        self.database.execute("DELETE FROM runs WHERE reason IS NOT NULL")
        self.database.execute("UPDATE trials SET deck = '' WHERE reason IS NOT NULL")
        self.set_facts(ticket=os.urandom(8).hex())

    # Trials

    def entries(self, where: str = "TRUE", *values: Any, order: str = "rowid") -> list[Entry]:
        query = f"SELECT {_COLUMNS} FROM trials WHERE {where} ORDER BY {order}"
        rows = self.database.execute(query, *values)
        return [
            Entry(trial_id, source, status, json.loads(params), _decoded(outputs), *rest)
            for trial_id, source, status, params, outputs, *rest in rows
        ]

    def first(self, where: str, *values: Any, order: str = "rowid") -> Entry | None:
        return next(iter(self.entries(where, *values, order=f"{order} LIMIT 1")), None)

    def count(self, where: str, table: str = "trials") -> int:
        return int(self.database.scalar(f"SELECT count(*) FROM {table} WHERE {where}"))

    def entry(self, trial_id: int) -> Entry | None:
        return self.first("id = ? AND status != 'replaced'", trial_id)

    def current(self, entry: Entry) -> Entry:
        """The trial as it is recorded now."""
        return self.entries("rowid = ?", entry.key)[0]

    def counting(self) -> list[Entry]:
        """The trials that are neither discarded nor replaced."""
        return self.entries("status IN ('pending', 'held', 'told')")

    def waiting(self) -> list[Entry]:
        """The trials without a result. Any that are reopened come first, from the best on."""
        return self.entries("status IN ('pending', 'held')", order="turn IS NULL, turn, rowid")

    def held(self) -> list[Entry]:
        return self.entries("status = 'held'")

    def twin(self, entry: Entry) -> Entry | None:
        """A finished trial with the same deck, if possible one that did not fail."""
        finished = "deck = ? AND deck != '' AND status IN ('told', 'held')"
        return self.first(finished, entry.deck, order="reason IS NOT NULL, rowid")

    def last_failure(self) -> Entry | None:
        return self.first("reason IS NOT NULL AND status IN ('held', 'told')", order="rowid DESC")

    def save(self, entry: Entry) -> Entry:
        """An entry without a key is new, and is returned with one."""
        cells = (*entry[:3], json.dumps(entry.params), _encoded(entry.outputs), *entry[5:])
        if entry.key is None:
            statement = f"INSERT INTO trials ({_COLUMNS}) VALUES ({_BLANKS})"
            return entry._replace(key=self.database.execute(statement, *cells).lastrowid)
        statement = f"UPDATE trials SET ({_COLUMNS}) = ({_BLANKS}) WHERE rowid = ?"
        self.database.execute(statement, *cells, entry.key)
        return entry

    def forget(self, entry: Entry) -> None:
        self.database.execute("DELETE FROM trials WHERE rowid = ?", entry.key)
        self.drop_runs(entry)

    # The finished runs of trials that wait for their other cases

    def runs(self, entry: Entry) -> dict[CaseName, Outcome]:
        query = 'SELECT "case", outputs, reason, seconds FROM runs WHERE trial = ?'
        rows = self.database.execute(query, entry.name)
        return {case: Outcome(_decoded(outputs), *rest) for case, outputs, *rest in rows}

    def keep_run(self, entry: Entry, case: CaseName, run: Outcome) -> None:
        cells = (entry.name, case, _encoded(run.outputs), run.reason, run.seconds)
        self.database.execute("REPLACE INTO runs VALUES (?, ?, ?, ?, ?)", *cells)

    def drop_runs(self, entry: Entry) -> None:
        self.database.execute("DELETE FROM runs WHERE trial = ?", entry.name)


def _encoded(outputs: Outputs | None) -> str | None:
    return None if outputs is None else _ENCODER.encode(outputs)


def _decoded(text: str | None) -> Outputs | None:
    outputs: Any = json.loads(text or "null")
    if text and '"imag"' in text:
        outputs |= {name: as_value(v) for name, v in outputs.items() if isinstance(v, dict | list)}
    return cast("Outputs | None", outputs)
