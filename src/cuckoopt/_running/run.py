"""The ledger of one `minimize` call."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from cuckoopt._base.files import FilePath
from cuckoopt._base.interrupts import Interrupts
from cuckoopt._core import Objective
from cuckoopt._optimizer import Batch, Result, Search
from cuckoopt._running.objective import Failure, split_outcome
from cuckoopt._running.progress import ProgressBar

_SECONDS_PER_SLICE = 0.05  # of the compiled loop, which sees Ctrl-C only between slices


class Run:
    """Hands out jobs, and after each result saves, draws the bar and calls back.

    A job has `job_size` trials, or with None a whole pass. Trials that a checkpoint left pending
    go first.
    """

    def __init__(
        self,
        search: Search,
        *,
        job_size: int | None,
        whole_passes: bool,
        checkpoint: FilePath | None,
        callback: Callable[[Result], object] | None,
        bar: ProgressBar | None,
    ) -> None:
        self._search = search
        self._job_size = job_size
        self._whole_passes = whole_passes
        self._checkpoint = checkpoint
        self._callback = callback
        self._bar = bar
        self._backlog = search.pending or None
        self._warned = False
        self.stopped = False

    def take(self, idle: bool) -> Batch | None:
        search = self._search
        if self.stopped:
            return None
        if self._backlog is None:
            if not self._whole_passes:
                return search.ask(self._job_size) or None
            self._backlog = search.ask() if idle else None
        if not self._backlog or search.done:
            return None
        size = self._job_size or len(self._backlog)
        job, self._backlog = self._backlog[:size], self._backlog[size:] or None
        return job

    def settle(self, batch: Batch, outcome: Any) -> None:
        if not self._warned and isinstance(outcome, Failure):
            self._warn(outcome)
        self._search.tell(batch, *split_outcome(outcome, len(batch.ids)))
        self._after_results()

    def run_compiled(self, objective: Objective) -> None:
        search = self._search
        evaluations = 1  # one pass, which is what a callback gets to see
        with Interrupts() as interrupts:
            if self._backlog is not None and not search.done:
                self.settle(self._backlog, objective.evaluate(self._backlog.x))
            while not (self.stopped or search.done):
                started = interrupts.allow(time.perf_counter)
                search.run_compiled(objective, evaluations)
                if self._callback is None:
                    quick = time.perf_counter() - started < _SECONDS_PER_SLICE
                    evaluations = min(2 * evaluations, 2**30) if quick else evaluations // 2 + 1
                self._after_results()

    def _after_results(self) -> None:
        if self._checkpoint is not None:
            self._search.save(self._checkpoint)
        if self._bar is not None:
            self._bar.update()
        if self._callback is not None and not self.stopped:
            try:
                answer = self._callback(self._search.result)
                self.stopped = answer is True or answer is np.True_  # not what file.write returns
            except StopIteration:
                self.stopped = True

    def _warn(self, failure: Failure) -> None:
        import logging

        self._warned = True
        logging.getLogger("cuckoopt").warning(
            "an evaluation failed, and later failures are only counted: %s", failure.reason
        )
