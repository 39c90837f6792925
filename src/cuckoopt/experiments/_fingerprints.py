"""Telling whether a user's method or problem is still the one that made a folder's runs.

A fingerprint has a short hash for each part: a function's code, and each argument, attribute and
global that it uses. The user's own code is followed, and a library's is known only by name.
"""

import hashlib
import sys
from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import suppress
from enum import Enum
from functools import partial
from numbers import Number
from os import PathLike
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, TypeAlias

import numpy as np

from cuckoopt._base.extras import is_ioh_problem
from cuckoopt._base.warn import log_warning
from cuckoopt._problems import Problem
from cuckoopt._space import Space, Variable

Fingerprint: TypeAlias = dict[str, str | None]
"""Hashes by part. None marks a part that changes as the code runs, such as a count of calls."""

_PLAIN = (type(None), Number, np.generic, str, bytes, range, Enum, PathLike, Variable)
_PYTHON = "<python>"  # each version compiles the same source to other code
_DEEPEST = 30


def fingerprint(parts: Mapping[str, Any]) -> Fingerprint:
    hashes: Fingerprint = {_PYTHON: sys.implementation.cache_tag}
    seen: dict[int, object] = {}  # it holds the objects, so that no id is used twice

    def describe(thing: Any, path: str | None, depth: int) -> str:
        """An object's members become parts under `path`, or without one are described in place."""
        thing = _as_data(thing)
        if isinstance(thing, _PLAIN):
            return repr(thing)
        name = str(getattr(thing, "__name__", type(thing).__name__))
        if depth > _DEEPEST or id(thing) in seen:
            return name
        seen[id(thing)] = thing
        if isinstance(thing, Mapping | Set | list | tuple | np.ndarray):
            items = thing.items() if isinstance(thing, Mapping) else thing
            texts = [describe(item, None, depth + 1) for item in items]
            del seen[id(thing)]  # data counts wherever it is, except within itself
            return repr(sorted(texts) if isinstance(thing, Set | Mapping) else texts)
        if path is None:
            return name + describe(dict(_members(thing)), None, depth)
        for key, member in _members(thing):
            hashes[f"{path}.{key}"] = _hash(describe(member, f"{path}.{key}", depth + 1))
        return name

    for path, part in parts.items():
        hashes[path] = _hash(describe(part, path, 0))
    return hashes


def changed_parts(before: Fingerprint, after: Fingerprint) -> list[str]:
    settings = (part for part in before | after if before.get(part, "") is not None)
    return [part for part in settings if before.get(part) != after.get(part)]


def joined(
    stored: dict[str, Fingerprint], current: dict[str, Fingerprint], have_run: Iterable[str]
) -> dict[str, Fingerprint]:
    """A folder's fingerprints after a call. What has runs must not have changed since."""
    kept = dict(current)
    for subject in have_run:
        before, after = stored.get(subject, {}), current.get(subject)
        if after and before.get(_PYTHON) != after[_PYTHON]:
            log_warning(
                f"can't check the code of the {subject}, whose runs are from another version of "
                "cuckoopt or Python; it is taken as unchanged"
            )
        elif after and (parts := changed_parts(before, after)):
            raise ValueError(
                f"the {subject} has changed since its runs, in {parts[0]}; "
                "give it a new name, or use a new folder"
            )
        elif before:
            kept[subject] = before
    return kept


def _as_data(thing: Any) -> Any:
    """Plain data in place of a problem, a space, an array or compiled code."""
    if isinstance(thing, Problem):
        return repr(thing), thing.optimum_x
    if isinstance(thing, Space):
        return repr((thing.names, thing.variables))
    if is_ioh_problem(thing):
        return repr((thing.meta_data, thing.optimum.y))
    if isinstance(thing, CodeType):
        return thing.co_code, thing.co_names, thing.co_consts
    if hasattr(type(thing), "__array__"):  # a data frame too
        thing = np.atleast_1d(np.asarray(thing))
        if not thing.dtype.hasobject:
            return f"{thing.dtype} {thing.shape} {hashlib.sha256(thing.tobytes()).hexdigest()}"
    return thing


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
    elif wrapped := getattr(thing, "__wrapped__", None) or getattr(thing, "fget", None):
        yield "func", wrapped  # of a decorator, a static method or a property
    elif _is_users(type(thing)):
        for name in (*getattr(thing, "__slots__", ()), *getattr(thing, "__dict__", ())):
            yield name, getattr(thing, name, None)
        yield "class", type(thing)
    elif not isinstance(thing, ModuleType):  # of a library's object, only the public settings
        for name, value in getattr(thing, "__dict__", {}).items():
            if isinstance(value, (*_PLAIN, np.ndarray, tuple, FunctionType)) and name[0] != "_":
                yield name, value


def _function_members(function: FunctionType) -> Iterator[tuple[str, Any]]:
    code = function.__code__
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it is not assigned yet
            yield name, cell.cell_contents
    if not _is_users(function):
        return
    yield "<code>", code
    yield "<defaults>", (function.__defaults__, function.__kwdefaults__)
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


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:12]
