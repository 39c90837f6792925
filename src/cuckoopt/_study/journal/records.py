"""Reading and writing the rows of a journal, without regard to its optimizer."""

import json
import os
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

from cuckoopt._study.journal import schema
from cuckoopt._study.journal.database import Database
from cuckoopt._study.journal.entries import Entry
from cuckoopt._study.outcome import CaseName, Outcome

Verdict: TypeAlias = Literal["untried", "works", "fails"]


class Records:
    """Use it inside a transaction of the database."""

    def __init__(self, database: Database) -> None:
        self.database = database

    # Trials

    def entries(self, **equal: str | None) -> list[Entry]:
        """The trials whose columns have the given values, oldest first."""
        condition = " AND ".join(["TRUE", *(f"{column} IS ?" for column in equal)])
        return self._select(f"{condition} ORDER BY rowid", *equal.values())

    def entry(self, trial_id: int) -> Entry | None:
        return self._first(f"id = ? AND {schema.CURRENT}", trial_id)

    def current(self, entry: Entry) -> Entry:
        """The trial as it is recorded now."""
        return self._select("rowid = ?", entry.key)[0]

    def twin(self, entry: Entry) -> Entry | None:
        """A finished trial with the same deck, if possible one that did not fail."""
        finished = "deck = ? AND deck != '' AND status IN ('told', 'held')"
        return self._first(f"{finished} ORDER BY reason IS NOT NULL, rowid", entry.deck)

    def waiting(self) -> list[Entry]:
        """The trials without a result. Any that are reopened come first, from the best on."""
        return self._select("status IN ('pending', 'held') ORDER BY turn IS NULL, turn, rowid")

    def unfinished(self) -> list[Entry]:
        """The trials that `run` has yet to finish, in the order in which it should."""
        return [e for e in self.waiting() if e.status == "pending" and e.source != "ask"]

    def has_reopened(self) -> bool:
        return self._first("turn IS NOT NULL") is not None

    def last_failure(self) -> Entry | None:
        return self._first("reason IS NOT NULL AND status IN ('held', 'told') ORDER BY rowid DESC")

    def insert(self, entry: Entry) -> Entry:
        key = self.database.execute(schema.INSERT, *schema.cells_of(entry)).lastrowid
        return entry._replace(key=key)

    def update(self, entry: Entry) -> None:
        self.database.execute(schema.UPDATE, *schema.cells_of(entry), entry.key)

    def forget(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            self.database.execute("DELETE FROM trials WHERE rowid = ?", entry.key)

    def distrust_failures(self) -> None:
        """Let no failure so far stand for a later run."""
        self.database.execute("DELETE FROM runs WHERE reason IS NOT NULL")
        self.database.execute("UPDATE trials SET deck = '' WHERE reason IS NOT NULL")
        self.database.execute("UPDATE study SET ticket = ?", os.urandom(8).hex())

    # The finished runs of trials that wait for their other cases

    def runs(self, trial: int | str) -> dict[CaseName, Outcome]:
        query = 'SELECT "case", outputs, reason, seconds FROM runs WHERE trial = ?'
        return {c: schema.outcome_of(*cells) for c, *cells in self.database.execute(query, trial)}

    def count_runs(self, *, failed_too: bool = True) -> int:
        query = "SELECT count(*) FROM runs WHERE ? OR reason IS NULL"
        return int(self.database.scalar(query, failed_too))

    def keep_run(self, trial: int | str, case: CaseName, outcome: Outcome) -> None:
        cells = schema.outcome_cells(outcome)
        self.database.execute("REPLACE INTO runs VALUES (?, ?, ?, ?, ?)", trial, case, *cells)

    def drop_runs(self, trial: int | str | None = None) -> None:
        """Those of a trial, or else all."""
        if trial is not None:
            self.database.execute("DELETE FROM runs WHERE trial = ?", trial)
        else:
            self.database.execute("DELETE FROM runs")

    # The study

    def verdict(self, command: str) -> Verdict | None:
        """What is known of `command`, if it is the one that ran last."""
        row = self.database.execute("SELECT verdict FROM study WHERE command = ?", command)
        return next((verdict for (verdict,) in row.fetchall()), None)

    def set_verdict(self, command: str | None, verdict: Verdict | None) -> None:
        self.database.execute("UPDATE study SET command = ?, verdict = ?", command, verdict)

    def ticket(self) -> str:
        """A word that changes whenever what is in a pending trial's folder no longer counts."""
        return str(self.database.scalar("SELECT ticket FROM study"))

    def setup(self) -> Any:
        return json.loads(self.database.scalar("SELECT setup FROM study") or "null")

    def set_setup(self, setup: Any) -> None:
        self.database.execute("UPDATE study SET setup = ?", json.dumps(setup))

    def _first(self, condition: str, *values: Any) -> Entry | None:
        return next(iter(self._select(f"{condition} LIMIT 1", *values)), None)

    def _select(self, condition: str, *values: Any) -> list[Entry]:
        query = f"SELECT rowid, {schema.COLUMNS} FROM trials WHERE {condition}"
        return list(map(schema.entry_of, self.database.execute(query, *values)))
