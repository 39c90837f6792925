"""The arguments of `tell` and `add`, as outputs."""

from collections.abc import Iterator, ValuesView
from contextlib import suppress
from typing import Any

import numpy as np

from cuckoopt._base.frames import is_frame
from cuckoopt._base.numbers import Floats, result_vector
from cuckoopt._base.text import suggestion
from cuckoopt._base.warn import warn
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
    values: Any, violations: Any, count: int, goal: Goal | None, is_single: bool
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


def check_new_outputs(names: list[str], goal: Goal) -> None:
    """One that the user surely expects to count must not be passed over in silence."""
    for name in {goal.cases.split(n)[1] for n in names if n not in goal.needed} - {VIOLATION}:
        if hint := goal.is_plain and suggestion(name, [VIOLATION], 0.85):
            raise OutputError(f"no constraint uses the output {name!r}{hint}")
        if name in goal.formulas:
            warn(f"{name!r} is both an output and a formula: the goal uses the formula")
        elif name.casefold() in ("constraint", "constraints"):
            warn(
                f"the output {name!r} is kept, but no constraint uses it: "
                f"say what must hold, as in constraints=['{name} <= 0']"
            )


def as_shelved(rows: list[Row], table: Table) -> list[Row]:
    """Each output that the table would refuse gets a name that no goal uses, if there is room."""
    scratch, shelved = table.selection(np.arange(0)), []

    def fits(outputs: Outputs) -> bool:
        with suppress(OutputError):
            scratch.append(scratch.judge([rows[0]._replace(outputs=outputs)], strict=False), 0)
            return True
        return False

    for row in rows:
        kept = row.outputs if fits(row.outputs) else {}
        for name, value in () if kept else row.outputs.items():
            size = "text" if isinstance(value, str) else np.size(value) * np.ndim(value) or "number"
            for label in (name, f"{name} (refused, {size})"):
                if fits({label: value}):
                    kept[label] = value
                    break
        shelved.append(row._replace(outputs=kept))
    return shelved
