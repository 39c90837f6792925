"""The progress bar of a run."""

import sys
import time
from collections.abc import Callable

import numpy as np

from cuckoopt._optimizer import Result

_SECONDS_PER_FRAME = 0.1


class ProgressBar:
    """Evaluations told and the best value so far, on standard error."""

    def __init__(self, budget: int, current_result: Callable[[], Result]) -> None:
        from tqdm.auto import tqdm

        self._current_result = current_result
        self._next_frame = 0.0
        told = current_result().nfev
        self._bar = tqdm(total=budget, initial=told, unit="eval", file=sys.stderr, mininterval=0)

    def update(self) -> None:
        if time.monotonic() >= self._next_frame:
            self.draw()

    def close(self) -> None:
        self.draw()
        self._bar.close()

    def draw(self) -> None:
        result = self._current_result()
        best = [] if result.fun is None else [f"{value:.8g}" for value in np.ravel(result.fun)]
        notes = [f"best {' / '.join(best)}"] if best else []
        notes += ["infeasible"] if result.violation else []
        notes += [f"{result.nfail} failed"] if result.nfail else []
        self._bar.set_postfix_str(", ".join(notes), refresh=False)
        self._bar.update(result.nfev - self._bar.n)
        self._next_frame = time.monotonic() + _SECONDS_PER_FRAME
