"""A study's [parameters], and points by name, which outlast a change of their ranges."""

import math
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from itertools import cycle
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._base.text import within
from cuckoopt._space import Choice, Integer, Real, Space, Variable, parse_space
from cuckoopt._study.definition import keys
from cuckoopt._study.definition.keys import FLAG, NUMBER, TEXT

_RANGE_KEYS = {"low": NUMBER, "high": NUMBER, "log": FLAG, "integer": FLAG}
_RANGE_KEYS |= {"step": NUMBER, "series": TEXT}
_KEYS = _RANGE_KEYS | {
    "choices": keys.LIST,
    "ordered": FLAG,
    "start": keys.Kind("a value, or for a vector a list", (*keys.SCALAR.types, list)),
    "size": NUMBER,
    "tolerance": keys.Kind('a number, or a percentage like "5%"', (int, float, str)),
}
_CLASHES = {"choices": tuple(_RANGE_KEYS), "integer": ("series", "tolerance")}


def read_parameters(entries: Mapping[str, Any]) -> tuple[Space, dict[str, Any]]:
    """The space, and the starts that are given, with a name for each element of a vector."""
    variables = {}
    for name, entry in entries.items():
        with within(f"parameter {name!r}: "):
            variables[name] = _variable(name, entry)
            if "start" in entry:
                _check_start(variables[name], entry["start"])
    space, starts = parse_space(variables), dict[str, Any]()
    for name in (name for name in entries if "start" in entries[name]):
        elements = space.names[space.vectors[name]] if name in space.vectors else [name]
        starts |= zip(elements, cycle(keys.as_list(entries[name]["start"])))
    return space, starts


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


def _variable(name: str, entry: Any) -> Variable:
    if name in ("id", "value", "violation"):
        raise ValueError("results files have a column of that name, so choose another")
    if not name or name != name.strip() or not name.isprintable() or {"{", "}"} & set(name):
        raise ValueError("a name needs printable text, with no braces or outer spaces")
    keys.check_keys(entry, _KEYS, "{ low = 0, high = 1 } or { choices = [...] }")
    for kind, others in _CLASHES.items():
        for key in entry.keys() & others if entry.get(kind) else ():
            raise ValueError(f"{key} does not go with {kind}")
    arguments = {key: value for key, value in entry.items() if key not in ("integer", "start")}
    if "choices" in entry:
        texts = Counter(keys.scalar_text("choices", choice) for choice in entry["choices"])
        for text in (text for text in texts if texts[text] > 1):
            raise ValueError(f"the choice {text!r} is there twice")
        return Choice(entry["choices"], *map(entry.get, ("ordered", "tolerance", "size")))
    if "ordered" in entry:
        raise ValueError("ordered goes with choices")
    for key in (key for key in ("low", "high") if key not in entry):
        raise ValueError(f"{key} is missing")
    return Integer(**arguments) if entry.get("integer") else Real(**arguments)


def _check_start(variable: Variable, start: Any) -> None:
    """A single value stands for all the elements of a vector."""
    if isinstance(start, list) and len(start) != variable.size:
        size = f"size is {variable.size}" if variable.size else "there is no size"
        raise ValueError(f"start has {len(start)} values, but {size}")
    for value in keys.as_list(start):
        if _coordinate(variable, value) is None:
            raise ValueError(f"it can't start at {value!r:.80}")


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
