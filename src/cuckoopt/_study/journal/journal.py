"""A study's journal: every trial, and the optimizer that has been told exactly those."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Literal, Self, TypeAlias

from cuckoopt._base.numbers import Floats
from cuckoopt._optimizer import Batch, Result, Search, Trial
from cuckoopt._study.definition.parameters import point_of
from cuckoopt._study.definition.study import Study
from cuckoopt._study.journal import schema
from cuckoopt._study.journal.database import Database
from cuckoopt._study.journal.entries import Entry, Source
from cuckoopt._study.outcome import Outcome
from cuckoopt._study.paths import Paths
from cuckoopt._table import Row

Verdict: TypeAlias = Literal["untried", "works", "fails"]

_SEED_STRIDE = 0x9E3779B97F4A7C15


class Journal:
    """Use it inside `writing`. Any number of processes may have it open.

    The entries are the truth, and the optimizer can be made anew from them at any time.
    """

    search: Search

    def __init__(self, paths: Paths, study: Study | None, database: Database | None = None) -> None:
        self.paths = paths
        self.study = study
        self.database = database or Database(paths.journal, create=True)
        self.is_new = False
        self._loaded_version: int | None = None
        self._arrivals = 0
        self._asked: dict[int | None, Floats] = {}  # of some of the optimizer's pending trials
        self._changed = self._outdated = False

    @classmethod
    @contextmanager
    def snapshot(cls, paths: Paths, study: Study | None, *, tidy: bool = True) -> Iterator[Self]:
        """A copy in memory, so that looking at it holds nobody up, and changes nothing."""
        copy = Database.copy_of(paths.journal, tidy=tidy)
        with cls(paths, study, copy) as journal, journal.writing():
            yield journal

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.database.close()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """The trials and the optimizer's state are committed together, or not at all."""
        database = self.database
        try:
            with database.transaction(write=True):
                self._refresh()
                yield
                if self._outdated:
                    self.rebuild()
                if self._changed:
                    state = self.search.to_bytes(rows=False)
                    database.execute("UPDATE study SET optimizer = ?", state)
        except BaseException:
            self._loaded_version = None
            raise
        finally:
            self._changed = self._outdated = False

    # Results

    def ask(self, count: int, source: Source) -> Batch:
        if self._outdated:
            self.rebuild()
        batch = self.search.ask(count)
        for trial in batch:
            self._insert(Entry(trial.id, source, "pending", trial.params))
        return batch

    def judged(self, entry: Entry, *, strict: bool = False) -> Entry:
        return entry.judged(self.search.table, strict=strict)

    def tell(self, entry: Entry) -> None:
        """Record the result of a trial that was waiting for one, once it is `judged`."""
        entry = self._arrived(entry)
        self.update(entry)
        x, search = self.point(entry), self.search
        if entry.id not in self._asked:
            self._asked = {trial.id: trial.x for trial in search.pending}
        asked = self._asked.pop(entry.id, None)
        if x is None or asked is None:
            self._outdated = True  # it was asked before a change of the study
            return
        row = entry.row(x)
        notes: dict[str, Any] = {"reasons": [row.reason], "seconds": [row.seconds]}
        moved = None if (asked == x).all() else x
        search.tell(row.id, row.outputs or None, x=moved, strict=False, **notes)
        self._changed = True

    def add(self, params: dict[str, Any], outcome: Outcome) -> Entry:
        entry = self.judged(Entry(None, "warm start", "told", params, None, outcome), strict=True)
        entry = self._arrived(entry)
        entry = entry._replace(key=self._insert(entry))
        if (x := self.point(entry)) is not None:
            self.search.add_rows([entry.row(x)], strict=False)
        return entry

    def amend(self, old: Entry, new: Entry) -> None:
        self.update(new)
        self._insert(old._replace(status="replaced"))
        self._outdated = True

    def update(self, entry: Entry) -> None:
        statement = (
            f"UPDATE trials SET ({schema.COLUMNS}) = (?, ?, ?, ?, ?, ?, ?, ?) WHERE rowid = ?"
        )
        self.database.execute(statement, *schema.cells_of(entry), entry.key)

    def forget(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            self.database.execute("DELETE FROM trials WHERE rowid = ?", entry.key)

    def adopt(self, search: Search) -> None:
        self.search, self._asked = search, {}
        self._changed, self._outdated = True, False

    def rebuild(self) -> None:
        """Make the optimizer anew, as the study file has it, and let it go on from the results."""
        assert self.study is not None
        next_id, seed = self.search.next_id, self.study.settings.get("seed", self.seed())
        search = self.study.new_search(
            from_start=self._is_start_due(),
            method=self.search.settings()["method"],
            seed=(int(seed) + next_id * _SEED_STRIDE)
            % 2**64,  # or it would repeat its first points
        )
        self.adopt(search)
        waiting = [
            Trial(entry.id, x, search.space)
            for entry in self.entries()
            if entry.is_waiting
            and entry.id is not None
            and (x := self.point(entry)) is not None
            and search.space.holds(x)
        ]
        rows, budget = self._rows(), search.settings()["budget"]
        if (made := len(waiting) + sum(row.id >= 0 for row in rows)) > budget:
            raise ValueError(f"the study has {made} trials, so raise its budget of {budget}")
        search.inherit(rows, waiting, next_id)
        if start := self.study.starting_point():
            search.mark_starts(search.space.points(start))
        self.database.execute("UPDATE study SET seed = ?", str(int(seed)))

    def has_new_start(self) -> bool:
        """Whether the study file has a start that the optimizer has never been given."""
        start = self.study and self.study.starting_point()
        x = point_of(self.search.space, start) if start else None
        is_known = x is None or (self.search.table.starts == x).all(axis=1).any()
        return not is_known and self._is_start_due()

    def _is_start_due(self) -> bool:
        if not self.study or not (start := self.study.starting_point()):
            return False
        counting = (entry for entry in self.entries() if entry.is_waiting or entry.status == "told")
        forms = (start.items(), self.study.as_written(start).items())
        return not any(form <= entry.params.items() for entry in counting for form in forms)

    # Looking things up

    def entry(self, trial_id: int) -> Entry | None:
        return next(iter(self._select(f"id = ? AND {schema.CURRENT}", trial_id)), None)

    def entries(self, **equal: str) -> list[Entry]:
        """The trials whose columns have the given values, oldest first."""
        condition = " AND ".join(["TRUE", *(f"{column} = ?" for column in equal)])
        return self._select(f"{condition} ORDER BY rowid", *equal.values())

    def results(self) -> list[tuple[Entry, Floats]]:
        """Those that the optimizer has, in the order of its table, each with its point."""
        told = self._select("status = 'told' ORDER BY arrival")
        return [(entry, x) for entry in told if (x := self.point(entry)) is not None]

    def point(self, entry: Entry) -> Floats | None:
        return point_of(self.search.space, entry.params)

    def last_failure(self) -> Entry | None:
        condition = "reason IS NOT NULL AND status IN ('held', 'told') ORDER BY rowid DESC LIMIT 1"
        return next(iter(self._select(condition)), None)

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

    def set_verdict(self, command: str | None, verdict: Verdict | None) -> None:
        self.database.execute("UPDATE study SET command = ?, verdict = ?", command, verdict)

    def seed(self) -> int:
        """The study's own, from which that of a rebuilt optimizer is derived."""
        return int(self.database.scalar("SELECT seed FROM study") or self.search.settings()["seed"])

    def begin_again(self, search: Search) -> None:
        self.database.execute("DELETE FROM trials")
        self.database.execute("UPDATE study SET command = NULL, verdict = NULL, seed = NULL")
        self.adopt(search)

    def setup(self) -> Any:
        return json.loads(self.database.scalar("SELECT setup FROM study") or "null")

    def set_setup(self, setup: Any) -> None:
        self.database.execute("UPDATE study SET setup = ?", json.dumps(setup))

    def _refresh(self) -> None:
        """Load the optimizer, unless no other process has written since the last time."""
        database = self.database
        version = database.scalar("PRAGMA data_version")
        if version == self._loaded_version:
            return
        self.is_new, self._asked = database.is_empty(), {}
        if not self.is_new:
            try:
                schema.update(database)
                self.search = Search.from_bytes(database.scalar("SELECT optimizer FROM study"))
                self.search.restore(self._rows())
            except (TypeError, ValueError) as error:
                raise ValueError(f"{database.path}: {error}") from None
        elif self.study is None:
            raise ValueError(f"{database.path} holds no study")
        else:
            schema.create(database)
            self.adopt(self.study.new_search())
        self._arrivals = database.scalar("SELECT max(arrival) FROM trials") or 0
        self._loaded_version = version

    def _rows(self) -> list[Row]:
        return [entry.row(x) for entry, x in self.results()]

    def _arrived(self, entry: Entry) -> Entry:
        self._arrivals += 1
        return entry._replace(status="told", arrival=self._arrivals)

    def _select(self, condition: str, *values: Any) -> list[Entry]:
        query = f"SELECT rowid, {schema.COLUMNS} FROM trials WHERE {condition}"
        return list(map(schema.entry_of, self.database.execute(query, *values)))

    def _insert(self, entry: Entry) -> int | None:
        self._changed = True
        return self.database.execute(schema.INSERT, *schema.cells_of(entry)).lastrowid
