"""The ledger of one `minimize` call."""

import math
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from cuckoopt._base.files import FilePath
from cuckoopt._base.interrupts import Interrupts
from cuckoopt._base.warn import log_warning
from cuckoopt._core import Objective, Relay
from cuckoopt._goal import OutputError
from cuckoopt._optimizer import Batch, Result, Search
from cuckoopt._running.loop import run_inline
from cuckoopt._running.objective import Evaluator, Failure, Returned, legible, split_violation
from cuckoopt._running.progress import ProgressBar

_SECONDS_PER_SLICE = 0.05  # of compiled code, which sees Ctrl-C only between slices
_SECONDS_OF_GRACE = 2.0
_FEW_CASES = 100


class Job(NamedTuple):
    batch: Batch
    case: str | None = None


@dataclass(kw_only=True)
class Run:
    """Hands out jobs, and after each result saves, draws the bar and calls back.

    A batch has `job_size` trials, or with None a whole pass, and makes a job for each case that it
    lacks. Trials that a checkpoint left pending go first. `square` is a size of job to avoid: a
    function that wrongly takes a column for each point would pass unnoticed on a square array.
    With `whole_passes` nothing is asked while a job is out, and then `round_size` trials, or with
    None a pass.
    """

    search: Search
    vectorized: bool
    job_size: int | None
    square: int | None
    whole_passes: bool
    round_size: int | None
    deadline: float
    checkpoint: FilePath | None
    callback: Callable[[Result], object] | None
    bar: ProgressBar | None

    def __post_init__(self) -> None:
        self._backlog = self.search.pending or None
        self._case_jobs: deque[Job] = deque()
        self._has_warned = False
        self._unsaved_seconds = self._seconds_to_save = 0.0
        self._longest: float | None = None
        self._stop_reason: str | None = None

    def take(self, idle: bool) -> Job | None:
        search, jobs = self.search, self._case_jobs
        if not jobs and (batch := self._next_batch(idle)) is not None:
            if not search.goal.cases:
                return Job(batch)
            ids = batch.ids.tolist()
            for case in search.goal.cases:
                if lacking := [k for k, i in enumerate(ids) if not search.waiting.has(i, case)]:
                    jobs.append(Job(batch[lacking], case))
        return jobs.popleft() if jobs and not (self.is_stopped() or search.done) else None

    def _next_batch(self, idle: bool) -> Batch | None:
        search = self.search
        if self.is_stopped():
            return None
        if self._backlog is None:
            if not self.whole_passes:
                batch = search.ask(self.job_size)
                if len(batch) != self.square:
                    return batch or None
                self._backlog = batch
            elif idle:
                self._backlog = search.ask(self.round_size)
        if not self._backlog or search.done:
            return None
        size = min(self.job_size or len(self._backlog), len(self._backlog))
        size -= size == self.square
        batch, self._backlog = self._backlog[:size], self._backlog[size:] or None
        return batch

    def settle(self, job: Job, outcome: Returned | Failure) -> None:
        batch, case = job
        count, before = len(batch), self.search.evaluations
        seconds = [outcome.seconds / max(count, 1)] * count
        if isinstance(outcome, Failure):
            reason, values = outcome.reason, [math.nan] * count
            if not self._has_warned:
                self._has_warned = True
                log_warning(f"an evaluation failed, and later failures are not shown: {reason}")
            self.search.tell(batch, values, reasons=[reason] * count, seconds=seconds, case=case)
        else:
            self._longest = max(self._longest or 0, outcome.seconds)
            self._tell(batch, outcome.values, seconds, case)
            if self.job_size is None:
                self.square = None  # the one process that evaluates has shown its layout
        if case is None or self.search.evaluations > before:
            self._after_results()
        elif self._is_worth_saving(outcome.seconds):
            self.save()

    def _is_worth_saving(self, seconds: float) -> bool:
        """Among many cases, runs that are quicker to repeat than to save wait for a later save."""
        self._unsaved_seconds += seconds
        has_few_cases = len(self.search.goal.cases) <= _FEW_CASES
        return has_few_cases or not self._unsaved_seconds < self._seconds_to_save

    def _tell(self, batch: Batch, returned: Any, seconds: list[float], case: str | None) -> None:
        search = self.search
        violation = None
        if search.goal.is_plain:
            returned, violation = split_violation(returned, len(batch))
        is_one_dict = not self.vectorized and isinstance(returned, Mapping)
        which = batch[0] if is_one_dict or not (case is None or self.vectorized) else batch
        try:
            search.tell(which, returned, violation, seconds=seconds, case=case)
        except OutputError:
            with suppress(ValueError):  # as when it does not say which trial each output is of
                kept = legible(returned) if is_one_dict else returned
                search.tell(which, kept, strict=False, case=case)
            self.save()
            raise

    def seconds_to_wait(self) -> float:
        """Once the run is over, a job that takes far longer than any before it counts as stuck."""
        if self._stop_reason or self.search.done:
            self.deadline = min(self.deadline, time.monotonic())
        if self._longest is None:
            return math.inf
        return self.deadline + _SECONDS_OF_GRACE + 2 * self._longest - time.monotonic()

    def result(self) -> Result:
        result = self.search.result
        if self.search.done or not self.is_stopped():
            return result
        return replace(result, message=str(self._stop_reason))

    def is_stopped(self) -> bool:
        if self._stop_reason is None and time.monotonic() >= self.deadline:
            self._stop_reason = "max_time is reached"
        return self._stop_reason is not None

    def run_singly(self, evaluator: Evaluator) -> None:
        """Evaluate trial after trial in this thread."""
        space = self.search.space
        function, kinds = evaluator.fun, space.kinds if space.named else None
        if space.named and (space.vectors or space.loose_choices):  # more than `kinds` can say
            function, kinds = lambda x: evaluator.fun(space.params(x)), None
        relay = Relay(self.search.shortcut, function, kinds)
        is_watched = self.checkpoint is not None or self.callback is not None

        def evaluate(job: Job) -> Returned | Failure:
            seconds = 0 if is_watched else min(_SECONDS_PER_SLICE, self.deadline - time.monotonic())
            try:
                return Returned(relay.evaluate(job.batch, seconds), relay.seconds)
            except BaseException as error:
                return evaluator.failure(error, relay.seconds)

        run_inline(self, evaluate)

    def run_compiled(self, objective: Objective) -> None:
        search = self.search
        evaluations = 1  # one pass, which is what a callback gets to see
        with Interrupts() as interrupts:
            if self._backlog is not None and not search.done:
                self.settle(Job(self._backlog), Evaluator(objective.evaluate)(self._backlog.x))
            while not (search.done or self.is_stopped()):
                started = interrupts.allow(time.perf_counter)
                search.run_compiled(objective, evaluations)
                if self.callback is None:
                    quick = time.perf_counter() - started < _SECONDS_PER_SLICE
                    evaluations = min(2 * evaluations, 2**30) if quick else evaluations // 2 + 1
                self._after_results()

    def save(self) -> None:
        if self.checkpoint is not None:
            started = time.perf_counter()
            self.search.save(self.checkpoint)
            self._unsaved_seconds, self._seconds_to_save = 0, time.perf_counter() - started

    def _after_results(self) -> None:
        self.save()
        if self.bar is not None:
            self.bar.update()
        if self.callback is not None:
            try:
                answer = self.callback(self.search.result)
            except StopIteration:
                answer = True
            if answer is True or answer is np.True_:  # not what file.write returns
                self.callback = None
                self._stop_reason = self._stop_reason or "the callback stopped the run"
