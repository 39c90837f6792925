"""Load cases. Each design is run once in each, and its outputs get names such as `lift.sag`."""

import math
import os
from collections.abc import Iterable, Mapping, Set
from itertools import product
from typing import Any

import numpy as np

from cuckoopt._base.text import suggestion
from cuckoopt._goal.outputs import to_plain

MAX_CASES = 10_000

_FORMS = (
    "give named cases, as in {'lift': {'fx': 0}, 'brake': {'fx': 400}}, or lists to combine, as in "
    "{'temp': [-40, 85], 'supply': [3, 3.6]}"
)


class Case(dict[str, Any]):
    """The values of one case. It also has a `name`."""

    def __init__(self, name: str, values: Mapping[str, Any]) -> None:
        super().__init__(values)
        self.name = name

    def __reduce__(self) -> tuple[Any, ...]:
        return Case, (self.name, dict(self))


class Cases(dict[str, Case]):
    """By name, in order. A goal without cases has an empty one."""

    @property
    def value_names(self) -> list[str]:
        """The names of the values that every case has."""
        return list(next(iter(self.values()), ()))

    def split(self, name: str) -> tuple[str | None, str]:
        """The case that a name such as `lift.sag` begins with, if any, and the rest of the name."""
        dot = len(name) if self else -1
        while dot > 0 and (dot := name.rfind(".", 0, dot)) > 0:
            if name[:dot] in self:
                return name[:dot], name[dot + 1 :]
        return None, name

    def describe(self) -> dict[str, Any]:
        """Ready for JSON. An object that is not plain data is known by its type alone."""
        return {name: _plain(dict(case)) for name, case in self.items()}

    def check_name(self, name: object) -> None:
        if name not in self:
            hint = suggestion(str(name), list(self)[:1000])
            raise ValueError(f"there is no case {name!r:.80} among {list(self)!r:.200}{hint}")


def read_cases(given: Any) -> Cases:
    if given is None:
        return Cases()
    if isinstance(given, list | tuple) and all(isinstance(case, Mapping) for case in given):
        _check_count(len(given), f"there are {len(given):,} cases")
        given = {getattr(case, "name", f"case{k}"): case for k, case in enumerate(given)}
    if not isinstance(given, Mapping):
        raise TypeError(f"cases can't be {given!r:.80}: {_FORMS}")
    _check_names(given)
    are_named = [isinstance(entry, Mapping) for entry in given.values()]
    if not all(are_named):
        if any(are_named):
            raise ValueError(f"cases has both named cases and lists: {_FORMS}")
        return _combinations({name: _listed(name, entry) for name, entry in given.items()})
    _check_count(len(given), f"there are {len(given):,} cases")
    owners = {name: case for case, values in reversed(list(given.items())) for name in values}
    _check_names(owners)
    for case, values in given.items():
        for name in sorted(owners.keys() - values.keys())[:1]:
            raise ValueError(
                f"the case {case!r} lacks a value for {name!r}, which {owners[name]!r} has"
            )
    return Cases({case: Case(case, values) for case, values in given.items()})


def _plain(value: Any) -> Any:
    value = to_plain(np.asarray(value) if hasattr(value, "__array__") else value)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike) or hasattr(value, "isoformat"):
        return str(value)
    return value if isinstance(value, str | int | float | None) else f"<{type(value).__name__}>"


def _check_names(names: Iterable[object]) -> None:
    for name in names:
        if not isinstance(name, str) or not name:
            raise TypeError(f"a name in cases must be text, not {name!r:.80}")


def _check_count(count: int, finding: str) -> None:
    if count > MAX_CASES:
        raise ValueError(f"{finding}, and the limit is {MAX_CASES:,} cases")


def _listed(name: str, entry: Any) -> Any:
    if isinstance(entry, Set):  # its order changes between processes
        raise TypeError(f"the values of {name!r} in cases must be a list, not a set")
    if isinstance(entry, str) or not hasattr(entry, "__len__"):
        return [entry]
    if not len(entry):
        raise ValueError(f"the list {name!r} in cases is empty")
    return entry.tolist() if isinstance(entry, np.ndarray) else entry


def _combinations(lists: dict[str, Any]) -> Cases:
    """They are named by their values, so a case keeps its name when a list grows."""
    count = math.prod(map(len, lists.values()))
    _check_count(count, f"the lists in cases make {min(count, 10**18):,} combinations")
    labels = []
    for name, values in lists.items():
        labels.append({f"{name}={_label(value, k)}": value for k, value in enumerate(values)})
        if len(labels[-1]) < len(values):
            raise ValueError(f"the list {name!r} in cases has a value twice")
    cases = Cases()
    for choice in product(*(labelled.items() for labelled in labels)):
        name = ",".join(label for label, _ in choice)
        cases[name] = Case(name, dict(zip(lists, (value for _, value in choice), strict=True)))
    return cases


def _label(value: Any, index: int) -> str:
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return str(value) if isinstance(value, str | int | np.number) else f"#{index}"
