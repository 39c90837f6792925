"""What came of a trial."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cuckoopt._base.text import counted, suggestion
from cuckoopt._goal import Cases, Goal

Value: TypeAlias = float | complex | list[Any] | str
"""A number, an array, a matrix or a text. A missing number is NaN."""
CaseName: TypeAlias = str | None
Outputs: TypeAlias = dict[str, Value]

_OTHERS_NAMED = 3
_LIKE_A_CONSTRAINT = re.compile(
    r"constr|violat|feasib|^cons?$|^(?:g|con|cons)_?\d+$", re.IGNORECASE
)


class Outcome(NamedTuple):
    outputs: dict[str, Value] | None = None
    """None if nothing could be read, as after a crash."""
    reason: str | None = None
    """Why the trial failed, or lacks an output that the goal needs."""
    seconds: float | None = None
    doubts: tuple[tuple[str, str], ...] = ()
    """Warnings about the reading, each with its topic. The journal does not keep them."""

    @classmethod
    def of(cls, outputs: dict[str, Value], needed: Iterable[str]) -> "Outcome":
        names = [*needed, *outputs.keys() & {"violation"}]
        return cls(outputs, next(filter(None, (fault_of(outputs, name) for name in names)), None))

    def overrides(self, earlier: "Outcome") -> bool:
        """Whether it lacks, or has otherwise, any value of the `earlier`."""
        outputs = self.outputs or {}
        given = (earlier.outputs or {}).items()
        return any(repr(outputs.get(name)) != repr(v) for name, v in given if v == v)


def is_missing(value: Value | None) -> bool:
    if isinstance(value, list):
        return bool(np.isnan(value).any())
    return value is None or value != value


def fault_of(outputs: Mapping[str, Value], name: str) -> str | None:
    """Why an expression can't use this output, if it can't."""
    value = outputs.get(name)
    if value is None:
        return f"the {name} is missing"
    if isinstance(value, str):
        return f"the {name} is {value!r:.80}, where a number was expected"
    return (
        f"the {name} {'has a' if isinstance(value, list) else 'is'} nan"
        if is_missing(value)
        else None
    )


def check_spelling(names: Collection[str]) -> None:
    """A misspelt violation would make every point feasible."""
    for name in () if "violation" in names else names:
        word = name.partition("(")[0].partition("[")[0].strip()
        if hint := suggestion(word, ["violation"], cutoff=0.85):
            raise ValueError(f"the name {name!r} is unknown{hint}")


def unused_constraints(names: Iterable[str], needed: Collection[str]) -> list[str]:
    """Warnings of outputs that look like constraints, and yet limit nothing."""
    return [
        f"the output {name!r} is kept, but no constraint uses it; to limit it, add "
        f'constraints = ["{name} <= 0"] to the study file'
        for name in names
        if name != "violation" and name not in needed and _LIKE_A_CONSTRAINT.search(name)
    ]


def joined(runs: Mapping[CaseName, Outcome]) -> Outcome:
    """The outputs get names such as `lift.sag`, and the reason names the cases that failed."""
    if None in runs:
        return runs[None]
    read = {case: run.outputs for case, run in runs.items() if run.outputs is not None}
    outputs = {f"{case}.{name}": value for case in read for name, value in read[case].items()}
    failed = [str(case) for case, run in runs.items() if run.reason]
    reason = None
    if failed:
        first, *others = failed
        too = ", ".join(others) if len(others) <= _OTHERS_NAMED else counted(len(others), "other")
        reason = f"case {first}{f' (and {too})' if others else ''}: {runs[first].reason}"
    seconds = math.fsum(run.seconds or 0 for run in runs.values())
    return Outcome(outputs if read else None, reason, seconds or None)


def by_case(outputs: Outputs | None, cases: Cases) -> dict[CaseName, Outputs]:
    """The outputs of each case that has any, under their plain names."""
    parts: dict[CaseName, Outputs] = {}
    for name, value in (outputs or {}).items():
        case, plain = cases.split(name)
        if case is not None or not cases:
            parts.setdefault(case, {})[plain] = value
    return parts


def is_sound(outputs: Outputs | None, case: CaseName, goal: Goal) -> bool:
    """Whether a run has given all that the goal needs of its case."""
    return outputs is not None and not Outcome.of(outputs, goal.run_outputs(case)).reason


def only(outcome: Outcome, kept: Collection[CaseName], cases: Cases) -> Outcome:
    """With the outputs of the `kept` ones of its `cases`, and no others."""
    outputs = {n: v for n, v in (outcome.outputs or {}).items() if cases.split(n)[0] in kept}
    return outcome._replace(outputs=outputs or None)
