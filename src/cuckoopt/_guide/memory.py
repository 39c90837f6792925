"""What the guide remembers between passes, as plain data for a checkpoint, and back."""

import dataclasses
import typing
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def to_plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {name: to_plain(field) for name, field in vars(value).items()}
    if isinstance(value, list) and value and dataclasses.is_dataclass(value[0]):
        return [to_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def from_plain(kind: type[T], plain: Any) -> T:
    """Each field is made of its annotated type, so data of any other kind raises an error."""
    hints = typing.get_type_hints(kind)
    return kind(**{name: _field(hint, plain[name]) for name, hint in hints.items()})


def _field(hint: Any, plain: Any) -> Any:
    arguments = typing.get_args(hint)
    if type(None) in arguments:
        return None if plain is None else _field(arguments[0], plain)
    if typing.get_origin(hint) is list:
        return [_field(arguments[0], item) for item in plain]
    if hint in (int, float, bool):
        return hint(plain)
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return from_plain(hint, plain)
    return np.array(plain, dtype=np.float64)
