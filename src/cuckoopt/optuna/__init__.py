"""cuckoopt as a sampler for Optuna."""

import math
import threading
import zlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from cuckoopt._base.extras import require
from cuckoopt._base.numbers import joint_violation
from cuckoopt._optimizer import DEFAULT_METHOD, MAX_BUDGET, Optimizer, Trial, search_of

if TYPE_CHECKING:
    import optuna
else:
    optuna = require("optuna", "optuna")

from cuckoopt.optuna._distributions import as_variable, covering, to_coordinate, to_value

__all__ = ["CuckooSampler"]

_Distribution: TypeAlias = optuna.distributions.BaseDistribution
_FrozenTrial: TypeAlias = optuna.trial.FrozenTrial
_State = optuna.trial.TrialState

_LEAST_VIOLATION = 1e-200  # of a constraint; pruned trials rank in the gap below it

_SET_BY_THE_STUDY = {
    "maximize": "give the study a direction",
    "target": "call study.stop() from a callback",
    "x0": "use study.enqueue_trial",
    "logger": "the study's storage holds the trials",
}


class CuckooSampler(optuna.samplers.BaseSampler):
    """Samples a single-objective study, and learns from every trial that ends in it.

    Args:
        method: As for Optimizer.
        budget: How many trials you plan. The method paces itself by it; more may follow.
        seed: Repeats a study whose trials run one at a time.
        **options: `population` and the method's own, as for Optimizer.
    """

    def __init__(
        self,
        *,
        method: str = DEFAULT_METHOD,
        budget: float = 1000,
        seed: int | None = None,
        **options: Any,
    ) -> None:
        for name, instead in _SET_BY_THE_STUDY.items():
            if name in options:
                raise TypeError(f"CuckooSampler takes no {name}: {instead}")
        # A wrong setting is refused now, and not after the first trial.
        checked = Optimizer([(0, 1)], budget=budget, method=method, seed=seed, **options)
        self._seed = checked.result.seed
        self._settings = {"method": method, "budget": int(budget), **options}
        self._search: _Search | None = None
        self._lock = threading.Lock()

    def before_trial(self, study: optuna.Study, trial: _FrozenTrial) -> None:
        self._raise_error_if_multi_objective(study)

    def infer_relative_search_space(
        self, study: optuna.Study, trial: _FrozenTrial
    ) -> dict[str, _Distribution]:
        with self._lock:
            search = self._search_of(study, trial)
            search.read(study)
            return dict(search.space)

    def sample_relative(
        self, study: optuna.Study, trial: _FrozenTrial, search_space: dict[str, _Distribution]
    ) -> dict[str, Any]:
        with self._lock:
            search = self._search_of(study, trial)
            search.widen(search_space)
            if not search.space:
                return {}
            if search.optimizer is None:
                search.start(study, self._settings, self._seed_for(trial, ""))
            params = search.propose(trial)
        return {name: value for name, value in params.items() if name in search_space}

    def sample_independent(
        self,
        study: optuna.Study,
        trial: _FrozenTrial,
        param_name: str,
        param_distribution: _Distribution,
    ) -> Any:
        self._raise_error_if_multi_objective(study)
        random = optuna.samplers.RandomSampler(self._seed_for(trial, param_name))
        return random.sample_independent(study, trial, param_name, param_distribution)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def _search_of(self, study: optuna.Study, trial: _FrozenTrial) -> "_Search":
        self._raise_error_if_multi_objective(study)
        search = self._search
        if search is None or search.study_name != study.study_name or trial.number in search.ended:
            search = self._search = _Search(study.study_name)
        return search

    def _seed_for(self, trial: _FrozenTrial, name: str) -> int:
        """With the trial's number in it, a reopened or shared study repeats no points."""
        key = (trial.number, zlib.crc32(name.encode(errors="replace")))
        return int(np.random.SeedSequence(self._seed, spawn_key=key).generate_state(1)[0])


class _Search:
    """An optimizer over every parameter that a study has shown, which starts anew as they grow.

    It reads results from the study, since `after_trial` misses those of other processes,
    `add_trial` and lost heartbeats.
    """

    def __init__(self, study_name: str) -> None:
        self.study_name = study_name
        self.space: dict[str, _Distribution] = {}
        self.ended: set[int] = set()
        self.optimizer: Optimizer | None = None
        self._proposals: dict[int, Trial] = {}
        self._filler = optuna.samplers.RandomSampler()
        self._range_grew = False

    def widen(self, distributions: Mapping[str, _Distribution]) -> None:
        for name, seen in distributions.items():
            known = self.space.get(name)
            if not seen.single() and (wider := covering(known, seen)) is not known:
                self.space = dict(sorted((self.space | {name: wider}).items()))
                self._range_grew |= known is not None
                self.optimizer = None

    def read(self, study: optuna.Study) -> None:
        for trial in _trials(study):
            if trial.number not in self.ended and trial.state.is_finished():
                self.ended.add(trial.number)
                self.widen(trial.distributions)
                self._learn(study, trial)

    def start(self, study: optuna.Study, settings: dict[str, Any], seed: int) -> None:
        maximize = study.direction == optuna.study.StudyDirection.MAXIMIZE
        self.optimizer = Optimizer(
            {name: as_variable(distribution) for name, distribution in self.space.items()},
            maximize=maximize,
            seed=seed,
            **settings,
        )
        self._proposals = {}
        self._filler = optuna.samplers.RandomSampler(seed)
        trials = [trial for trial in _trials(study) if trial.number in self.ended]
        if self._range_grew:
            # Nests that have all gathered in the old range would never find the new part of it.
            trials.sort(key=lambda trial: _rank(trial, maximize))
            del trials[search_of(self.optimizer).settings()["population"] // 2 :]
            self._range_grew = False
        for trial in trials:
            self._learn(study, trial)

    def propose(self, trial: _FrozenTrial) -> dict[str, Any]:
        optimizer = self.optimizer
        assert optimizer is not None
        batch = optimizer.ask(1)
        if not batch:
            search_of(optimizer).raise_budget(
                min(2 * search_of(optimizer).settings()["budget"], MAX_BUDGET)
            )
            batch = optimizer.ask(1)
        proposal = self._proposals[trial.number] = batch[0]
        return {
            name: to_value(distribution, coordinate)
            for (name, distribution), coordinate in zip(
                self.space.items(), proposal.x.tolist(), strict=True
            )
        }

    def _learn(self, study: optuna.Study, trial: _FrozenTrial) -> None:
        if self.optimizer is None:
            return
        proposal = self._proposals.pop(trial.number, None)
        x = []
        for j, (name, distribution) in enumerate(self.space.items()):
            if name in trial.params:
                x.append(to_coordinate(distribution, trial.params[name]))
            elif proposal is not None:
                x.append(proposal.x[j])
            else:  # the trial did not use it, so any value is true
                value = self._filler.sample_independent(study, trial, name, distribution)
                x.append(to_coordinate(distribution, value))

        if proposal is not None:
            if x == proposal.x.tolist():
                self.optimizer.tell(proposal, *_outcome(trial))
                return
            self.optimizer.cancel(proposal)  # Optuna replaced some of it
        if None not in x:
            self.optimizer.add([x], *_outcome(trial))


def _trials(study: optuna.Study) -> list[_FrozenTrial]:
    # Under a Hyperband pruner, the public get_trials shows one bracket only.
    return study._get_trials(deepcopy=False)


def _rank(trial: _FrozenTrial, maximize: bool) -> tuple[float, float]:
    value, violation = _outcome(trial)
    if value is None or math.isinf(value):
        return math.inf, 0
    return max(violation, 0), -value if maximize else value


def _outcome(trial: _FrozenTrial) -> tuple[float | None, float]:
    """The value and the violation. As in Optuna's TPE: complete, then pruned, then infeasible.

    A pruned trial's value is from an earlier step, and compares only with others from that step.
    """
    violation = joint_violation(trial.constraints.values())
    if violation > 0:
        return trial.value, max(violation, _LEAST_VIOLATION)
    if trial.state == _State.PRUNED:
        return trial.value, _LEAST_VIOLATION / (2 + (trial.last_step or 0))
    return trial.value, violation
