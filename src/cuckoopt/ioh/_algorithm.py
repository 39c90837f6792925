"""Our methods in the form that ioh.Experiment calls."""

import copy
import hashlib
from collections import Counter
from typing import Any

from cuckoopt._base.extras import is_ioh_problem
from cuckoopt._optimizer import DEFAULT_METHOD, Method, Optimizer, Result, search_of
from cuckoopt._running.objective import adapt_ioh_problem


class Algorithm:
    """Called with an ioh problem, it runs `method` once and returns the Result.

    Each run's seed follows from `seed`, the problem's name, instance and dimension, and the number
    of earlier runs on that problem; so not from the order of the jobs, or the process they are in.

    The attribute `seed` is that of the latest run, for `run_attributes`. The names in the
    optimizer's `state` are attributes too, for `logged_attributes`.

    Args:
        budget: Evaluations for each run.
        seed: Of the whole experiment. None draws a fresh one.
        **options: `population`, `target` and the method's own, as for Optimizer.
    """

    def __init__(
        self,
        method: str | Method = DEFAULT_METHOD,
        *,
        budget: float,
        seed: int | None = 0,
        **options: Any,
    ) -> None:
        if "logger" in options:
            raise TypeError("ioh.Experiment has its own logger; pass a Logger to minimize instead")
        self._arguments: dict[str, Any] = {"method": method, "budget": budget, **options}
        if "x0" in options:
            raise TypeError("an Algorithm meets many problems, so it takes no x0")
        probe = Optimizer([(0, 1)], seed=seed, **self._arguments)  # mistakes show before any job
        self._method: str = search_of(probe).settings()["method"]
        self._state = probe.state
        self._runs: Counter[tuple[str, int, int]] = Counter()
        self.seed = self._experiment_seed = probe.result.seed

    def __call__(self, problem: Any) -> Result:
        if not is_ioh_problem(problem):
            raise TypeError(f"an Algorithm is called with an ioh problem, not {problem!r:.80}")
        self.seed = self._next_seed(problem.meta_data)
        optimizer = Optimizer(problem, seed=self.seed, **copy.deepcopy(self._arguments))
        evaluate = adapt_ioh_problem(problem, search_of(optimizer).space)
        while not optimizer.done:
            batch = optimizer.ask()
            self._state = optimizer.state  # ioh reads it during the evaluations
            optimizer.tell(batch, evaluate(batch.x))
        return optimizer.result

    def __getattr__(self, name: str) -> float:
        state: dict[str, float] = vars(self).get("_state", {})  # a copy starts out without one
        if name not in state:
            raise AttributeError(f"Algorithm has no {name!r}; the method's state is {list(state)}")
        return state[name]

    def __str__(self) -> str:
        """What ioh.Experiment calls the algorithm by default."""
        return self._method

    def _next_seed(self, about: Any) -> int:
        problem = (about.name, about.instance, about.n_variables)
        key = ascii((self._experiment_seed, *problem, self._runs[problem]))
        self._runs[problem] += 1
        # ioh keeps run attributes as doubles, which hold 48 bits exactly.
        return int.from_bytes(hashlib.sha256(key.encode()).digest()[:6])
