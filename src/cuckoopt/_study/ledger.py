"""The ledger of one `run`: which trial starts next, and what a failure means."""

import json
import math
import sys
import time
from collections import deque
from collections.abc import Callable

from cuckoopt._optimizer import Batch, Result
from cuckoopt._running.objective import Failure
from cuckoopt._study.definition.setup import Setup
from cuckoopt._study.definition.study import Study
from cuckoopt._study.journal.changes import REMEDY, OldResults, follow, listed
from cuckoopt._study.journal.entries import Entry
from cuckoopt._study.journal.journal import Journal
from cuckoopt._study.outcome import Outcome, unused_constraints

FAILURES_AT_THE_START = 10
FAILURES_IN_A_ROW = 100


class StudyLedger:
    """Trials that an earlier run left unfinished go first. Those from `ask` are left alone.

    Until the command has worked once, its failures are held back from the optimizer. If the run
    gives up on the command, they have cost no budget, and the next run tries them again.
    """

    def __init__(
        self, journal: Journal, study: Study, *, keep_going: bool, old_results: OldResults
    ) -> None:
        assert study.command is not None
        self.after_result: list[Callable[[], None]] = []
        self.is_out_of_time = False
        self._journal = journal
        self._study = study
        self._command = json.dumps([study.command.description(), study.timeout])
        self._keep_going = keep_going
        self._patience = FAILURES_AT_THE_START
        self._end = time.monotonic() + (study.max_time or math.inf)
        self._warnings: set[str] = set()
        with journal.writing():
            notes = follow(journal, study, old_results)
            self._setup = Setup(*journal.setup())
            self._held = self._review_held()
            unfinished = {entry.id for entry in journal.entries(source="run", status="pending")}
            pending = journal.search.pending
        print(*(f"{note}\n" for note in notes), sep="", end="", file=sys.stderr)
        self._backlog = deque(pending[[i]] for i, t in enumerate(pending) if t.id in unfinished)
        self._failures_in_a_row = len(self._held)

    def take(self, idle: bool) -> Batch | None:
        journal = self._journal
        with journal.writing():
            if self._is_stopping() or journal.search.done:
                return None
            self._refuse_edits()
            while self._backlog:
                batch = self._backlog.popleft()
                if self._entry(batch).status != "told":
                    return batch
            return journal.ask(1, "run") or None

    def settle(self, batch: Batch, outcome: Outcome | Failure) -> None:
        journal = self._journal
        if isinstance(outcome, Failure):  # the trial took its Dask worker down
            outcome = Outcome(reason=outcome.reason)
        with journal.writing():
            self._record(batch, outcome)
            # Asking here spares the next trial a commit of its own.
            following = None if self._backlog or self._is_stopping() else journal.ask(1, "run")
        if following:
            self._backlog.append(following)
        unused = unused_constraints(outcome.outputs or (), self._study.reader.needed)
        for topic, warning in (*zip(unused, unused, strict=True), *outcome.doubts):
            if topic not in self._warnings:
                self._warnings.add(topic)
                print(f"cuckoopt: warning: {warning}", file=sys.stderr)
        for notify in self.after_result:
            notify()

    def result(self) -> Result:
        return self._journal.result(len(self._held))

    def give_up(self) -> str | None:
        """After the loop: why the study stops short, if the program's failures are the cause."""
        with self._journal.writing():
            if self._journal.search.done or not (self._held or self._out_of_patience()):
                return None
            if self._held:
                self._journal.set_verdict(self._command, "fails")
                return "every trial failed, so the study stopped with no budget spent on them"
        return f"{self._failures_in_a_row} trials in a row failed, so the study stopped"

    def _refuse_edits(self) -> None:
        now = self._setup.with_inputs_of(self._study)
        if changes := self._setup.changed_inputs(now):
            raise ValueError(
                f"{listed(changes)}, so the study stopped. Undo that and run again, or {REMEDY}"
            )
        self._setup = now

    def _review_held(self) -> list[Entry]:
        journal = self._journal
        held = journal.entries(status="held")
        verdict = journal.verdict(self._command)
        if verdict is None or (verdict == "fails" and not self._keep_going):
            journal.set_verdict(self._command, "untried")
            while held:
                journal.update(held.pop()._replace(status="pending", outcome=Outcome()))
        elif self._keep_going:
            self._count(held)
        return held

    def _record(self, batch: Batch, outcome: Outcome) -> None:
        journal = self._journal
        params = self._study.as_written(batch[0].params)
        entry = journal.judged(self._entry(batch)._replace(params=params, outcome=outcome))
        failed = entry.outcome.reason is not None
        self._failures_in_a_row = self._failures_in_a_row + 1 if failed else 0
        trusted = journal.verdict(self._command) == "works"
        if not failed:
            self._patience = FAILURES_IN_A_ROW
            if not trusted:
                journal.set_verdict(self._command, "works")
                self._count(self._held, like=entry)
        if entry.status == "told":
            print(f"trial {entry.id} was told while it ran; that result stands", file=sys.stderr)
        elif failed and not (trusted or self._keep_going):
            journal.update(entry._replace(status="held"))
            self._held.append(entry)
        else:
            journal.tell(entry)

    def _count(self, held: list[Entry], like: Entry | None = None) -> None:
        """Tell the held failures, and empty the list.

        An array that a failure cut short must not set the length for a success `like` this.
        """
        held.clear()
        model = (like and like.outcome.outputs) or {}
        for entry in self._journal.entries(status="held"):
            entry = entry._replace(outcome=entry.outcome.shaped_like(model))
            self._journal.tell(self._journal.judged(entry))

    def _entry(self, batch: Batch) -> Entry:
        entry = self._journal.entry(batch[0].id)
        assert entry is not None
        return entry

    def _is_stopping(self) -> bool:
        self.is_out_of_time = time.monotonic() >= self._end
        return self.is_out_of_time or self._out_of_patience()

    def _out_of_patience(self) -> bool:
        return self._failures_in_a_row >= self._patience and not self._keep_going
