"""The ledger of one `run`: which run starts next, and what a failure means."""

import json
import math
import sys
import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from cuckoopt._optimizer import Result
from cuckoopt._running.objective import Failure
from cuckoopt._study.chosen import chosen_entry
from cuckoopt._study.definition.setup import Setup
from cuckoopt._study.definition.study import Study
from cuckoopt._study.designs import Decks, Design
from cuckoopt._study.journal.changes import OldResults, follow
from cuckoopt._study.journal.differences import REMEDY, listed
from cuckoopt._study.journal.entries import Entry
from cuckoopt._study.journal.journal import Journal
from cuckoopt._study.journal.reopening import to_try_again
from cuckoopt._study.outcome import Outcome, unused_constraints
from cuckoopt._study.program.slurm.record import JobRecord
from cuckoopt._study.program.trial import Run

FAILURES_AT_THE_START = 10
FAILURES_IN_A_ROW = 100


class Job(NamedTuple):
    design: Design
    run: Run | None
    """None for a design whose result is known already, and only has to be recorded."""


class StudyLedger:
    """Trials that an earlier run left unfinished go first. Those from `ask` are left alone.

    Until the command has worked once, its failures are held back from the optimizer. If the run
    gives up on the command, they have cost no budget, and the next run tries them again.
    With `chosen` values, it runs that one design and no other.
    """

    def __init__(
        self,
        journal: Journal,
        study: Study,
        *,
        keep_going: bool,
        old_results: OldResults,
        chosen: Mapping[str, Any] | None = None,
    ) -> None:
        assert study.command is not None
        self.after_result: list[Callable[[], None]] = []
        self.after_run: list[Callable[[Run], None]] = []
        self.is_out_of_time = False
        self._journal = journal
        self._study = study
        self._command = json.dumps([study.command.description(), study.timeout])
        self._keep_going = keep_going
        self._patience = FAILURES_AT_THE_START
        self._end = time.monotonic() + (study.max_time or math.inf)
        self._warnings: set[str] = set()
        self._latest: Design | None = None
        self._followers: dict[str | None, list[Entry]] = {}
        """For each deck that is being run, the later trials that have it too."""
        with journal.writing():
            notes = follow(journal, study, old_results)
            self._setup = Setup.of(study, Setup(*journal.setup()))
            self._decks = Decks(study, self._setup)
            self._fill_in_decks()
            self._held = self._review_held()
            self._ticket = journal.ticket()
            self.chosen = chosen_entry(journal, study, chosen) if chosen else None
            self._backlog = deque([self.chosen] if self.chosen else journal.unfinished())
            self.wanted = {
                study.paths.folder(entry.name, case)
                for entry in journal.unfinished()
                for case in Design(entry, study, journal.runs(entry.name)).to_run
            }
            """The folders of the runs that an earlier runner left without an outcome."""
        self._queued = {record.order.trial for record in JobRecord.all_in(study.paths.trials)}
        print(*(f"{note}\n" for note in notes), sep="", end="", file=sys.stderr)
        self._failures_in_a_row = 0 if chosen else self._held

    def take(self, idle: bool) -> Job | None:
        with self._journal.writing():
            if self._is_stopping():
                return None
            self._refuse_edits()
            design = self._latest if self._latest and self._latest.to_run else self._next_design()
        self._latest = design
        if design is None:
            return None
        return Job(design, design.next_run(self._ticket) if design.to_run else None)

    def settle(self, job: Job, outcome: Outcome | Failure) -> None:
        self._keep(job, outcome)
        if job.run is not None:
            for notify in self.after_run:
                notify(job.run)

    def _keep(self, job: Job, outcome: Outcome | Failure) -> None:
        journal, (design, run) = self._journal, job
        if isinstance(outcome, Failure):  # the run took its Dask worker down
            outcome = Outcome(reason=outcome.reason)
        if run is not None:
            outcome = design.add(run.case, outcome)
            self._warn_of(outcome)
            if not design.is_complete:
                with journal.writing():
                    journal.keep_run(design.name, run.case, outcome)
                return
        with journal.writing():
            self._record(design.result())
            is_busy = self._backlog or (self._latest and self._latest.to_run)
            # Asking here spares the next trial a commit of its own.
            following = [] if is_busy or self._is_stopping() else self._ask()
        self._backlog += following
        for notify in self.after_result:
            notify()

    def result(self) -> Result:
        return self._journal.result(self._held)

    def give_up(self) -> str | None:
        """After the loop: why the study stops short, if the program's failures are the cause."""
        with self._journal.writing():
            if self._journal.search.done or not (self._held or self._out_of_patience()):
                return None
            if self._held:
                self._journal.set_verdict(self._command, "fails")
                return "every trial failed, so the study stopped with no budget spent on them"
        return f"{self._failures_in_a_row} trials in a row failed, so the study stopped"

    # Choosing what runs

    def _ask(self) -> list[Entry]:
        return [] if self.chosen or self._journal.search.done else self._journal.ask(1, "run")

    def _next_design(self) -> Design | None:
        """None also if the next trial must wait for the result of its deck."""
        journal, has_waited = self._journal, False
        while self._backlog or not has_waited:
            self._backlog += [] if self._backlog else self._ask()
            if not self._backlog:
                break
            entry = journal.current(self._backlog.popleft())
            if entry.status != "pending":  # it was told by hand
                continue
            params = self._study.as_written(entry.params) if entry.turn is None else entry.params
            entry = entry._replace(params=params, deck=self._decks.of(params))
            design = Design(entry, self._study, journal.runs(entry.name))
            is_begun = design.is_begun or entry.name in self._queued
            if journal.search.done and entry.source == "run" and not is_begun:
                continue
            if entry.deck in self._followers:
                self._followers[entry.deck].append(entry)
                has_waited = True
                continue
            twin = journal.twin(entry)
            if twin and not (twin.outcome.reason and entry.source == "chosen"):
                design.copy(twin)
            elif entry.deck:
                self._followers[entry.deck] = []
            return design
        return None

    def _fill_in_decks(self) -> None:
        """An older journal has none. Its results are of today's decks if the command is too."""
        journal = self._journal
        is_same = journal.verdict(self._command) is not None
        for entry in journal.entries(source="run", status="told", deck=None):
            journal.update(entry._replace(deck=self._decks.of(entry.params) if is_same else ""))

    def _refuse_edits(self) -> None:
        now = self._setup.with_inputs_of(self._study)
        if changes := self._setup.changed_inputs(now):
            raise ValueError(
                f"{listed(changes)}, so the study stopped. Undo that and run again, or {REMEDY}"
            )
        self._setup = now

    def _is_stopping(self) -> bool:
        self.is_out_of_time = time.monotonic() >= self._end
        return self.is_out_of_time or self._out_of_patience()

    # Recording, and failures

    def _review_held(self) -> int:
        """Try the held trials again if there is new hope for them. Return how many stay held."""
        journal = self._journal
        verdict = journal.verdict(self._command)
        if verdict is None or (verdict == "fails" and not self._keep_going):
            journal.set_verdict(self._command, "untried")
            journal.distrust_failures()
            for entry in journal.entries(status="held"):
                journal.update(to_try_again(entry, self._study.goal))
        elif self._keep_going:
            self._tell_held()
        return len(journal.entries(status="held"))

    def _record(self, result: Entry) -> None:
        journal = self._journal
        (entry,) = journal.judged([result])
        self._backlog.extendleft(reversed(self._followers.pop(entry.deck, [])))
        journal.drop_runs(entry.name)
        failed = entry.outcome.reason is not None
        self._failures_in_a_row += failed
        trusted = journal.verdict(self._command) == "works"
        if not failed and entry.twin is None:  # a copy says nothing of the program as it is now
            self._failures_in_a_row, self._patience = 0, FAILURES_IN_A_ROW
            if not trusted:
                journal.set_verdict(self._command, "works")
                self._tell_held()
        if journal.current(entry).status == "told":
            print(f"trial {entry.id} was told while it ran; that result stands", file=sys.stderr)
        elif failed and not (trusted or self._keep_going):
            journal.update(entry._replace(status="held"))
            self._held += 1
        else:
            journal.tell([entry])

    def _tell_held(self) -> None:
        self._held = 0
        self._journal.tell(self._journal.judged(self._journal.entries(status="held")))

    def _out_of_patience(self) -> bool:
        return self._failures_in_a_row >= self._patience and not self._keep_going

    def _warn_of(self, outcome: Outcome) -> None:
        unused = unused_constraints(outcome.outputs or (), self._study.reader.needed)
        for topic, warning in (*zip(unused, unused, strict=True), *outcome.doubts):
            if topic not in self._warnings:
                self._warnings.add(topic)
                print(f"cuckoopt: warning: {warning}", file=sys.stderr)
