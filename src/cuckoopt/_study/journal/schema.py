"""The journal's tables, and bringing those of an earlier version up to date."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from cuckoopt._optimizer import Search
from cuckoopt._study.journal.database import APPLICATION_ID, Database
from cuckoopt._study.journal.entries import Entry
from cuckoopt._study.outcome import Outcome

VERSION = 3
COLUMNS = "id, source, status, params, arrival, outputs, reason, seconds, label, deck, twin, turn"
_BLANKS = ", ".join("?" for _ in COLUMNS.split())
INSERT = f"INSERT INTO trials ({COLUMNS}) VALUES ({_BLANKS})"
UPDATE = f"UPDATE trials SET ({COLUMNS}) = ({_BLANKS}) WHERE rowid = ?"
CURRENT = "status != 'replaced'"

_ENCODER = json.JSONEncoder(default=lambda z: {"real": z.real, "imag": z.imag})
_STUDY = "CREATE TABLE study (command TEXT, verdict TEXT, optimizer BLOB NOT NULL)"
_SINCE_VERSION_2 = (
    "ALTER TABLE study ADD COLUMN setup TEXT",
    "ALTER TABLE study ADD COLUMN seed TEXT",
    """CREATE TABLE trials (
        id INTEGER,
        source TEXT NOT NULL,
        status TEXT NOT NULL,
        params TEXT NOT NULL,
        arrival INTEGER,
        outputs TEXT,
        reason TEXT,
        seconds REAL
    )""",
    f"CREATE UNIQUE INDEX trials_by_id ON trials (id) WHERE {CURRENT}",
)
_SINCE_VERSION_3 = (
    "ALTER TABLE study ADD COLUMN ticket TEXT",
    "UPDATE study SET ticket = lower(hex(randomblob(8)))",
    *(
        f"ALTER TABLE trials ADD COLUMN {column}"
        for column in ("label TEXT", "deck TEXT", "twin", "turn INTEGER")
    ),
    "CREATE INDEX trials_by_deck ON trials (deck) WHERE deck != ''",
    "CREATE INDEX trials_by_turn ON trials (turn) WHERE turn IS NOT NULL",
    """CREATE TABLE runs (
        trial NOT NULL,
        "case" TEXT NOT NULL,
        outputs TEXT,
        reason TEXT,
        seconds REAL,
        PRIMARY KEY (trial, "case")
    )""",
    f"PRAGMA user_version = {VERSION}",
)


def create(database: Database) -> None:
    stamp = f"PRAGMA application_id = {APPLICATION_ID}"
    for statement in (stamp, _STUDY, *_SINCE_VERSION_2, *_SINCE_VERSION_3):
        database.execute(statement)
    database.execute("INSERT INTO study (optimizer) VALUES (x'')")


def update(database: Database) -> None:
    """Within the caller's transaction, so that a kill leaves either version whole."""
    version = database.scalar("PRAGMA user_version")
    if version == 1:
        _from_version_1(database)
    elif version == 2:
        for statement in _SINCE_VERSION_3:
            database.execute(statement)
    elif version != VERSION:
        raise ValueError(
            f"it has journal version {version}, and this release reads up to {VERSION}; "
            "upgrade cuckoopt"
        )


def cells_of(entry: Entry) -> tuple[Any, ...]:
    params, outcome = json.dumps(entry.params), outcome_cells(entry.outcome)
    later = (entry.label, entry.deck, entry.twin, entry.turn)
    return (entry.id, entry.source, entry.status, params, entry.arrival, *outcome, *later)


def entry_of(cells: Sequence[Any]) -> Entry:
    """From the rowid and the `COLUMNS`."""
    key, trial_id, source, status, params, arrival, outputs, reason, seconds, *later = cells
    outcome = outcome_of(outputs, reason, seconds)
    return Entry(trial_id, source, status, json.loads(params), arrival, outcome, key, *later)


def outcome_cells(outcome: Outcome) -> tuple[str | None, str | None, float | None]:
    outputs = None if outcome.outputs is None else _ENCODER.encode(outcome.outputs)
    return outputs, outcome.reason, outcome.seconds


def outcome_of(outputs: str | None, reason: str | None, seconds: float | None) -> Outcome:
    values: Any = outputs and json.loads(outputs)
    if outputs and '"imag"' in outputs:
        values = {name: _with_complex(value) for name, value in values.items()}
    return Outcome(values, reason, seconds)


def _with_complex(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_with_complex, value))
    return complex(value["real"], value["imag"]) if isinstance(value, dict) else value


def _from_version_1(database: Database) -> None:
    """It had a point as coordinates, and only a value and a violation for outputs."""
    space = Search.from_bytes(database.scalar("SELECT optimizer FROM study")).space
    told = "SELECT rowid FROM trials WHERE status = 'told' ORDER BY evaluation, id IS NULL, rowid"
    arrivals = {key: arrival for arrival, (key,) in enumerate(database.execute(told), 1)}
    rows = database.execute(
        """SELECT rowid, id, source, status, x, value, violation, reason, seconds
        FROM trials ORDER BY rowid"""
    ).fetchall()
    for statement in ("DROP TABLE trials", *_SINCE_VERSION_2, *_SINCE_VERSION_3):
        database.execute(statement)
    for key, trial_id, source, status, x, value, violation, reason, seconds in rows:
        given = {"value": value} | ({} if violation is None else {"violation": violation})
        outcome = Outcome(None if value is None else given, reason, seconds)
        params = space.params(np.frombuffer(x, "<f8"))
        entry = Entry(trial_id, source, status, params, arrivals.get(key), outcome)
        database.execute(INSERT, *cells_of(entry))
