"""Running a study: which run starts next, and what a failure means."""

import json
import math
import time
from collections import deque
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import nullcontext
from typing import Any, TypeAlias

from cuckoopt._running.loop import run_concurrently
from cuckoopt._running.objective import Failure
from cuckoopt._study.definition.study import Study
from cuckoopt._study.designs import Decks, Design, chosen_entry
from cuckoopt._study.journal import Changes, Entry, Journal, OldResults, judged
from cuckoopt._study.layout import note, warn
from cuckoopt._study.outcome import Outcome, only, sound_cases, unused_constraints
from cuckoopt._study.program.launchers import launcher_for
from cuckoopt._study.program.slurm.control import queued_trials
from cuckoopt._study.program.trial import Program, Run
from cuckoopt._study.status import progress_of

FAILURES_AT_THE_START = 10
FAILURES_IN_A_ROW = 100

Job: TypeAlias = tuple[Design, Run] | Entry
"""A run to make, or a result that was copied from a twin and only has to be recorded."""


class Runner:
    """The ledger of one `run`. Trials that an earlier one left unfinished go first.

    Until the command has worked once, its failures are held back from the optimizer. If the run
    gives up on the command, they have cost no budget, and the next run tries them again.
    With `chosen` values, it runs that one design and no other.
    """

    def __init__(
        self,
        journal: Journal,
        study: Study,
        chosen: Mapping[str, Any],
        old_results: OldResults,
        keep_going: bool,
    ) -> None:
        assert study.command is not None
        self.is_out_of_time = False
        self._journal, self._study, self._keep_going = journal, study, keep_going
        self._end = time.monotonic() + (study.max_time or math.inf)
        self._patience = FAILURES_AT_THE_START
        self._warnings: set[str] = set()
        self._latest: Design | None = None
        self._followers: dict[str | None, list[Entry]] = {}
        """For each deck that is being run, the later trials that have it too."""
        with journal.writing():
            self._changes = Changes(journal, study)
            notes = self._changes.follow(old_results)
            self._take_up(json.dumps([study.command.description(), study.timeout]))
            self._ticket = journal.fact("ticket")
            self.chosen = chosen_entry(journal, study, chosen) if chosen else None
            unfinished = [entry for entry in journal.waiting() if entry.is_unfinished]
            self._wanted = {
                study.paths.folder(entry.name, case)
                for entry in unfinished
                for case in Design(entry, study, journal.runs(entry)).to_run
            }
            """The folders of the runs that an earlier runner left without an outcome."""
            self._failures_in_a_row = 0 if chosen else len(journal.held())
        self._backlog = deque([self.chosen] if self.chosen else unfinished)
        self._decks, self._queued = Decks(study, self._changes.setup), queued_trials(study.paths)
        note(*notes)

    def _take_up(self, command: str) -> None:
        """Try the held trials again if there is new hope for them."""
        journal = self._journal
        has_failed = journal.fact("verdict") == "fails" and not self._keep_going
        if has_failed or journal.fact("command") != command:
            journal.set_facts(command=command, verdict="untried")
            journal.distrust_failures()
            for entry in journal.held():
                journal.save(self._to_try_again(entry))
        elif self._keep_going:
            journal.tell_held()

    def _to_try_again(self, held: Entry) -> Entry:
        """A reopened trial keeps its good cases. Others run afresh: the program may be mended."""
        goal, seconds = self._study.goal, held.seconds if held.is_reopened else None
        kept = sound_cases(held.found, goal) if held.is_reopened else set()
        outputs = only(held.found, kept, goal.cases)
        return held._replace(status="pending", outputs=outputs, reason=None, seconds=seconds)

    def run(self, program: Program, scheduler: str | None) -> None:
        """To the study's end. If the program's failures stop it short, that is a ValueError."""
        journal, study = self._journal, self._study
        journal.database.write_ahead()
        with (
            launcher_for(program, study.workers, scheduler, study.slurm, self._wanted) as launcher,
            nullcontext() if self.chosen else progress_of(journal) as show_progress,
        ):
            self._launcher, self._show_progress = launcher, show_progress
            run_concurrently(self, self._submit, launcher.workers)
        with journal.writing():
            held = journal.held()
            if self.chosen or journal.search.done or not (held or self._has_given_up()):
                return
            if held:
                journal.set_facts(verdict="fails")
            failure = journal.last_failure()
        assert failure is not None
        cause = f"{self._failures_in_a_row} trials in a row failed, so the study stopped"
        if held:
            cause = "every trial failed, so the study stopped with no budget spent on them"
        where = f" (its output is in {folder})" if (folder := failure.folder(study.paths)) else ""
        raise ValueError(
            f"{cause}. {failure.title.capitalize()}: {failure.reason}{where}. "
            "Fix that and run again, or add --keep-going"
        )

    # Choosing what runs

    def take(self, idle: bool) -> Job | None:
        with self._journal.writing():
            if self._is_stopping():
                return None
            self._changes.refuse_edits()
            design = self._latest if self._latest and self._latest.to_run else self._next_design()
        if not isinstance(design, Design):
            return design
        self._latest = design
        return (design, design.next_run(self._ticket)) if design.to_run else design.result()

    def _next_design(self) -> Design | Entry | None:
        """Or its result, if a twin has that. None also if it must wait for a twin's result."""
        journal, may_ask = self._journal, True
        while self._backlog or (may_ask and self._ask()):
            entry = journal.current(self._backlog.popleft())
            if entry.status != "pending":  # it was told by hand
                continue
            params = entry.params if entry.is_reopened else self._study.as_written(entry.params)
            entry = entry._replace(params=params, deck=self._decks.of(params))
            design = Design(entry, self._study, journal.runs(entry))
            is_begun = design.runs or entry.name in self._queued
            if journal.search.done and entry.source == "run" and not is_begun:
                continue
            if entry.deck in self._followers:
                self._followers[entry.deck].append(entry)
                may_ask = False
                continue
            twin = journal.twin(entry)
            if twin and not (twin.reason and entry.source == "chosen"):
                entry = entry._replace(twin=twin.name if twin.twin is None else twin.twin)
                return entry._replace(outputs=twin.outputs, reason=twin.reason, seconds=None)
            if entry.deck:
                self._followers[entry.deck] = []
            return design
        return None

    def _ask(self) -> bool:
        """Put a new trial into the backlog, and return whether there was one."""
        if not (self.chosen or self._journal.search.done):
            self._backlog += self._journal.ask(1, "run")
        return bool(self._backlog)

    def _submit(self, job: Job) -> Future[Any]:
        if not isinstance(job, Entry):
            return self._launcher.submit(job[1])
        nothing_to_run: Future[Any] = Future()
        nothing_to_run.set_result(Outcome())
        return nothing_to_run

    def _is_stopping(self) -> bool:
        self.is_out_of_time = time.monotonic() >= self._end
        return self.is_out_of_time or self._has_given_up()

    def _has_given_up(self) -> bool:
        return self._failures_in_a_row >= self._patience and not self._keep_going

    # Recording

    def settle(self, job: Job, outcome: Outcome | Failure) -> None:
        if isinstance(job, Entry):
            self._finish(job)
            return
        design, run = job
        outcome = design.add(run.case, outcome)
        self._warn_of(outcome)
        if len(design.runs) == len(self._study.cases):
            self._finish(design.result())
        else:
            with self._journal.writing():
                self._journal.keep_run(design.entry, run.case, outcome)
        self._launcher.forget(run)

    def _finish(self, result: Entry) -> None:
        with self._journal.writing():
            self._record(result)
            is_busy = self._backlog or (self._latest and self._latest.to_run)
            if not (is_busy or self._is_stopping()):
                self._ask()  # which here spares the next trial a commit of its own
        if self._show_progress:
            self._show_progress()

    def _record(self, result: Entry) -> None:
        journal = self._journal
        (entry,) = judged([result], journal.search.table)
        self._backlog.extendleft(reversed(self._followers.pop(entry.deck, [])))
        journal.drop_runs(entry)
        is_trusted = journal.fact("verdict") == "works"
        if entry.reason:
            self._failures_in_a_row += 1
        elif entry.twin is None:  # a copy says nothing of the program as it is now
            self._failures_in_a_row, self._patience = 0, FAILURES_IN_A_ROW
            if not is_trusted:
                journal.set_facts(verdict="works")
                journal.tell_held()
        if journal.current(entry).status == "told":
            note(f"trial {entry.id} was told while it ran; that result stands")
        elif entry.reason and not (is_trusted or self._keep_going):
            journal.save(entry._replace(status="held"))
        else:
            journal.tell([entry])

    def _warn_of(self, outcome: Outcome) -> None:
        found = unused_constraints(outcome.outputs or (), self._study.reader.needed)
        found += self._changes.setup.warnings(self._study.paths.file.parent)
        for topic, warning in (*zip(found, found, strict=True), *outcome.doubts):
            if topic not in self._warnings:
                self._warnings.add(topic)
                warn(warning)
