"""What a study's ended trials say about its parameters: their ranges, and when each is used."""

from collections import Counter
from collections.abc import Mapping

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from cuckoopt.optuna._distributions import covering, is_compatible

_TRIALS_TO_SETTLE = 3


class Ranges:
    """Tells a range that the user has moved from one that varies from trial to trial."""

    def __init__(self) -> None:
        self._streaks: dict[str, tuple[BaseDistribution, int]] = {}
        self._returns: Counter[tuple[str, BaseDistribution]] = Counter()

    def next(
        self, name: str, searched: BaseDistribution | None, seen: BaseDistribution
    ) -> BaseDistribution:
        """The range to search, now that one more trial has used `seen`."""
        if searched is not None and not is_compatible(searched, seen):
            return searched
        latest, length = self._streaks.get(name, (None, 0))
        if seen != latest:
            length = 0
            self._returns[name, seen] += 1
        self._streaks[name] = seen, length + 1
        # A range that has come and gone before probably depends on another parameter.
        settled = length + 1 >= _TRIALS_TO_SETTLE ** self._returns[name, seen]
        return seen if settled else covering(searched, seen)


class Branches:
    """Finds the trial that a proposal would repeat, but for parameters that it would never use."""

    def __init__(self) -> None:
        self._trials: dict[tuple[str, ...], dict[tuple[float, ...], FrozenTrial]] = {}

    def add(self, trial: FrozenTrial, point: Mapping[str, float]) -> None:
        """`point` has the coordinates of the parameters that the trial used."""
        if point and trial.state != TrialState.FAIL:  # which may have ended before its last suggest
            self._trials.setdefault(tuple(point), {})[tuple(point.values())] = trial

    def repeated_by(self, point: Mapping[str, float]) -> FrozenTrial | None:
        for names, trials in self._trials.items():
            if len(names) < len(point) and (trial := trials.get(tuple(point[n] for n in names))):
                return trial
        return None
