"""Plain data as JSON holds it. Containers are tagged, so that each comes back as what it was."""

from collections import deque
from typing import Any

import numpy as np

_CONTAINERS = {kind.__name__: kind for kind in (list, tuple, dict)}


def to_json(value: Any) -> Any:
    """Raises a TypeError for what is not plain data."""
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) in _CONTAINERS.values():
        items = value.items() if isinstance(value, dict) else value
        return {type(value).__name__: [to_json(item) for item in items]}
    if type(value) is set:  # sorted, so that equal sets give the same text
        return {"set": sorted(map(to_json, value), key=repr)}
    if type(value) is deque:
        return {"deque": [to_json(list(value)), value.maxlen]}
    if isinstance(value, np.str_):
        return str(value)
    if (type(value) is np.ndarray or isinstance(value, np.generic)) and _is_real(value.dtype):
        shape = value.shape if isinstance(value, np.ndarray) else None
        return {"array": [value.ravel().tolist(), value.dtype.name, shape]}
    if isinstance(getattr(value, "bit_generator", None), np.random.PCG64):
        return {"generator": value.bit_generator.state}
    raise TypeError(f"{value!r:.80} is not plain data")


def from_json(stored: Any) -> Any:
    if not isinstance(stored, dict):
        return stored
    ((kind, content),) = stored.items()
    if kind == "set":
        return set(map(from_json, content))
    if kind == "deque":
        return deque(from_json(content[0]), content[1])
    if kind == "array":
        numbers, dtype, shape = content
        if not _is_real(np.dtype(dtype)):
            raise TypeError(f"{dtype!r:.80} is no type of real number")
        array = np.array(numbers, dtype)
        return array[0] if shape is None else array.reshape(shape)
    if kind == "generator":
        generator = np.random.default_rng(0)
        generator.bit_generator.state = content
        return generator
    return _CONTAINERS[kind](map(from_json, content))


def _is_real(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "biuf" and dtype.itemsize <= 8
