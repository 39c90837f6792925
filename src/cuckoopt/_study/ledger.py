"""The ledger of one `run`: which trial starts next, and what a failure means."""

import json
import sys
from collections import deque
from collections.abc import Callable

from cuckoopt._optimizer import Batch, Result
from cuckoopt._running.objective import Failure
from cuckoopt._study.journal import Journal, StudyChangedError
from cuckoopt._study.outcome import Outcome

FAILURES_AT_THE_START = 10
FAILURES_IN_A_ROW = 100


class StudyLedger:
    """Trials that an earlier run left unfinished go first. Those from `ask` are left alone.

    Until the command has worked once, its failures are held back from the optimizer. If the run
    gives up on the command, they have cost no budget, and the next run tries them again.
    """

    def __init__(self, journal: Journal, command: tuple[str, ...], keep_going: bool) -> None:
        self.after_result: list[Callable[[], None]] = []
        self._journal = journal
        self._command = json.dumps([command, journal.study.timeout])
        self._keep_going = keep_going
        self._patience = FAILURES_AT_THE_START
        with journal.writing():
            self._follow_study()
            self._held = self._review_held()
            unfinished = {entry.id for entry in journal.entries(source="run", status="pending")}
            pending = journal.search.pending
        self._backlog = deque(pending[[i]] for i, t in enumerate(pending) if t.id in unfinished)
        self._failures_in_a_row = len(self._held)

    def take(self, idle: bool) -> Batch | None:
        journal = self._journal
        with journal.writing():
            if self._out_of_patience() or journal.search.done:
                return None
            while self._backlog:
                batch = self._backlog.popleft()
                if not self._is_told(batch[0].id):
                    return batch
            return journal.ask(1, "run") or None

    def settle(self, batch: Batch, outcome: Outcome | Failure) -> None:
        journal = self._journal
        if isinstance(outcome, Failure):  # the trial took its Dask worker down
            outcome = Outcome(reason=outcome.reason)
        if outcome.value is None:
            self._failures_in_a_row += 1
        else:
            self._failures_in_a_row, self._patience = 0, FAILURES_IN_A_ROW
        with journal.writing():
            self._record(batch[0].id, outcome)
            # Asking here spares the next trial a commit of its own.
            following = None if self._backlog or self._out_of_patience() else journal.ask(1, "run")
        if following:
            self._backlog.append(following)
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

    def _follow_study(self) -> None:
        journal = self._journal
        try:
            journal.follow_study()
        except StudyChangedError:
            if any(entry.source != "run" or entry.status == "told" for entry in journal.entries()):
                raise
            journal.start_afresh()  # there is nothing to lose, and the change may be the cure

    def _review_held(self) -> list[int]:
        journal = self._journal
        held = [entry.id for entry in journal.entries(status="held") if entry.id is not None]
        verdict = journal.verdict(self._command)
        if verdict is None or (verdict == "fails" and not self._keep_going):
            journal.set_verdict(self._command, "untried")
            while held:
                journal.reopen(held.pop())
        elif self._keep_going:
            self._count(held)
        return held

    def _record(self, trial_id: int, outcome: Outcome) -> None:
        journal = self._journal
        trusted = journal.verdict(self._command) == "works"
        if outcome.value is not None and not trusted:
            journal.set_verdict(self._command, "works")
            self._count(self._held)
        if self._is_told(trial_id):
            print(f"trial {trial_id} was told while it ran; that result stands", file=sys.stderr)
        elif outcome.value is None and not (trusted or self._keep_going):
            journal.hold(trial_id, outcome)
            self._held.append(trial_id)
        else:
            journal.tell(trial_id, outcome)

    def _count(self, held: list[int]) -> None:
        """Tell the held failures, and empty the list."""
        held.clear()
        for entry in self._journal.entries(status="held"):
            assert entry.id is not None
            self._journal.tell(entry.id, entry.outcome)

    def _is_told(self, trial_id: int) -> bool:
        entry = self._journal.entry(trial_id)
        return entry is not None and entry.status == "told"

    def _out_of_patience(self) -> bool:
        return self._failures_in_a_row >= self._patience and not self._keep_going
