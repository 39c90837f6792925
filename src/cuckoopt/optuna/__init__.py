"""cuckoopt as a sampler for Optuna."""

import secrets
import threading
import zlib
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from cuckoopt._base.extras import require
from cuckoopt._base.text import within
from cuckoopt._optimizer import DEFAULT_METHOD, Method, Optimizer

if TYPE_CHECKING:
    import optuna
else:
    optuna = require("optuna", "optuna")

from cuckoopt.optuna._study_search import StudySearch, objectives_of

__all__ = ["CuckooSampler"]

_Distribution: TypeAlias = optuna.distributions.BaseDistribution
_FrozenTrial: TypeAlias = optuna.trial.FrozenTrial
_Search = StudySearch  # its name in older pickles

_SET_BY_THE_STUDY = {
    "maximize": "give the study a direction",
    "objective": "return it from the objective function",
    "constraints": "use trial.set_constraint",
    "data": "use it in the objective function",
    **dict.fromkeys(("patience", "precision", "target"), "call study.stop() from a callback"),
    "x0": "use study.enqueue_trial",
    "logger": "the study's storage holds the trials",
}


class CuckooSampler(optuna.samplers.BaseSampler):
    """Samples a study with up to five objectives, and learns from every trial that ends in it.

    Args:
        method: As for Optimizer. Only "auto" takes several objectives.
        budget: How many trials you plan. The method paces itself by it; more may follow.
        seed: Repeats a study whose trials run one at a time.
        **options: `population` and the method's own, as for Optimizer.
    """

    def __init__(
        self,
        *,
        method: str | Method = DEFAULT_METHOD,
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
        self._search: StudySearch | None = None
        self._lock = threading.Lock()

    def before_trial(self, study: optuna.Study, trial: _FrozenTrial) -> None:
        if len(study.directions) > 1:  # so that a refusal costs no evaluation
            with within("can't sample this multi-objective study: "):
                Optimizer([(0, 1)], **objectives_of(study), **self._settings)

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
            search.part_from_copies(trial.number)
            if not search.space:
                return {}
            if search.optimizer is None:
                search.start(study, self._settings, self._seed_for(trial, ""))
            params = search.propose(study, trial)
        return {name: value for name, value in params.items() if name in search_space}

    def sample_independent(
        self,
        study: optuna.Study,
        trial: _FrozenTrial,
        param_name: str,
        param_distribution: _Distribution,
    ) -> Any:
        random = optuna.samplers.RandomSampler(self._seed_for(trial, param_name))
        return random.sample_independent(study, trial, param_name, param_distribution)

    def reseed_rng(self) -> None:
        with self._lock:
            self._seed = secrets.randbits(48)
            if self._search is not None:
                self._search.part_from_copies(None)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def _search_of(self, study: optuna.Study, trial: _FrozenTrial) -> StudySearch:
        search = self._search
        if search is None or search.study_name != study.study_name or trial.number in search.ended:
            search = self._search = StudySearch(study.study_name)
        return search

    def _seed_for(self, trial: _FrozenTrial, name: str) -> int:
        """With the trial's number in it, a reopened or shared study repeats no points."""
        key = (trial.number, zlib.crc32(name.encode(errors="replace")))
        return int(np.random.SeedSequence(self._seed, spawn_key=key).generate_state(1)[0])
