"""What a checkpoint holds of a search: the public fields of its dataclasses.

Their names and types are the schema, which docs/formats.md lists. Renaming one changes the format.
"""

from dataclasses import fields, is_dataclass
from types import NoneType
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np

from cuckoopt._base.numbers import Floats

State = dict[str, Any]

# Arrays whose shapes are checked when they are restored. D is the number of variables.
Point = Annotated[Floats, "D"]
Points = Annotated[Floats, -1, "D"]
Square = Annotated[Floats, "D", "D"]


def plain(value: Any) -> Any:
    """Ready for JSON."""
    if is_dataclass(value):
        return {name: plain(getattr(value, name)) for name in _stored_names(value)}
    if isinstance(value, list):
        return [plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def restore(owner: Any, state: State, dim: int) -> None:
    """Set the fields of `owner` to what `plain` gave. It raises an error if that is damaged."""
    kinds = get_type_hints(type(owner), include_extras=True)
    for name in _stored_names(owner):
        setattr(owner, name, _read(state[name], kinds[name], dim))


def _stored_names(owner: Any) -> list[str]:
    return [field.name for field in fields(owner) if not field.name.startswith("_")]


def _read(stored: Any, kind: Any, dim: int) -> Any:
    parts = get_args(kind)
    if NoneType in parts:
        return None if stored is None else _read(stored, parts[0], dim)
    if get_origin(kind) is list:
        return [_read(item, parts[0], dim) for item in stored]
    if get_origin(kind) is Annotated:
        return _read(stored, Floats, dim).reshape([dim if n == "D" else n for n in parts[1:]])
    if isinstance(kind, type) and is_dataclass(kind):
        restore(record := kind.__new__(kind), stored, dim)
        return record
    return np.array(stored, dtype=np.float64) if kind == Floats else kind(stored)
