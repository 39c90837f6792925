"""A study's journal: every trial, and the optimizer that has been told exactly those."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Literal, NamedTuple, Self, TypeAlias

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._optimizer import Batch, Result, Search, continue_as
from cuckoopt._space import Choice, Space
from cuckoopt._study.database import Database
from cuckoopt._study.definition import Study
from cuckoopt._study.outcome import Outcome

Source: TypeAlias = Literal["run", "ask", "warm start"]
Status: TypeAlias = Literal["pending", "held", "told"]
"""A held trial failed under a command that has never worked. The optimizer is not told yet."""
Verdict: TypeAlias = Literal["untried", "works", "fails"]

_COLUMNS = "id, source, status, x, evaluation, value, violation, reason, seconds"


class Entry(NamedTuple):
    id: int | None
    source: Source
    status: Status
    x: Floats
    evaluation: int | None
    """Its place among the results told; for a warm start, the number told before it."""
    outcome: Outcome


class StudyChangedError(ValueError):
    """The study file no longer describes the search in its journal."""


class Journal:
    """Use it inside `reading` or `writing`. Any number of processes may have it open."""

    def __init__(self, study: Study, *, create: bool = True) -> None:
        self.study = study
        self.search = study.new_search()
        self.begun = False
        self.database = Database(study.beside(".sqlite"), create=create)
        self._loaded_version: int | None = None
        self._changed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.database.close()

    @contextmanager
    def reading(self) -> Iterator[None]:
        with self.database.transaction(write=False):
            self._refresh()
            yield

    @contextmanager
    def writing(self) -> Iterator[None]:
        """The trials and the optimizer's state are committed together, or not at all."""
        database = self.database
        try:
            with database.transaction(write=True):
                self._refresh()
                if not self.begun:
                    database.create_tables()
                    database.execute("INSERT INTO study (optimizer) VALUES (x'')")
                    self.begun = self._changed = True
                yield
                if self._changed:
                    database.execute("UPDATE study SET optimizer = ?", self.search.to_bytes())
        except BaseException:
            self._loaded_version = None
            raise
        finally:
            self._changed = False

    def follow_study(self) -> None:
        """Take over a raised budget from the study file, and refuse any other change."""
        before = self.search.settings()
        try:
            wanted = self.study.new_search(before["method"])
            continue_as(self.search, wanted)
            _compare_choices(self.search.space, wanted.space)
        except ValueError as difference:
            raise StudyChangedError(
                f"{self.study.path.name} has changed since the study began: {difference}; "
                f"undo that, or move {self.database.path.name} away to start afresh"
            ) from None
        self._changed |= self.search.settings()["budget"] != before["budget"]

    def start_afresh(self) -> None:
        self.database.execute("DELETE FROM trials")
        self.database.execute("UPDATE study SET command = NULL, verdict = NULL")
        self.search = self.study.new_search()
        self._changed = True

    def ask(self, count: int, source: Source) -> Batch:
        batch = self.search.ask(count)
        for trial in batch:
            self._insert(Entry(trial.id, source, "pending", trial.x, None, Outcome()))
        return batch

    def tell(self, trial_id: int, outcome: Outcome) -> None:
        self.search.tell(trial_id, outcome.value, outcome.violation)
        self._changed = True
        self._update(trial_id, "told", self.search.evaluations, outcome)

    def add(self, x: Floats, outcome: Outcome) -> None:
        self.search.add(x, outcome.value, outcome.violation)
        told = self.search.evaluations
        self._insert(Entry(None, "warm start", "told", x, told, outcome))

    def hold(self, trial_id: int, outcome: Outcome) -> None:
        self._update(trial_id, "held", None, outcome)

    def reopen(self, trial_id: int) -> None:
        self._update(trial_id, "pending", None, Outcome())

    def entry(self, trial_id: int) -> Entry | None:
        return next(iter(self._select("id = ?", trial_id)), None)

    def entries(self, **equal: str) -> list[Entry]:
        """The trials whose columns have the given values, oldest first."""
        condition = " AND ".join(["TRUE", *(f"{column} = ?" for column in equal)])
        return self._select(f"{condition} ORDER BY rowid", *equal.values())

    def last_failure(self) -> Entry | None:
        return next(iter(self._select("reason IS NOT NULL ORDER BY rowid DESC LIMIT 1")), None)

    def result(self, held: int) -> Result:
        """The optimizer's result, with `held` more failures."""
        result = self.search.result
        if held and result.x is None:
            result = replace(result, message="every evaluation failed")
        return replace(result, nfev=result.nfev + held, nfail=result.nfail + held)

    def verdict(self, command: str) -> Verdict | None:
        """What is known of `command`, if it is the one that ran last."""
        row = self.database.execute("SELECT verdict FROM study WHERE command = ?", command)
        return next((verdict for (verdict,) in row.fetchall()), None)

    def set_verdict(self, command: str, verdict: Verdict) -> None:
        self.database.execute("UPDATE study SET command = ?, verdict = ?", command, verdict)

    def _refresh(self) -> None:
        """Load the optimizer, unless no other process has written since the last time."""
        database = self.database
        version = database.scalar("PRAGMA data_version")
        if version == self._loaded_version:
            return
        self.begun = not database.is_empty()
        if self.begun:
            try:
                self.search = Search.from_bytes(database.scalar("SELECT optimizer FROM study"))
            except (TypeError, ValueError) as error:
                raise ValueError(f"{database.path}: {error}") from None
        else:
            self.search = self.study.new_search()
        self._loaded_version = version

    def _select(self, condition: str, *values: Any) -> list[Entry]:
        if not self.begun:
            return []
        rows = self.database.execute(f"SELECT {_COLUMNS} FROM trials WHERE {condition}", *values)
        return [
            Entry(trial_id, source, status, np.frombuffer(x, "<f8"), evaluation, Outcome(*outcome))
            for trial_id, source, status, x, evaluation, *outcome in rows
        ]

    def _insert(self, entry: Entry) -> None:
        values: Sequence[Any] = (*entry[:3], entry.x.astype("<f8").tobytes(), entry.evaluation)
        statement = f"INSERT INTO trials ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)"
        self.database.execute(statement, *values, *entry.outcome)
        self._changed = True

    def _update(
        self, trial_id: int, status: Status, evaluation: int | None, outcome: Outcome
    ) -> None:
        statement = """UPDATE trials
            SET status = ?, evaluation = ?, value = ?, violation = ?, reason = ?, seconds = ?
            WHERE id = ?"""
        self.database.execute(statement, status, evaluation, *outcome, trial_id)


def _compare_choices(before: Space, after: Space) -> None:
    """1, 1.0 and true are equal to Python, but not to the program."""
    for name, old, new in zip(before.names, before.variables, after.variables, strict=True):
        if isinstance(old, Choice) and repr(old) != repr(new):
            raise ValueError(f"{name!r} was {old}, and now is {new}")
