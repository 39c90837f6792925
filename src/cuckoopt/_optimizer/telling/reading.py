"""The arguments of `tell` and `add`, as outputs."""

from collections.abc import Iterator, ValuesView
from contextlib import suppress
from typing import Any

import numpy as np

from cuckoopt._base.frames import is_frame
from cuckoopt._base.numbers import Floats, result_vector
from cuckoopt._goal import VALUE, VIOLATION, Goal, OutputError, Outputs, by_design, read_results
from cuckoopt._table import Row, Table


def unwrapped(values: Any, goal: Goal) -> Any:
    """Results in a generator, or under labels that name no outputs, as a list or an array."""
    if type(values) in (dict, list, np.ndarray):
        return values
    if isinstance(values, Iterator | ValuesView):
        return list(values)
    is_series = hasattr(values, "iloc") and values.ndim == 1
    if not (is_series or is_frame(values)):
        return values
    labels = list(values.index if is_series else values.columns)
    # Where the goal needs one number, a lone column is that number, whatever it is called.
    is_lone = goal.is_plain and len(labels) == 1 and labels[0] not in (VALUE, VIOLATION)
    has_names = any(isinstance(label, str) for label in labels)
    return values if has_names and not is_lone else np.asarray(values)


def bare_numbers(values: Any, violations: Any, count: int) -> tuple[Floats, Floats | None]:
    checked = _one_each("values", values, count)
    return checked, None if violations is None else _one_each("violations", violations, count)


def _one_each(name: str, given: Any, count: int) -> Floats:
    vector = result_vector(name, given)
    if len(vector) != count:
        raise ValueError(f"expected {count} {name}, one per point, but got {len(vector)}")
    return vector


def named_results(
    values: Any, violations: Any, count: int, goal: Goal | None, *, is_single: bool
) -> list[Outputs]:
    """Each is of a whole design of `goal`, or without that of a single run."""
    if goal is not None and goal.cases:
        results = list(map(goal.flat, by_design(values, count, goal.cases, is_single=is_single)))
    else:
        results = read_results(values, count, is_single=is_single)
    if violations is not None:
        given = _one_each("violations", violations, count).tolist()
        for outputs, violation in zip(results, given, strict=True):
            if VIOLATION in outputs:
                raise OutputError("the violation is given twice: as an argument, and as an output")
            outputs[VIOLATION] = violation
    return results


def as_shelved(results: list[Outputs], table: Table) -> list[Outputs]:
    """Each output that the table would refuse gets a name that no goal uses, if there is room."""
    anywhere = table.space.bounds[0]
    with suppress(OutputError):
        table.judge([Row(-1, anywhere, outputs) for outputs in results], strict=False)
        return results
    shelved: list[Outputs] = []

    def fits(outputs: Outputs) -> bool:
        try:
            table.blank_rows(0, [*shelved, outputs])
            table.judge([Row(-1, anywhere, outputs)], strict=False)
        except OutputError:
            return False
        return True

    for outputs in results:
        kept = dict(outputs) if fits(outputs) else {}
        for name, value in () if kept else outputs.items():
            size = "text" if isinstance(value, str) else np.size(value) * np.ndim(value) or "number"
            for label in (name, f"{name} (refused, {size})"):
                if fits(kept | {label: value}):
                    kept[label] = value
                    break
        shelved.append(kept)
    return shelved
