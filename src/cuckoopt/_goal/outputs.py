"""Reading results by name, in the forms that callers hand in."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from cuckoopt._base.frames import columns_of, is_frame, is_missing, is_named_series
from cuckoopt._base.numbers import Floats, result_vector

MAX_OUTPUTS = 10_000
MAX_NUMBERS = 1_000_000
MAX_TEXT = 1000

Outputs: TypeAlias = dict[str, float | str | Floats]
"""One trial's. A missing number is NaN, and a trial that failed outright has none."""


class OutputError(ValueError):
    """A result does not fit the goal, or the results before it. Nothing has changed."""


def is_named(given: Any, count: int) -> bool:
    """Whether the results of `count` trials have names, or are bare numbers."""
    if type(given) is np.ndarray and given.dtype.kind != "O":
        return False
    if isinstance(given, list | tuple | np.ndarray) and getattr(given, "ndim", 1) == 1:
        return any(isinstance(item, Mapping) or is_named_series(item) for item in given)
    if isinstance(given, Mapping):
        return isinstance(next(iter(given), ""), str)
    return is_frame(given) or (count == 1 and is_named_series(given))


def read_results(given: Any, count: int, *, is_single: bool = False) -> list[Outputs]:
    """The outputs of `count` trials. For what `is_single`, a dict is never one of columns."""
    if is_single and type(given) is dict:
        return [_outputs(given)]
    if is_frame(given):
        results = _transposed(columns_of(given), count)
    elif is_named_series(given) and count == 1:
        results = [given]
    elif isinstance(given, Mapping):
        is_one = count == 1 and (is_single or not all(_length(v) == 1 for v in given.values()))
        results = [given] if is_one else _transposed(given, count)
    else:
        results = given if is_named(given, count) else result_vector("values", given).tolist()
        if is_single and len(results) > 1 and isinstance(results[0], float):
            results = [results]  # a bare array is the output `value` too
    if len(results) != count:
        raise ValueError(f"expected {count} values, one per point, but got {len(results)}")
    return [_outputs(result) for result in results]


def read_columns(columns: Mapping[Any, Any], count: int) -> list[Outputs]:
    return [_outputs(result) for result in _transposed(columns, count)]


def _length(column: Any) -> int | None:
    is_column = isinstance(column, Sequence) or getattr(column, "ndim", 0) > 0
    return len(column) if is_column and not isinstance(column, str | bytes) else None


def _transposed(columns: Mapping[Any, Any], count: int) -> list[Any]:
    for name, column in columns.items():
        if _length(column) != count:
            raise OutputError(
                f"the column {name!r} must have an entry for each of the {count} trials, but is "
                f"{column!r:.80}; or give a list with a dict for each trial"
            )
    rows = zip(*columns.values(), strict=True) if columns else [()] * count
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _outputs(result: Any) -> Outputs:
    if type(result) is not dict and not (isinstance(result, Mapping) or is_named_series(result)):
        value = _output("value", result)
        return {} if isinstance(value, float) and not math.isfinite(value) else {"value": value}
    if len(result) > MAX_OUTPUTS:
        raise OutputError(f"a result has at most {MAX_OUTPUTS:,} names; gather some in an array")
    return {
        name: value if type(value) is float and type(name) is str else _output(name, value)
        for name, value in result.items()
    }


def _output(name: object, given: Any) -> float | str | Floats:
    if not isinstance(name, str):
        raise OutputError(f"an output's name must be a string, not {name!r:.80}")
    if isinstance(given, float):
        return float(given)
    is_date = hasattr(given, "isoformat") and not is_missing(given)
    if isinstance(given, str | os.PathLike) or is_date:
        return str(given)[:MAX_TEXT]
    length = _length(given)
    if length is not None and length > MAX_NUMBERS:
        raise OutputError(f"the output {name!r} has over {MAX_NUMBERS:,} numbers, the limit")
    try:
        numbers = result_vector(name, given)
    except (TypeError, ValueError):
        raise OutputError(
            f"the output {name!r} must be a number, a flat array of numbers, a text or None; "
            f"not {given!r:.80}"
        ) from None
    if not len(numbers):
        return math.nan
    return float(numbers[0]) if length is None and len(numbers) == 1 else numbers.copy()
