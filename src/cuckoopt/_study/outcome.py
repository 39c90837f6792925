"""What came of a run, and a design's runs in its cases as one result.

A study without cases has one run for each design, whose case is None.
"""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cuckoopt._base.text import counted, suggestion
from cuckoopt._goal import Cases, Goal

Value: TypeAlias = float | complex | list[Any] | str
"""A number, an array, a matrix or a text. A missing number is NaN."""
Outputs: TypeAlias = dict[str, Value]
CaseName: TypeAlias = str | None

_OTHERS_NAMED = 3
_LIKE_A_CONSTRAINT = re.compile(r"(?i)constr|violat|feasib|^cons?$|^(?:g|con|cons)_?\d+$")


class Outcome(NamedTuple):
    outputs: Outputs | None = None
    """None if nothing could be read, as after a crash."""
    reason: str | None = None
    """Why the trial failed, or lacks an output that the goal needs."""
    seconds: float | None = None
    doubts: tuple[tuple[str, str], ...] = ()
    """Warnings about the reading, each with its topic. The journal does not keep them."""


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
    verb = "has a" if isinstance(value, list) else "is"
    return f"the {name} {verb} nan" if is_missing(value) else None


def first_fault(outputs: Outputs, needed: Iterable[str]) -> str | None:
    names = [*needed, *outputs.keys() & {"violation"}]
    return next(filter(None, (fault_of(outputs, name) for name in names)), None)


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
    reason = None
    if failed := [str(case) for case, run in runs.items() if run.reason]:
        first, *others = failed
        too = ", ".join(others) if len(others) <= _OTHERS_NAMED else counted(len(others), "other")
        reason = f"case {first}{f' (and {too})' if others else ''}: {runs[first].reason}"
    seconds = math.fsum(run.seconds or 0 for run in runs.values())
    return Outcome(outputs if read else None, reason, seconds or None)


def by_case(outputs: Outputs | None, cases: Cases) -> dict[CaseName, Outputs]:
    """The outputs of each case that has any, under their plain names."""
    parts: dict[CaseName, Outputs] = {} if cases or outputs is None else {None: {}}
    for name, value in (outputs or {}).items():
        case, plain = cases.split(name)
        if case is not None or not cases:
            parts.setdefault(case, {})[plain] = value
    return parts


def sound_cases(outputs: Outputs, goal: Goal) -> set[CaseName]:
    """Those that have given all that the goal needs of them."""
    parts = by_case(outputs, goal.cases)
    return {case for case in parts if not first_fault(parts[case], goal.run_outputs(case))}


def only(outputs: Outputs, kept: Collection[CaseName], cases: Cases) -> Outputs | None:
    """The outputs of the `kept` ones of the `cases`, if they have any."""
    return {name: value for name, value in outputs.items() if cases.split(name)[0] in kept} or None
