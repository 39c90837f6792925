"""A design's runs, one for each case, as the one result that the journal keeps, and back.

A study without cases has one run for each design, whose case is None.
"""

import math
from collections.abc import Collection, Mapping
from typing import TypeAlias

from cuckoopt._base.text import counted
from cuckoopt._goal import Cases, Goal
from cuckoopt._study.outcome import Outcome, Value

CaseName: TypeAlias = str | None
Outputs: TypeAlias = dict[str, Value]

_OTHERS_NAMED = 3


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
