"""A study's journal: every trial, and the optimizer that has been told exactly those."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Self

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._optimizer import DEFAULT_METHOD, DESIGNS, Result, Search, Trial
from cuckoopt._study.definition.parameters import point_of
from cuckoopt._study.definition.study import Study
from cuckoopt._study.journal import schema
from cuckoopt._study.journal.database import Database
from cuckoopt._study.journal.entries import Entry, Source, judged
from cuckoopt._study.journal.records import Records
from cuckoopt._study.paths import Paths
from cuckoopt._table import Row

_SEED_STRIDE = 0x9E3779B97F4A7C15


class Journal(Records):
    """Use it inside `writing`. Any number of processes may have it open.

    The entries are the truth, and the optimizer can be made anew from them at any time.
    """

    search: Search

    def __init__(self, paths: Paths, study: Study | None, database: Database | None = None) -> None:
        super().__init__(database or Database(paths.journal, create=True))
        self.paths = paths
        self.study = study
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

    def ask(self, count: int, source: Source) -> list[Entry]:
        if self._outdated:
            self.rebuild()
        batch, scalars = self.search.ask(count), self.search.space.scalars
        self._changed |= bool(batch)
        return [
            self.insert(Entry(trial.id, source, "pending", scalars(trial.x))) for trial in batch
        ]

    def judged(self, entries: Sequence[Entry], *, strict: bool = False) -> list[Entry]:
        return judged(entries, self.search.table, strict=strict)

    def tell(self, entries: Sequence[Entry]) -> None:
        """Record the results of trials that were waiting for one, once they are `judged`."""
        search, rows, is_moved = self.search, [], False
        for entry in entries:
            self.update(self._arrived(entry))
            if entry.id is None:
                self._add_rows([entry])
                continue
            if entry.id not in self._asked:
                self._asked = {trial.id: trial.x for trial in search.pending}
            x, asked = self.point(entry), self._asked.pop(entry.id, None)
            if x is None or asked is None:
                self._outdated = True  # it was asked before a change of the study
                continue
            rows.append(entry.row(x, search.goal))
            is_moved = is_moved or x.tolist() != asked.tolist()
        if rows:
            ids, points, outputs, reasons, seconds = map(list, zip(*rows, strict=True))
            x = np.array(points) if is_moved else None
            search.tell(ids, outputs, x=x, reasons=reasons, seconds=seconds, strict=False)
            self._changed = True
        if any(entry.turn is not None for entry in entries) and not self.has_reopened():
            self._outdated = True  # to put the rows back in the order of their first arrival

    def add(self, entries: Sequence[Entry]) -> list[Entry]:
        """Record warm starts, once they are `judged`."""
        self._add_rows(entries)
        return [self.insert(self._arrived(entry)) for entry in entries]

    def _add_rows(self, entries: Sequence[Entry]) -> None:
        placed = ((entry, x) for entry in entries if (x := self.point(entry)) is not None)
        if rows := [entry.row(x, self.search.goal) for entry, x in placed]:
            self.search.add_rows(rows, strict=False)
            self._changed = True

    def amend(self, old: Entry, new: Entry) -> None:
        self.update(new)
        self.insert(old._replace(status="replaced", turn=None))
        self._outdated = True

    def adopt(self, search: Search) -> None:
        self.search, self._asked = search, {}
        self._changed, self._outdated = True, False

    def rebuild(self) -> None:
        """Make the optimizer anew, as the study file has it, and let it go on from the results."""
        assert self.study is not None
        next_id, seed = self.search.next_id, self.study.settings.get("seed", self.seed())
        new_seed = (int(seed) + next_id * _SEED_STRIDE) % 2**64  # or it would repeat its points
        search = self.study.new_search(
            from_start=self._is_start_due(), method=self.default_method(), seed=new_seed
        )
        self.adopt(search)
        waiting = [
            Trial(entry.id, x, search.space)
            for entry in self.entries()
            if entry.is_waiting
            and entry.id is not None
            and (x := self.point(entry)) is not None
            and (search.space.holds(x) or entry.turn is not None)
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

    def results(self) -> list[tuple[Entry, Floats]]:
        """Those that the optimizer has, in the order of its table, each with its point."""
        told = self._select("status = 'told' ORDER BY arrival")
        return [(entry, x) for entry in told if (x := self.point(entry)) is not None]

    def point(self, entry: Entry) -> Floats | None:
        return point_of(self.search.space, entry.params)

    def result(self, held: int) -> Result:
        """The optimizer's result, with `held` more failures."""
        result = self.search.result
        if held and result.x is None:
            result = replace(result, message="every evaluation failed")
        return replace(result, nfev=result.nfev + held, nfail=result.nfail + held)

    def default_method(self) -> str:
        """For a file that names none: the journal's, since the default was once another."""
        method: str = self.search.settings()["method"]
        return DEFAULT_METHOD if method in DESIGNS else method

    def seed(self) -> int:
        """The study's own, from which that of a rebuilt optimizer is derived."""
        return int(self.database.scalar("SELECT seed FROM study") or self.search.settings()["seed"])

    def begin_again(self, search: Search) -> None:
        self.database.execute("DELETE FROM trials")
        self.drop_runs()
        self.database.execute("UPDATE study SET command = NULL, verdict = NULL, seed = NULL")
        self.adopt(search)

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
        return [entry.row(x, self.search.goal) for entry, x in self.results()]

    def _arrived(self, entry: Entry) -> Entry:
        self._arrivals += entry.arrival is None
        return entry._replace(status="told", arrival=entry.arrival or self._arrivals, turn=None)
