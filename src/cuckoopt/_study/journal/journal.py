"""A study's journal: every trial, and the optimizer that has been told exactly those."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Self

import numpy as np

from cuckoopt._base.text import within
from cuckoopt._goal import VIOLATION, Goal, OutputError
from cuckoopt._optimizer import DEFAULT_METHOD, DESIGNS, Result, Search, Trial
from cuckoopt._study.definition.parameters import point_of
from cuckoopt._study.definition.study import Study
from cuckoopt._study.journal.database import Database
from cuckoopt._study.journal.records import Entry, Records, Source
from cuckoopt._study.outcome import Outputs, fault_of, first_fault
from cuckoopt._study.paths import Paths
from cuckoopt._table import Row, Table

_SEED_STRIDE = 0x9E3779B97F4A7C15


class Journal(Records):
    """Use it inside `writing`. Any number of processes may have it open.

    The entries are the truth, and the optimizer can be made anew from them at any time.
    """

    search: Search
    is_new: bool

    def __init__(self, paths: Paths, study: Study | None, database: Database) -> None:
        super().__init__(database)
        self.paths = paths
        self.study = study
        self._loaded_version: int | None = None
        self._changed = self._outdated = False

    @classmethod
    @contextmanager
    def open(cls, study: Study) -> Iterator[Self]:
        with closing(Database(study.paths.journal)) as database:
            yield cls(study.paths, study, database)

    @classmethod
    @contextmanager
    def snapshot(cls, paths: Paths, study: Study | None, *, tidy: bool = True) -> Iterator[Self]:
        """A copy in memory, so that looking at it holds nobody up, and changes nothing."""
        journal = cls(paths, study, Database.copy_of(paths.journal, tidy=tidy))
        with closing(journal.database), journal.writing():
            yield journal

    @contextmanager
    def writing(self) -> Iterator[None]:
        """The trials and the optimizer's state are committed together, or not at all."""
        try:
            with self.database.transaction(write=True):
                self._refresh()
                yield
                if self._outdated and self.study:  # without one it is only looked at
                    self.rebuild()
                if self._changed:
                    self.set_facts(optimizer=self.search.to_bytes(rows=False))
        except BaseException:
            self._loaded_version = None
            raise
        finally:
            self._changed = self._outdated = False

    def _refresh(self) -> None:
        """Load the optimizer, unless no other process has written since the last time."""
        database = self.database
        if (version := database.scalar("PRAGMA data_version")) == self._loaded_version:
            return
        self.is_new = database.is_empty()
        if not self.is_new:
            try:
                self.upgrade(database.scalar("PRAGMA user_version"))
                self.search = Search.from_bytes(self.fact("optimizer"))
                self.search.restore(self._rows())
            except (TypeError, ValueError) as error:
                raise ValueError(f"{database.path}: {error}") from None
        elif self.study is None:
            raise ValueError(f"{database.path} holds no study")
        else:
            self.upgrade(0)
            self.adopt(self.study.new_search())
        self._arrivals: int = database.scalar("SELECT max(arrival) FROM trials") or 0
        self._loaded_version = version

    # Results

    def ask(self, count: int, source: Source) -> list[Entry]:
        if self._outdated:
            self.rebuild()
        batch, scalars = self.search.ask(count), self.search.space.scalars
        self._changed |= bool(batch)
        return [self.save(Entry(trial.id, source, "pending", scalars(trial.x))) for trial in batch]

    def tell(self, entries: Sequence[Entry]) -> list[Row]:
        """Record results, once they are `judged`, and return those that have a place in the space.

        One without an id costs no budget.
        """
        search, pending, rows = self.search, self.search.pending, []
        for entry in sorted(entries, key=lambda entry: entry.id is not None):  # as in the table
            self._arrivals += entry.arrival is None
            arrival = entry.arrival or self._arrivals
            self.save(entry._replace(status="told", arrival=arrival, turn=None))
            rows += [row] if (row := entry.row(search.goal)) else []
        asked = dict(zip(pending.ids.tolist(), pending.x, strict=True))
        added, told = [row for row in rows if row.id < 0], [row for row in rows if row.id in asked]
        # The optimizer no longer waits for a trial that a change of the study has left out.
        self._outdated |= len(told) < sum(entry.id is not None for entry in entries)
        if added:
            search.add_rows(added, strict=False)
        if told:
            ids, points, outputs, reasons, seconds = map(list, zip(*told, strict=True))
            x = None if np.array_equal(points, [asked[i] for i in ids]) else np.array(points)
            search.tell(ids, outputs, x=x, reasons=reasons, seconds=seconds, strict=False)
        self._changed |= bool(added or told)
        if any(entry.is_reopened for entry in entries) and not self.count("turn IS NOT NULL"):
            self._outdated = True  # to put the rows back in the order of their first arrival
        return rows

    def tell_held(self) -> None:
        self.tell(judged(self.held(), self.search.table))

    def amend(self, old: Entry, new: Entry) -> None:
        self.save(new)
        self.save(old._replace(status="replaced", turn=None, key=None))
        self._outdated = True

    def adopt(self, search: Search) -> None:
        self.search, self._changed, self._outdated = search, True, False

    def rebuild(self) -> None:
        """Make the optimizer anew, as the study file has it, and let it go on from the results."""
        study = self.study
        assert study is not None
        next_id, seed = self.search.next_id, int(study.settings.get("seed", self.seed()))
        new_seed = (seed + next_id * _SEED_STRIDE) % 2**64  # or it would repeat its points
        search = study.new_search(
            from_start=self.is_start_due(study), method=self.default_method(), seed=new_seed
        )
        self.adopt(search)
        space, waiting = search.space, []
        for entry in self.waiting():
            x = point_of(space, entry.params)
            if entry.id is not None and x is not None and (space.holds(x) or entry.is_reopened):
                waiting.append(Trial(entry.id, x, space))
        rows, budget = self._rows(), search.settings()["budget"]
        if (made := len(waiting) + sum(row.id >= 0 for row in rows)) > budget:
            raise ValueError(f"the study has {made} trials, so raise its budget of {budget}")
        search.inherit(rows, waiting, next_id)
        if start := study.starting_point():
            search.mark_starts(space.points(start))
        self.set_facts(seed=str(seed))

    # Looking things up

    def is_start_due(self, study: Study) -> bool:
        """Whether the study has a start that no trial has tried."""
        if not (start := study.starting_point()):
            return False
        forms = (start.items(), study.as_written(start).items())
        return not any(form <= entry.params.items() for entry in self.counting() for form in forms)

    def results(self) -> list[Entry]:
        """Those that the optimizer has, in the order of its table."""
        told = self.entries("status = 'told'", order="arrival")
        return [entry for entry in told if point_of(self.search.space, entry.params) is not None]

    def _rows(self) -> list[Row]:
        told = self.entries("status = 'told'", order="arrival")
        return [row for entry in told if (row := entry.row(self.search.goal))]

    def result(self) -> Result:
        """The optimizer's result, with the failures that are held back from it."""
        result, held = self.search.result, self.count("status = 'held' AND id IS NOT NULL")
        if held and result.x is None:
            result = replace(result, message="every evaluation failed")
        return replace(result, nfev=result.nfev + held, nfail=result.nfail + held)

    def default_method(self) -> str:
        """For a file that names none: the journal's, since the default was once another."""
        method: str = self.search.settings()["method"]
        return DEFAULT_METHOD if method in DESIGNS else method

    def seed(self) -> int:
        """The study's own, from which that of a rebuilt optimizer is derived."""
        return int(self.fact("seed") or self.search.settings()["seed"])


def judged(entries: Sequence[Entry], table: Table, places: Sequence[str] = ()) -> list[Entry]:
    """Each with a reason if and only if it would fail in the table, which is not changed.

    With `places`, which name the entries in a message, a fault of the goal itself is an error.
    It shows in results that have every output and yet don't fit, while none has ever fitted.
    """
    goal = table.goal
    results = [_without_texts(entry, goal) for entry in entries]
    try:
        rows = {k: row for k, entry in enumerate(results) if (row := entry.row(goal))}
        fails = table.judge(list(rows.values()), strict=False).failed
    except OutputError as error:
        if len(entries) > 1:
            return [judged([entry], table, places[k : k + 1])[0] for k, entry in enumerate(entries)]
        if places:
            raise ValueError(f"{places[0]}: {error}") from None
        return [entries[0]._replace(outputs={}, reason=str(error))]
    if places and fails.all():
        whole = [k for k in rows if not first_fault(results[k].found, goal.output_names)]
        with within(f"{places[min(whole, default=0)]}: "):
            table.judge([rows[k] for k in whole], strict=True)
    for (k, row), has_failed in zip(rows.items(), fails.tolist(), strict=True):
        if has_failed != bool(results[k].reason):
            reason = _why_failed(results[k].found, row, table) if has_failed else None
            results[k] = results[k]._replace(reason=reason)
    return results


def _without_texts(entry: Entry, goal: Goal) -> Entry:
    """A text where the goal needs a number becomes a missing number."""
    texts = [name for name, value in entry.found.items() if isinstance(value, str)]
    texts = [n for n in texts if n in goal.needed or goal.cases.split(n)[1] == VIOLATION]
    if not texts:
        return entry
    reason = entry.reason or fault_of(entry.found, texts[0])
    return entry._replace(outputs=entry.found | dict.fromkeys(texts, math.nan), reason=reason)


def _why_failed(outputs: Outputs, row: Row, table: Table) -> str:
    needed = table.goal.output_names
    if fault := first_fault(outputs, needed):
        return fault
    for name in (*needed, VIOLATION):
        if outputs.get(name) in (math.inf, -math.inf):
            return f"the {name} is {outputs[name]}"
    return table.why_failed(row) or "the objective or a constraint is not a finite number"
