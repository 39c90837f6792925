"""The runs of designs that still wait for some of their cases."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from cuckoopt._goal import Cases, Outputs, read_results, to_plain


class CaseRun(NamedTuple):
    """One design in one case."""

    outputs: Outputs
    reason: str | None
    seconds: float | None


class Design(NamedTuple):
    """A trial whose cases are all in."""

    id: int
    by_case: dict[str, Outputs]
    reason: str | None
    seconds: float | None


class WaitingRuns:
    """By trial and by case. `stored` is what `dump` gave."""

    def __init__(self, cases: Cases, stored: dict[str, Any] | None = None) -> None:
        self._cases = cases
        self._runs = {
            int(trial_id): {
                case: CaseRun(read_results(outputs, 1, is_single=True)[0], *notes)
                for case, (outputs, *notes) in runs.items()
            }
            for trial_id, runs in (stored or {}).items()
        }
        if not all(runs.keys() < cases.keys() for runs in self._runs.values()):
            raise ValueError("the runs do not fit the cases")

    def __bool__(self) -> bool:
        return bool(self._runs)

    def has(self, trial_id: int, case: str) -> bool:
        return case in self._runs.get(trial_id, ())

    def completed_by(self, ids: Sequence[int], case: str, runs: Sequence[CaseRun]) -> list[Design]:
        """The designs that lack only these runs. It changes nothing."""
        self._cases.check_name(case)
        for trial_id in ids:
            if self.has(trial_id, case):
                raise ValueError(f"the case {case!r} of trial {trial_id} is told already")
        return [
            self._design(trial_id, self._runs.get(trial_id, {}) | {case: run})
            for trial_id, run in zip(ids, runs, strict=True)
            if len(self._runs.get(trial_id, ())) + 1 == len(self._cases)
        ]

    def keep(self, ids: Sequence[int], case: str, runs: Sequence[CaseRun]) -> None:
        for trial_id, run in zip(ids, runs, strict=True):
            self._runs.setdefault(trial_id, {})[case] = run

    def take_over(self, other: "WaitingRuns") -> None:
        self._runs |= other._runs

    def forget(self, ids: Iterable[int]) -> None:
        for trial_id in ids:
            self._runs.pop(trial_id, None)

    def dump(self) -> dict[str, Any]:
        return {
            str(trial_id): {
                case: [{name: to_plain(value) for name, value in outputs.items()}, *notes]
                for case, (outputs, *notes) in runs.items()
            }
            for trial_id, runs in self._runs.items()
        }

    def _design(self, trial_id: int, runs: dict[str, CaseRun]) -> Design:
        ordered = {case: runs[case] for case in self._cases}
        reasons = [f"case {case}: {run.reason}" for case, run in ordered.items() if run.reason]
        times = [run.seconds for run in ordered.values() if run.seconds is not None]
        by_case = {case: run.outputs for case, run in ordered.items()}
        return Design(trial_id, by_case, "; ".join(reasons) or None, sum(times) if times else None)
