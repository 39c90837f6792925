"""The runs of designs that still wait for some of their cases."""

from typing import Any, TypeAlias

from cuckoopt._goal import Goal, Outputs, read_results
from cuckoopt._table import Row

Run: TypeAlias = tuple[Outputs, str | None, float | None]
"""The outputs, the reason and the seconds of one design in one case."""


class WaitingRuns(dict[int, dict[str, Run]]):
    """By trial and by case."""

    def has(self, trial_id: int, case: str) -> bool:
        return case in self.get(trial_id, ())

    def design_completed_by(self, run: Row, case: str, goal: Goal) -> Row | None:
        """The whole result, if this is the last run that it lacks. It changes nothing."""
        if self.has(run.id, case):
            raise ValueError(f"the case {case!r} of trial {run.id} is told already")
        if len(self.get(run.id, ())) + 1 < len(goal.cases):
            return None
        runs = self.get(run.id, {}) | {case: run[2:]}
        outputs, reasons, seconds = zip(*(runs[case] for case in goal.cases), strict=True)
        named = [f"case {c}: {why}" for c, why in zip(goal.cases, reasons, strict=True) if why]
        times = [time for time in seconds if time is not None]
        total = sum(times) if times else None
        return Row(run.id, run.x, goal.flat(outputs), "; ".join(named) or None, total)

    def load(self, stored: dict[str, Any], goal: Goal) -> None:
        """The reverse of `to_plain`."""
        for trial_id, runs in stored.items():
            if not runs.keys() < goal.cases.keys():
                raise ValueError("the runs do not fit the cases")
            self[int(trial_id)] = {
                case: (read_results(outputs, 1, is_single=True)[0], reason, seconds)
                for case, (outputs, reason, seconds) in runs.items()
            }
