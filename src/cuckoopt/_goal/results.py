"""Reading the results of designs that were run in several cases."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from cuckoopt._base.frames import is_frame, is_named_series
from cuckoopt._goal.cases import Cases
from cuckoopt._goal.outputs import VIOLATION, OutputError, Outputs, read_output, read_results

_FORMS = "give a dict from each case's name to its outputs, or a list with an entry for each case"


def by_design(given: Any, count: int, cases: Cases, *, is_single: bool) -> Sequence[Any]:
    """What was told of `count` designs, with an entry for each that `flat_outputs` can read."""
    if is_frame(given):
        return read_results(given, count)
    is_named = isinstance(given, Mapping) or is_named_series(given)
    if is_single or (count == 1 and (is_named or not _is_list(given) or len(given) != 1)):
        return [given]
    if isinstance(given, Mapping) and given and given.keys() <= cases.keys():
        columns = {c: read_results(told, count) for c, told in given.items() if told is not None}
        return [{case: column[k] for case, column in columns.items()} for k in range(count)]
    if is_named:
        return read_results(given, count)
    if not _is_list(given) or len(given) != count:
        raise ValueError(f"expected {count} results, one for each design, not {given!r:.80}")
    return list(given)


def flat_outputs(result: Any, cases: Cases, needed: Collection[str]) -> Outputs:
    """One design's outputs, under names such as `lift.sag`. `needed` are those of each run."""
    if _is_list(result):
        if len(result) != len(cases):
            raise OutputError(f"there are {len(cases)} cases and {len(result)} results: {_FORMS}")
        result = dict(zip(cases, result, strict=True))
    elif not (isinstance(result, Mapping) or is_named_series(result)):
        result = read_results([result], 1)[0]
    outputs, of_no_case = Outputs(), Outputs()
    for key, given in result.items():
        if key in cases and (isinstance(given, Mapping) or key not in needed):
            (run,) = read_results(
                given if isinstance(given, Mapping) else [given], 1, is_single=True
            )
            outputs |= {f"{key}.{name}": value for name, value in run.items()}
        elif isinstance(given, Mapping) and "real" not in given:
            cases.check_name(key)
        else:
            value = read_output(key, given)
            (of_no_case if cases.split(key)[0] is None else outputs)[key] = value
    in_cases = {cases.split(name)[1] for name in outputs} if of_no_case else set()
    for name in of_no_case.keys() - in_cases:
        outputs |= _shared_out(name, of_no_case[name], cases, name in needed)
    violations: list[Any] = [outputs.get(f"{case}.{VIOLATION}") for case in cases]
    if any(isinstance(violation, str) for violation in violations):
        raise OutputError(f"the output {VIOLATION!r} must be a number")
    if any(violation is not None for violation in violations):
        outputs[VIOLATION] = np.array([0.0 if v is None else np.max(v) for v in violations])
    return outputs


def _shared_out(name: str, value: Any, cases: Cases, is_needed: bool) -> Outputs:
    """An output that was told for no case must have a number for each, if the goal needs it."""
    if np.shape(value) == (len(cases),) or (len(cases) == 1 and is_needed):
        parts = value.tolist() if np.shape(value) == (len(cases),) else [value]
        return {f"{case}.{name}": part for case, part in zip(cases, parts, strict=True)}
    if is_needed and not (isinstance(value, float) and math.isnan(value)):
        raise OutputError(f"the output {name!r} is told for no case: {_FORMS}")
    return {name: value}


def _is_list(given: Any) -> bool:
    return isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim > 0)
