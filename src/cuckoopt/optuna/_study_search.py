"""The optimizer behind a sampler, kept in step with the trials of a study."""

import copy
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from cuckoopt._base.numbers import joint_violation
from cuckoopt._goal import VALUE, VIOLATION, Goal
from cuckoopt._optimizer import MAX_BUDGET, Optimizer, Search, Trial, search_of
from cuckoopt._running.objective import takes_each_constraint
from cuckoopt.optuna._distributions import as_variable, covering, to_coordinate, to_value
from cuckoopt.optuna._history import Branches, Ranges

_LEAST_VIOLATION = 1e-200  # of a constraint; pruned trials rank in the gap below it
_TRIES_FOR_A_NEW_POINT = 10
_MOST_EXPECTED = 32  # of the trials that run elsewhere; each costs as much as a proposal


class StudySearch:
    """An optimizer over every parameter that a study has shown, which starts anew as they change.

    It reads results from the study, since `after_trial` misses those of other processes,
    `add_trial` and lost heartbeats.
    """

    def __init__(self, study_name: str) -> None:
        self.study_name = study_name
        self.space: dict[str, BaseDistribution] = {}
        self.ended: set[int] = set()
        self.optimizer: Optimizer | None = None
        self._proposals: dict[int, Trial] = {}
        self._filler = optuna.samplers.RandomSampler()
        self._ranges = Ranges()
        self._branches = Branches()
        self._newest_name = 0  # the number of the trial that brought it
        self._constraints: dict[str, str] = {}  # each one's name as an output
        self._is_joint = False  # whether the optimizer hears one violation for them all
        self._sole_process: int | None = os.getpid()  # None once there may be copies
        self._next_number: int | None = None
        self._n_pinned = 0  # of the proposals since the start, those with a value replaced

    def __getstate__(self) -> dict[str, Any]:
        self._sole_process = None
        return vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        defaults = vars(StudySearch(state["study_name"]))  # for what older pickles lack
        defaults |= {"_sole_process": None, "_next_number": max(state["ended"], default=-1) + 1}
        vars(self).update(defaults | state)

    def part_from_copies(self, number: int | None) -> None:
        """Copies would propose the same points, so only the one with the next trial goes on."""
        if self._sole_process != os.getpid() and (number is None or number != self._next_number):
            self.optimizer = None
        self._sole_process = os.getpid()
        self._next_number = None if number is None else number + 1

    def widen(self, distributions: Mapping[str, BaseDistribution]) -> None:
        for name, seen in distributions.items():
            self._search_over(name, covering(self.space.get(name), seen))

    def read(self, study: optuna.Study) -> None:
        for trial in _trials(study):
            if trial.number not in self.ended and trial.state.is_finished():
                self.ended.add(trial.number)
                for name, seen in trial.distributions.items():
                    if name not in self.space and not seen.single():
                        self._newest_name = max(self._newest_name, trial.number)
                    self._search_over(name, self._ranges.next(name, self.space.get(name), seen))
                for name in trial.constraints:
                    if name not in self._constraints:
                        self._constraints[name] = f"excess{len(self._constraints)}"
                        self.optimizer = self.optimizer if self._is_joint else None
                if self.optimizer is not None:
                    self._learn(study, trial, self.optimizer)

    def start(self, study: optuna.Study, settings: dict[str, Any], seed: int) -> None:
        self._is_joint = not takes_each_constraint(settings)
        space = [as_variable(distribution) for distribution in self.space.values()]
        limits = [] if self._is_joint else [f"{name} <= 0" for name in self._constraints.values()]
        settings = copy.deepcopy(settings) | objectives_of(study)  # a Method starts afresh
        self.optimizer = optimizer = Optimizer(space, constraints=limits, seed=seed, **settings)
        self._proposals, self._n_pinned = {}, 0
        self._branches = Branches()
        self._filler = optuna.samplers.RandomSampler(seed)
        for trial in _trials(study):
            if trial.number in self.ended:
                self._learn(study, trial, optimizer)

    def propose(self, study: optuna.Study, trial: FrozenTrial) -> dict[str, Any]:
        """The next point. One that would repeat a trial gets that trial's result, for free."""
        assert self.optimizer is not None
        search = search_of(self.optimizer)
        if search.settings().get("surrogate"):
            self._expect_others(study, search)
        for _ in range(_TRIES_FOR_A_NEW_POINT):
            proposal = _ask(search)
            point = dict(zip(self.space, proposal.x.tolist(), strict=True))
            if (twin := self._branches.repeated_by(point)) is None:
                self._proposals[trial.number] = proposal
                return {name: to_value(self.space[name], point[name]) for name in point}
            search.raise_budget(min(search.settings()["budget"] + 1, MAX_BUDGET))
            search.tell([proposal], *self._outcome(twin, search.goal))
        return {}  # Optuna then draws each parameter at random

    def _expect_others(self, study: optuna.Study, search: Search) -> None:
        """Models of the same trials would lead each process to the same point."""
        for trial in _trials(study, TrialState.RUNNING)[-_MOST_EXPECTED:]:
            if trial.number not in self._proposals and (point := self._point_of(trial)):
                proposal = _ask(search)
                x = np.array(self._completed(point, proposal))
                self._proposals[trial.number] = search.replace(proposal, x)

    def _completed(self, point: Mapping[str, float], proposal: Trial) -> list[float]:
        return [point.get(*pair) for pair in zip(self.space, proposal.x.tolist(), strict=True)]

    def _search_over(self, name: str, distribution: BaseDistribution) -> None:
        if not distribution.single() and distribution != self.space.get(name):
            self.space = dict(sorted((self.space | {name: distribution}).items()))
            self.optimizer = None

    def _point_of(self, trial: FrozenTrial) -> dict[str, Any] | None:
        """The coordinates of the parameters that the trial used, or None if one is out of range."""
        used = (name for name in self.space if name in trial.params)
        point = {name: to_coordinate(self.space[name], trial.params[name]) for name in used}
        return None if None in point.values() else point

    def _learn(self, study: optuna.Study, trial: FrozenTrial, optimizer: Optimizer) -> None:
        proposal = self._proposals.pop(trial.number, None)
        point = self._point_of(trial)
        if point is None:
            if proposal is not None:
                optimizer.cancel(proposal)
            return
        # An earlier trial may lack a parameter only because the objective had yet to get it.
        if trial.number >= self._newest_name:
            self._branches.add(trial, point)
        outcome = self._outcome(trial, search_of(optimizer).goal)
        if proposal is None:
            for name, distribution in self.space.items():
                if name not in point:  # any value is true of a parameter that was not used
                    value = self._filler.sample_independent(study, trial, name, distribution)
                    point[name] = to_coordinate(distribution, value)
            optimizer.add([[point[name] for name in self.space]], *outcome)
        elif (x := self._completed(point, proposal)) != proposal.x.tolist():  # Optuna changed it
            self._n_pinned += 1
            optimizer.cancel(proposal)
            optimizer.add([x], *outcome)
        else:
            optimizer.tell(proposal, *outcome)
            # Nests that share a pinned value could never leave it. A new start spreads them out.
            if self._n_pinned > max(2, search_of(optimizer).evaluations):
                self.optimizer = None

    def _outcome(self, trial: FrozenTrial, goal: Goal) -> tuple[Any, ...]:
        """The arguments of `tell` or `add`: outputs by name, or a value and a joint violation."""
        # A pruned trial's value compares only with others from its step. A violation ranks it
        # behind complete ones, as Optuna's TPE does.
        is_pruned = trial.state == TrialState.PRUNED
        pruning = _LEAST_VIOLATION / (2 + (trial.last_step or 0)) if is_pruned else 0.0
        excesses = trial.constraints
        if goal.is_plain:
            joint = joint_violation(excesses.values())
            return trial.value, max(joint, _LEAST_VIOLATION) if joint > 0 else pruning or joint
        names = _objective_names(len(goal.objectives))
        outputs = dict(zip(names, trial.values or [math.nan] * len(names), strict=True))
        unset = math.nan if trial.state == TrialState.FAIL else -math.inf  # to Optuna it then holds
        outputs |= {output: excesses.get(name, unset) for name, output in self._constraints.items()}
        return ([outputs | {VIOLATION: pruning} if is_pruned else outputs],)


def _ask(search: Search) -> Trial:
    while not (batch := search.ask(1)):
        search.raise_budget(min(2 * search.settings()["budget"], MAX_BUDGET))
    return batch[0]


def _trials(study: optuna.Study, *states: TrialState) -> list[FrozenTrial]:
    # Under a Hyperband pruner we get a subclass, whose get_trials shows one bracket only.
    return optuna.Study.get_trials(study, deepcopy=False, states=states or None)


def objectives_of(study: optuna.Study) -> dict[str, Any]:
    """The keywords of Optimizer that say what the study seeks."""
    maximize = [aim == optuna.study.StudyDirection.MAXIMIZE for aim in study.directions]
    return {"objective": _objective_names(len(maximize)), "maximize": maximize}


def _objective_names(count: int) -> list[str]:
    return [VALUE, *(f"value{k}" for k in range(1, count))]
