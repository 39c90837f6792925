"""Load cases. Each design is run once in each, and its outputs get names such as `lift.sag`."""

import math
from collections.abc import Collection, Mapping, Sequence, Set
from itertools import product
from typing import Any

import numpy as np

from cuckoopt._base.frames import is_frame, is_named_series
from cuckoopt._base.text import suggestion
from cuckoopt._goal.outputs import (
    VIOLATION,
    OutputError,
    Outputs,
    read_output,
    read_results,
    to_plain,
)

MAX_CASES = 10_000

_FORMS = (
    "give named cases, as in {'lift': {'fx': 0}, 'brake': {'fx': 400}}, or lists to combine, as in "
    "{'temp': [-40, 85], 'supply': [3, 3.6]}"
)
_RESULTS = "give a dict from each case's name to its outputs, or a list with an entry for each case"


class Case(dict[str, Any]):
    """The values of one case. It also has a `name`."""

    def __init__(self, name: str, values: Mapping[str, Any]) -> None:
        super().__init__(values)
        self.name = name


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
        return {name: to_plain(case) for name, case in self.items()}

    def check_name(self, name: Any) -> str:
        if name not in self:
            hint = suggestion(str(name), list(self)[:1000])
            raise ValueError(f"there is no case {name!r:.80} among {list(self)!r:.200}{hint}")
        return str(name)

    def flat(self, result: Any, needed: Collection[str]) -> Outputs:
        """One design's outputs, under names such as `lift.sag`. `needed` are those of each run."""
        if _is_list(result):
            if len(result) != len(self):
                raise OutputError(f"expected {len(self)} results, not {len(result)}: {_RESULTS}")
            result = dict(zip(self, result, strict=True))
        elif not (isinstance(result, Mapping) or is_named_series(result)):
            result = read_results([result], 1)[0]
        outputs, of_no_case = Outputs(), Outputs()
        for key, given in result.items():
            if key in self and (isinstance(given, Mapping) or key not in needed):
                run = given if isinstance(given, Mapping) else [given]
                for name, value in read_results(run, 1, is_single=True)[0].items():
                    outputs[f"{key}.{name}"] = value
            elif isinstance(given, Mapping) and "real" not in given:
                self.check_name(key)
            else:
                value = read_output(key, given)
                (of_no_case if self.split(key)[0] is None else outputs)[key] = value
        in_cases = {self.split(name)[1] for name in outputs} if of_no_case else set()
        for name in (name for name in of_no_case if name not in in_cases):
            outputs |= self._shared_out(name, of_no_case[name], name in needed)
        violations: list[Any] = [outputs.get(f"{case}.{VIOLATION}") for case in self]
        if any(isinstance(violation, str) for violation in violations):
            raise OutputError(f"the output {VIOLATION!r} must be a number")
        if any(violation is not None for violation in violations):
            outputs[VIOLATION] = np.array([0.0 if v is None else np.max(v) for v in violations])
        return outputs

    def _shared_out(self, name: str, value: Any, is_needed: bool) -> Outputs:
        """An output that was told for no case must have a number for each, if the goal needs it."""
        if np.shape(value) == (len(self),) or (len(self) == 1 and is_needed):
            parts = value.tolist() if np.shape(value) == (len(self),) else [value]
            return {f"{case}.{name}": part for case, part in zip(self, parts, strict=True)}
        if is_needed and not (isinstance(value, float) and math.isnan(value)):
            raise OutputError(f"the output {name!r} is told for no case: {_RESULTS}")
        return {name: value}


def by_design(given: Any, count: int, cases: Cases, *, is_single: bool) -> Sequence[Any]:
    """What was told of `count` designs, with an entry for each that `Cases.flat` can read."""
    is_list_of_one = _is_list(given) and len(given) == 1
    if (is_single or (count == 1 and not is_list_of_one)) and not is_frame(given):
        return [given]
    if isinstance(given, Mapping) and given and given.keys() <= cases.keys():
        columns = {c: read_results(told, count) for c, told in given.items() if told is not None}
        return [{case: column[k] for case, column in columns.items()} for k in range(count)]
    if isinstance(given, Mapping) or is_named_series(given) or is_frame(given):
        return read_results(given, count)
    if not _is_list(given) or len(given) != count:
        raise ValueError(f"expected {count} results, one for each design, not {given!r:.80}")
    return list(given)


def _is_list(given: Any) -> bool:
    return isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim > 0)


def read_cases(given: Any) -> Cases:
    if given is None:
        return Cases()
    if isinstance(given, list | tuple) and all(isinstance(case, Mapping) for case in given):
        given = {getattr(case, "name", f"case{k}"): case for k, case in enumerate(given)}
    if not isinstance(given, Mapping):
        raise TypeError(f"cases can't be {given!r:.80}: {_FORMS}")
    named = {case: values for case, values in given.items() if isinstance(values, Mapping)}
    owners = {name: case for case, values in reversed(named.items()) for name in values}
    for name in (*given, *owners):
        if not isinstance(name, str) or not name:
            raise TypeError(f"a name in cases must be text, not {name!r:.80}")
    if given and not named:
        return _combinations({name: _listed(name, entry) for name, entry in given.items()})
    if len(named) < len(given):
        raise ValueError(f"cases has both named cases and lists: {_FORMS}")
    if len(named) > MAX_CASES:
        raise ValueError(f"there are {len(named):,} cases, and the limit is {MAX_CASES:,}")
    for (case, values), (name, owner) in product(named.items(), owners.items()):
        if name not in values:
            raise ValueError(f"the case {case!r} lacks a value for {name!r}, which {owner!r} has")
    return Cases({case: Case(case, values) for case, values in named.items()})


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
    if (count := math.prod(map(len, lists.values()))) > MAX_CASES:
        raise ValueError(
            f"the lists in cases make {min(count, 10**18):,} combinations, "
            f"and the limit is {MAX_CASES:,} cases"
        )
    labels = []
    for name, values in lists.items():
        labels.append([f"{name}={_label(value, k)}" for k, value in enumerate(values)])
        if len(set(labels[-1])) < len(values):
            raise ValueError(f"the list {name!r} in cases has a value twice")
    rows = zip(map(",".join, product(*labels)), product(*lists.values()), strict=True)
    return Cases({name: Case(name, dict(zip(lists, row, strict=True))) for name, row in rows})


def _label(value: Any, index: int) -> str:
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return str(value) if isinstance(value, str | int | np.number) else f"#{index}"
