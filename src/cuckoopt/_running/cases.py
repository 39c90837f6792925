"""Running each design of a `minimize` call in every case."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from cuckoopt._goal import Case
from cuckoopt._optimizer import Batch, Search
from cuckoopt._running.objective import Failure, Returned
from cuckoopt._running.run import Run


class CaseJob(NamedTuple):
    batch: Batch
    case: str


class RunByCase:
    """A ledger that splits each of a Run's jobs into one for every case that it still lacks."""

    def __init__(self, run: Run, search: Search) -> None:
        self._run = run
        self._search = search
        self._jobs: deque[CaseJob] = deque()

    def take(self, idle: bool) -> CaseJob | None:
        if not self._jobs and (batch := self._run.take(idle)) is not None:
            ids, waiting = batch.ids.tolist(), self._search.waiting
            for case in self._search.goal.cases:
                if lacking := [k for k, i in enumerate(ids) if not waiting.has(i, case)]:
                    self._jobs.append(CaseJob(batch[lacking], case))
        is_over = self._run.is_stopped() or self._search.done
        return self._jobs.popleft() if self._jobs and not is_over else None

    def settle(self, job: CaseJob, outcome: Returned | Failure) -> None:
        self._run.settle(job.batch, outcome, job.case)


def call_in_case(fun: Callable[[Any, Case], Any], arguments: tuple[Any, Case]) -> Any:
    """The function gets a copy of the case, which it may change."""
    params, case = arguments
    return fun(params, Case(case.name, case))
