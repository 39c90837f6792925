"""Telling whether a user's method or problem is still the one that made a folder's runs.

A fingerprint has a short hash for each part: a function's code, and each argument, attribute and
global that it uses. The user's own code is followed, and a library's is known only by name.
"""

import hashlib
import sys
from collections.abc import Iterator, Mapping, Set
from enum import Enum
from functools import partial
from numbers import Number
from os import PathLike
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, TypeAlias

import numpy as np

from cuckoopt._base.ioh_problems import is_ioh_problem
from cuckoopt._problems import Problem

Fingerprint: TypeAlias = dict[str, str | None]
"""Hashes by part. None marks a part that changes as the code runs, such as a count of calls."""

_PLAIN = (type(None), Number, np.generic, str, bytes, range, Enum, PathLike)
_CODE = f"<code {sys.implementation.cache_tag}>"
_DEEPEST = 30
_WRAPPED = ("__wrapped__", "fget")  # the function in a decorator, a static method or a property


def fingerprint(parts: Mapping[str, Any]) -> Fingerprint:
    walk = _Walk()
    for name, part in parts.items():
        walk.note(name, part, 0)
    return walk.hashes


def changed_part(stored: Fingerprint, current: Fingerprint) -> str | None:
    skips_code = has_foreign_code(stored)
    for part in stored | current:
        is_state = part in stored and stored[part] is None
        is_skipped = is_state or (skips_code and "<code " in part)
        if not is_skipped and stored.get(part) != current.get(part):
            return part.replace(_CODE, "code")
    return None


def has_foreign_code(stored: Fingerprint) -> bool:
    """Code that another version of Python compiled can't be compared."""
    return any("<code " in part and _CODE not in part for part in stored)


class _Walk:
    def __init__(self) -> None:
        self.hashes: Fingerprint = {}
        self._seen: dict[int, object] = {}  # it holds the objects, so that no id is used twice

    def note(self, path: str, thing: Any, depth: int) -> None:
        self.hashes[path] = _hash(self._describe(thing, path, depth))

    def _describe(self, thing: Any, path: str | None, depth: int) -> str:
        """An object's members are noted under `path`, or without one described in place."""
        if isinstance(thing, _PLAIN):
            return repr(thing)
        if isinstance(thing, Problem):
            return self._describe((repr(thing), thing.optimum_x), None, depth)
        if is_ioh_problem(thing):
            return repr((thing.meta_data, thing.optimum.y))
        if hasattr(type(thing), "__array__"):  # a data frame too
            thing = np.atleast_1d(np.asarray(thing))
        if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
            return f"{thing.dtype} {thing.shape} {hashlib.sha256(thing.tobytes()).hexdigest()}"
        if isinstance(thing, CodeType):
            thing = (thing.co_code, thing.co_names, thing.co_consts)
        name = _name_of(thing)
        if depth > _DEEPEST or id(thing) in self._seen:
            return name
        if isinstance(thing, Mapping | Set | list | tuple | np.ndarray):
            return self._describe_items(thing, depth + 1)
        self._seen[id(thing)] = thing
        if path is None:
            return name + self._describe_items(dict(_members(thing)), depth + 1)
        for key, member in _members(thing):
            self.note(f"{path}.{key}", member, depth + 1)
        return name

    def _describe_items(self, container: Any, depth: int) -> str:
        self._seen[id(container)] = container  # it may hold itself
        items = container.items() if isinstance(container, Mapping) else container
        texts = [self._describe(item, None, depth) for item in items]
        del self._seen[id(container)]
        return repr(sorted(texts) if isinstance(container, Set | Mapping) else texts)


def _members(thing: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(thing, partial):
        yield from {"func": thing.func, "args": thing.args, **thing.keywords}.items()
    elif isinstance(thing, MethodType):
        yield from {"self": thing.__self__, "func": thing.__func__}.items()
    elif isinstance(thing, FunctionType):
        yield from _function_members(thing)
    elif isinstance(thing, type):
        for kind in filter(_is_users, reversed(thing.__mro__)):
            for name, member in vars(kind).items():
                if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_")):
                    yield f"{kind.__name__}.{name}", member
    elif wrapped := next(filter(None, (getattr(thing, n, None) for n in _WRAPPED)), None):
        yield "func", wrapped
    elif not isinstance(thing, ModuleType):
        yield from _attributes(thing)


def _attributes(thing: Any) -> Iterator[tuple[str, Any]]:
    """Of a library's object, only the public ones that are plain data or the user's code."""
    is_users = _is_users(type(thing))
    slots = getattr(type(thing), "__slots__", ()) if is_users else ()
    attributes = {name: getattr(thing, name, None) for name in slots}
    for name, value in (attributes | getattr(thing, "__dict__", {})).items():
        is_setting = isinstance(value, (*_PLAIN, np.ndarray, tuple, FunctionType))
        if is_users or (is_setting and not name.startswith("_")):
            yield name, value
    if is_users:
        yield "class", type(thing)


def _function_members(function: FunctionType) -> Iterator[tuple[str, Any]]:
    code = function.__code__
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        try:
            yield name, cell.cell_contents
        except ValueError:  # not assigned yet
            continue
    if not _is_users(function):
        return
    yield _CODE, code
    yield "defaults", (function.__defaults__, function.__kwdefaults__)
    names = dict.fromkeys(_names_in(code))
    for name in (name for name in names if name in function.__globals__):
        yield name, (value := function.__globals__[name])
        if isinstance(value, ModuleType) and _is_users(value):
            yield from ((f"{name}.{n}", vars(value)[n]) for n in names if n in vars(value))


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _is_users(thing: Any) -> bool:
    """Whether a module, class or function comes from neither Python nor an installed package."""
    module = thing.__name__ if isinstance(thing, ModuleType) else str(thing.__module__)
    if module.partition(".")[0] in (*sys.stdlib_module_names, "cuckoopt"):
        return False
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    return "site-packages" not in file and "dist-packages" not in file


def _name_of(thing: Any) -> str:
    name = getattr(thing, "__name__", None)
    return name if isinstance(name, str) else type(thing).__name__


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:12]
