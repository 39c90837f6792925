"""A study's [parameters], and points by name, which outlast a change of their ranges."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._space import Choice, Integer, Real, Space, Variable
from cuckoopt._study.definition.keys import FLAG, LIST, NUMBER, SCALAR, check_keys, scalar_text

RESULT_COLUMNS = ("id", "value", "violation")
_RANGE_KEYS = {"low": NUMBER, "high": NUMBER, "log": FLAG, "integer": FLAG, "step": NUMBER}
_CHOICE_KEYS = {"choices": LIST, "ordered": FLAG}


def read_variable(name: str, entry: Any) -> Variable:
    try:
        if name in RESULT_COLUMNS:
            raise ValueError("results files have a column of that name, so choose another")
        if not name or name != name.strip() or not name.isprintable() or {"{", "}"} & set(name):
            raise ValueError("a name needs printable text, with no braces or outer spaces")
        if not isinstance(entry, dict):
            raise ValueError(
                f"write {{ low = 0, high = 1 }} or {{ choices = [...] }}, not {entry!r:.80}"
            )
        check_keys(entry, _RANGE_KEYS | _CHOICE_KEYS | {"start": SCALAR})
        variable = _choice(entry) if "choices" in entry else _range(entry)
        if "start" in entry and _coordinate(variable, entry["start"]) is None:
            raise ValueError(f"it can't start at {entry['start']!r:.80}")
        return variable
    except ValueError as error:
        raise ValueError(f"parameter {name!r}: {error}") from None


def point_of(space: Space, params: Mapping[str, Any]) -> Floats | None:
    """It may lie outside the bounds. It is None if the space has no place for it at all."""
    pairs = zip(space.names, space.variables, strict=True)
    coordinates = [_coordinate(variable, params.get(name)) for name, variable in pairs]
    return None if None in coordinates else np.array(coordinates)


def starting_point(space: Space, given: Mapping[str, Any]) -> dict[str, Any]:
    """A parameter without a start takes the middle of its range, or its first choice."""
    pairs = zip(space.names, space.variables, strict=True)
    return {name: given[name] if name in given else _middle(variable) for name, variable in pairs}


def _choice(entry: dict[str, Any]) -> Choice:
    for key in entry.keys() & _RANGE_KEYS:
        raise ValueError(f"{key} does not go with choices")
    seen = set()
    for text in (scalar_text("choices", choice) for choice in entry["choices"]):
        if text in seen:
            raise ValueError(f"the choice {text!r} is there twice")
        seen.add(text)
    return Choice(entry["choices"], ordered=entry.get("ordered"))


def _range(entry: dict[str, Any]) -> Real | Integer:
    if "ordered" in entry:
        raise ValueError("ordered goes with choices")
    for key in ("low", "high"):
        if key not in entry:
            raise ValueError(f"{key} is missing")
    kind = Integer if entry.get("integer") else Real
    step = {"step": entry["step"]} if "step" in entry else {}
    return kind(entry["low"], entry["high"], entry.get("log", False), **step)


def _coordinate(variable: Variable, value: Any) -> float | None:
    is_number = type(value) in (int, float)
    if isinstance(variable, Choice):  # 1, 1.0 and true are equal to Python, but not to a program
        equal = [(i, type(c)) for i, c in enumerate(variable.choices) if c == value]
        same = [i for i, kind in equal if kind is type(value)]
        alike = [i for i, kind in equal if is_number and kind is not bool]
        return next(map(float, same + alike), None)
    if not is_number or not math.isfinite(value) or (variable.log and value <= 0):
        return None
    return None if isinstance(variable, Integer) and value % 1 else float(value)


def _middle(variable: Variable) -> Any:
    if isinstance(variable, Choice):
        return variable.choices[0]
    low, high = variable.low, variable.high
    middle = math.sqrt(low) * math.sqrt(high) if variable.log else low / 2 + high / 2
    step = variable.step or isinstance(variable, Integer)
    return min(max(low + (middle - low) // step * step if step else middle, low), high)
