"""The ledger of one `minimize` call."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from cuckoopt._batch import Batch
from cuckoopt._core import Objective
from cuckoopt._files import FilePath
from cuckoopt._interrupts import Interrupts
from cuckoopt._objective import Failure, split_outcome
from cuckoopt._optimizer import Optimizer
from cuckoopt._progress import ProgressBar
from cuckoopt._result import Result

_SECONDS_PER_SLICE = 0.05  # of the compiled loop, which sees Ctrl-C only between slices


class Run:
    """Hands out jobs, and after each result saves, draws the bar and calls back.

    A job has `job_size` trials, or with None a whole pass. Trials that a checkpoint left pending
    go first.
    """

    def __init__(
        self,
        optimizer: Optimizer,
        *,
        job_size: int | None,
        whole_passes: bool,
        checkpoint: FilePath | None,
        callback: Callable[[Result], object] | None,
        bar: ProgressBar | None,
    ) -> None:
        self._optimizer = optimizer
        self._job_size = job_size
        self._whole_passes = whole_passes
        self._checkpoint = checkpoint
        self._callback = callback
        self._bar = bar
        self._backlog = optimizer.pending or None
        self._warned = False
        self.stopped = False

    def take(self, idle: bool) -> Batch | None:
        optimizer = self._optimizer
        if self.stopped:
            return None
        if self._backlog is None:
            if not self._whole_passes:
                return optimizer.ask(self._job_size) or None
            self._backlog = optimizer.ask() if idle else None
        if not self._backlog or optimizer.done:
            return None
        size = self._job_size or len(self._backlog)
        job, self._backlog = self._backlog[:size], self._backlog[size:] or None
        return job

    def settle(self, batch: Batch, outcome: Any) -> None:
        if not self._warned and isinstance(outcome, Failure):
            self._warn(outcome)
        self._optimizer.tell(batch, *split_outcome(outcome, len(batch.ids)))
        self._after_results()

    def run_compiled(self, objective: Objective) -> None:
        optimizer = self._optimizer
        evaluations = 1  # one pass, which is what a callback gets to see
        with Interrupts() as interrupts:
            if self._backlog is not None and not optimizer.done:
                self.settle(self._backlog, objective.evaluate(self._backlog.x))
            while not (self.stopped or optimizer.done):
                started = interrupts.allow(time.perf_counter)
                optimizer._run_compiled(objective, evaluations)
                if self._callback is None:
                    quick = time.perf_counter() - started < _SECONDS_PER_SLICE
                    evaluations = min(2 * evaluations, 2**30) if quick else evaluations // 2 + 1
                self._after_results()

    def _after_results(self) -> None:
        if self._checkpoint is not None:
            self._optimizer.save(self._checkpoint)
        if self._bar is not None:
            self._bar.update()
        if self._callback is not None and not self.stopped:
            try:
                answer = self._callback(self._optimizer.result)
                self.stopped = answer is True or answer is np.True_  # not what file.write returns
            except StopIteration:
                self.stopped = True

    def _warn(self, failure: Failure) -> None:
        import logging

        self._warned = True
        logging.getLogger("cuckoopt").warning(
            "an evaluation failed, and later failures are only counted: %s", failure.reason
        )
