"""A study's [parameters], and points by name, which outlast a change of their ranges."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._space import Choice, Integer, Real, Space, Variable
from cuckoopt._study.definition.keys import (
    FLAG,
    LIST,
    NUMBER,
    SCALAR,
    TEXT,
    Kind,
    check_keys,
    scalar_text,
)

RESULT_COLUMNS = ("id", "value", "violation")
_RANGE_KEYS = {
    **{"low": NUMBER, "high": NUMBER, "log": FLAG},
    **{"integer": FLAG, "step": NUMBER, "series": TEXT},
}
_COMMON_KEYS = {
    "start": Kind("a value, or for a vector a list", (*SCALAR.types, list)),
    "size": NUMBER,
    "tolerance": Kind('a number, or a percentage like "5%"', (int, float, str)),
}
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
        check_keys(entry, _RANGE_KEYS | _CHOICE_KEYS | _COMMON_KEYS)
        variable = _choice(entry) if "choices" in entry else _range(entry)
        for start in _starts(variable, entry):
            if _coordinate(variable, start) is None:
                raise ValueError(f"it can't start at {start!r:.80}")
        return variable
    except ValueError as error:
        raise ValueError(f"parameter {name!r}: {error}") from None


def read_starts(space: Space, entries: Mapping[str, Any]) -> dict[str, Any]:
    """Of the parameters that have one, with a name for each element of a vector."""
    starts: dict[str, Any] = {}
    for name, entry in entries.items():
        names = space.names[space.vectors[name]] if name in space.vectors else [name]
        starts |= zip(
            names, _starts(space.variables[space.positions[names[0]]], entry), strict=False
        )
    return starts


def point_of(space: Space, params: Mapping[str, Any]) -> Floats | None:
    """It may lie outside the bounds. It is None if the space has no place for it at all."""
    pairs = zip(space.names, space.variables, strict=True)
    coordinates = [_coordinate(variable, params.get(name)) for name, variable in pairs]
    for j in (j for j in space.loose_choices if coordinates[j] is None):
        with suppress(TypeError, ValueError):  # a part may be off its value, within its tolerance
            change = {space.names[j]: params.get(space.names[j])}
            coordinates[j] = space.amended(space.bounds[:1], change)[0, j]
    return None if None in coordinates else np.array(coordinates)


def starting_point(space: Space, given: Mapping[str, Any]) -> dict[str, Any]:
    """A parameter without a start takes the middle of its range, or its first choice."""
    middle = np.array([_middle(variable) for variable in space.variables])
    for j, grid in space.grids.items():
        middle[j] = grid.nearest(middle[j])
    for name, value in given.items():
        j = space.positions[name]
        middle[j] = _coordinate(space.variables[j], value)
    return space.scalars(middle)


def _starts(variable: Variable, entry: Mapping[str, Any]) -> list[Any]:
    """One for each element, or none. A single value stands for all the elements of a vector."""
    start = entry.get("start")
    if not isinstance(start, list):
        return [] if start is None else [start] * (variable.size or 1)
    if len(start) != variable.size:
        size = f"size is {variable.size}" if variable.size else "there is no size"
        raise ValueError(f"start has {len(start)} values, but {size}")
    return start


def _choice(entry: dict[str, Any]) -> Choice:
    for key in entry.keys() & _RANGE_KEYS:
        raise ValueError(f"{key} does not go with choices")
    seen = set()
    for text in (scalar_text("choices", choice) for choice in entry["choices"]):
        if text in seen:
            raise ValueError(f"the choice {text!r} is there twice")
        seen.add(text)
    return Choice(entry["choices"], *map(entry.get, ("ordered", "tolerance", "size")))


def _range(entry: dict[str, Any]) -> Real | Integer:
    if "ordered" in entry:
        raise ValueError("ordered goes with choices")
    for key in ("low", "high"):
        if key not in entry:
            raise ValueError(f"{key} is missing")
    for key in ("series", "tolerance") if entry.get("integer") else ():
        if key in entry:
            raise ValueError(f"{key} does not go with integer")
    kind = Integer if entry.get("integer") else Real
    return kind(**{key: value for key, value in entry.items() if key not in ("integer", "start")})


def _coordinate(variable: Variable, value: Any) -> float | None:
    if type(value) is float and type(variable) is Real:  # by far the most common
        return value if (0 if variable.log else -math.inf) < value < math.inf else None
    is_number = type(value) in (int, float)
    if isinstance(variable, Choice):  # 1, 1.0 and true are equal to Python, but not to a program
        equal = [(i, type(c)) for i, c in enumerate(variable.choices) if c == value]
        same = [i for i, kind in equal if kind is type(value)]
        alike = [i for i, kind in equal if is_number and kind is not bool]
        return next(map(float, same + alike), None)
    if not is_number or not math.isfinite(value) or (variable.log and value <= 0):
        return None
    return None if isinstance(variable, Integer) and value % 1 else float(value)


def _middle(variable: Variable) -> float:
    """As a coordinate."""
    if isinstance(variable, Choice):
        return 0.0
    low, high = variable.low, variable.high
    is_log = variable.log or getattr(variable, "series", None)
    middle = math.sqrt(low) * math.sqrt(high) if is_log else low / 2 + high / 2
    step = variable.step or isinstance(variable, Integer)
    return float(min(max(low + (middle - low) // step * step if step else middle, low), high))
