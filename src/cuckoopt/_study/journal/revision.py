"""Carrying the trials over to a study that has changed, without losing any result."""

from collections.abc import Collection

import numpy as np

from cuckoopt._base.text import counted
from cuckoopt._study.definition.parameters import point_of
from cuckoopt._study.definition.study import Study
from cuckoopt._study.journal.journal import Journal, judged
from cuckoopt._study.journal.records import Entry
from cuckoopt._study.layout import shown_value
from cuckoopt._study.outcome import Outcome, by_case, is_missing, joined, only, sound_cases
from cuckoopt._study.paths import case_folder
from cuckoopt._table import Table


class Revision:
    """Make it while the journal has the search as it was. `rules` name outputs to read again."""

    def __init__(self, journal: Journal, study: Study, rules: Collection[str]) -> None:
        self._journal, self._study, self._rules = journal, study, rules
        self._old_cases = journal.search.goal.cases
        old, new = self._old_cases.describe(), study.goal.cases.describe()
        self._kept_cases = {name for name in new if old.get(name) == new[name]}
        self._has_other_cases = old != new
        self._turns = _turns(journal) if self._has_other_cases else {}

    def start_over(self, is_same_program: bool) -> None:
        """Trials that failed only because their outputs were misread are results after all."""
        journal, fresh = self._journal, self._study.new_search()
        held = journal.held() if is_same_program else []
        reread = [self._reread(self._in_new_cases(entry)) for entry in held]
        if not all(entry.reason for entry in judged(reread, fresh.table)):
            self.keep_results()
            return
        for entry in journal.entries():
            journal.forget(entry)
        journal.set_facts(command=None, verdict=None, seed=None)
        journal.adopt(fresh)

    def keep_results(self) -> str:
        """Return what became of them, in words."""
        journal, goal = self._journal, self._study.goal
        pairs, reread, unread = [], 0, 0
        for entry in journal.counting():
            if (old := self._in_new_space(entry)) is None:
                journal.forget(entry)
                continue
            in_its_cases = self._in_new_cases(old)
            pairs.append((old, new := self._reread(in_its_cases)))
            reread += new is not in_its_cases
            runs = by_case(new.outputs, goal.cases).values()
            has_old_readings = not all(is_missing(own.get(n)) for own in runs for n in self._rules)
            unread += new is in_its_cases and old.status != "held" and has_old_readings
        told = [new for _, new in pairs if new.status == "told"]
        places = [f"{entry.title} does not fit the changed study" for entry in told]
        verdicts = {entry.key: entry for entry in judged(told, Table(goal), places)}
        for old, new in pairs:
            if old.arrival is not None and _overrides(new, old):
                journal.amend(old, verdicts.get(new.key, new))
            else:
                journal.save(verdicts.get(new.key, new))
        journal.rebuild()
        journal.tell([e for e in judged(journal.held(), journal.search.table) if not e.reason])
        journal.set_facts(command=None, verdict=None)  # a new fault must not use up the budget
        return self._summary(reread, unread)

    def _in_new_space(self, entry: Entry) -> Entry | None:
        """With any new parameters. None for a trial that is no longer worth finishing."""
        study, params = self._study, self._study.start | entry.params
        if entry.is_unfinished:  # its good runs move into it, where the changes reach them
            runs = {case: run for case, run in self._journal.runs(entry).items() if not run.reason}
            entry = entry._replace(outputs=entry.found | (joined(runs).outputs or {}) or None)
            if not (entry.is_reopened or entry.outputs):
                return None
        self._journal.drop_runs(entry)
        for name in (name for name in study.space.names if name not in params):
            raise ValueError(
                f"the trials so far have no {name!r}: give it the value that they had, as start"
            )
        if entry.is_unfinished:
            x = point_of(study.space, params)
            if not entry.is_reopened and (x is None or not study.space.holds(x)):
                return None
            if x is None:  # nobody can run it, but its result stays
                entry = entry._replace(status="told", turn=None)
        return entry._replace(params=params)

    def _in_new_cases(self, entry: Entry) -> Entry:
        """Without the cases that are gone or have changed, and reopened if it then lacks any.

        A result stays one if nobody could run it, or if it has failed in a case that stays.
        """
        if not self._has_other_cases:
            return entry
        goal, kept = self._study.goal, self._kept_cases
        entry = entry._replace(outputs=only(entry.found, kept, self._old_cases))
        if entry.status != "told":
            return entry
        has_failed = entry.reason and kept - sound_cases(entry.found, goal)
        can_run = entry.source != "warm start" and point_of(goal.space, entry.params) is not None
        if len(kept) < len(self._study.cases) and can_run and not has_failed:
            turn = self._turns.get(entry.key, len(self._turns))
            return entry._replace(status="pending", reason=None, turn=turn)
        if entry.outputs is None and not entry.reason:
            return entry._replace(reason="it was run in other cases")
        return entry

    def _reread(self, entry: Entry) -> Entry:
        """With the outputs that it lacks or that have new rules, if its folders hold them."""
        reader, cases = self._study.reader, self._study.goal.cases
        folder = entry.folder(self._study.paths) if entry.source != "ask" else None
        if entry.outputs is None or folder is None:
            return entry
        runs = {}
        for case, had in by_case(entry.outputs, cases).items():
            if wanted := [n for n in reader.names if n in self._rules or is_missing(had.get(n))]:
                read = reader.outcome(folder if case is None else folder / case_folder(case))
                outputs = read.outputs or {}
                if found := {n: outputs[n] for n in wanted if not is_missing(outputs[n])}:
                    runs[case] = Outcome(found, read.reason)
        if not runs:
            return entry
        new = joined(runs)
        reason = new.reason or (entry.reason if cases else None)
        return entry._replace(outputs=entry.outputs | (new.outputs or {}), reason=reason)

    def _summary(self, reread: int, unread: int) -> str:
        journal, table = self._journal, self._journal.search.table
        told, reopened = journal.count("status = 'told'"), journal.count("turn IS NOT NULL")
        parts = [f"kept {counted(told + reopened, 'result')}"]
        parts += [] if reopened else [f"{table.feasible.sum()} feasible"]
        counts = {
            "to be run in the cases that they lack, the best first": reopened,
            "read again from their folders": reread,
            "not read again, and so with outputs as they were": unread,
            "outside the ranges": told - len(table) + table.outside.sum(),
            "failed, or without an output that is needed": table.failed.sum(),
        }
        return "; ".join(parts + [f"{count} {what}" for what, count in counts.items() if count])


def discard_results(journal: Journal) -> str:
    results = journal.entries("status = 'told' OR turn IS NOT NULL")
    for entry in results:
        journal.save(entry._replace(status="discarded", turn=None))
        journal.drop_runs(entry)
    for entry in journal.entries("status = 'held' OR (status = 'pending' AND source != 'ask')"):
        journal.forget(entry)
    journal.set_facts(command=None, verdict=None)
    journal.rebuild()
    return f"set {counted(len(results), 'result')} aside; `export --all` still lists them"


def misread_outputs(journal: Journal, study: Study, changed: Collection[str]) -> dict[str, str]:
    """The outputs that an earlier release read otherwise, each with its first trial in words.

    It reads the folders again that are still there. Outputs with `changed` rules don't count.
    """
    misread: dict[str, str] = {}
    names = [name for name in study.reader.names if name not in changed]
    amended = {entry.id for entry in journal.entries("status = 'replaced'")}
    for entry in journal.entries("source = 'run' AND status = 'told'"):
        folder = entry.folder(study.paths)
        unsure = [name for name in names if name in entry.found and name not in misread]
        if not (unsure and folder) or entry.id in amended:
            continue
        readings = study.reader.read(folder)
        for name in (name for name in unsure if (folder / study.reader.file_of(name)).exists()):
            old, new = entry.found[name], readings[name].value
            if repr(old) != repr(new) and not (is_missing(old) and is_missing(new)):
                misread[name] = (
                    f"this release reads the output {name!r} differently: {entry.title} has "
                    f"{shown_value(old)}, and its files now give {shown_value(new)}"
                )
    return misread


def _overrides(new: Entry, old: Entry) -> bool:
    """Whether `new` lacks, or has otherwise, any value of `old` that is not NaN."""
    return any(repr(new.found.get(name)) != repr(v) for name, v in old.found.items() if v == v)


def _turns(journal: Journal) -> dict[int | None, int]:
    """By each result's key, its rank from the best on."""
    table, results = journal.search.table, journal.results()
    is_behind = ~np.isin(np.arange(len(table)), table.leaders)
    criteria = (table.costs[:, 0], table.shortfalls, is_behind, table.outside, table.failed)
    return {results[row].key: turn for turn, row in enumerate(np.lexsort(criteria).tolist())}
