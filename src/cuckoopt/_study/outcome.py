"""What came of a trial."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cuckoopt._base.text import suggestion

Value: TypeAlias = float | complex | list[Any] | str
"""A number, an array, a matrix or a text. A missing number is NaN."""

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
