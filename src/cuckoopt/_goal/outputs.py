"""Reading results by name, in the forms that callers hand in."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cuckoopt._base.frames import columns_of, is_frame, is_missing, is_named_series
from cuckoopt._base.numbers import result_vector

VALUE = "value"
VIOLATION = "violation"

MAX_OUTPUTS = 10_000
MAX_NUMBERS = 1_000_000
MAX_DIMENSIONS = 4
MAX_TEXT = 1000

Outputs: TypeAlias = dict[str, float | complex | str | NDArray[Any]]
"""One trial's. A missing number is NaN, and a trial that failed outright has none."""


class OutputError(ValueError):
    """A result does not fit the goal, or the results before it. Nothing has changed."""


class LengthError(OutputError):
    """An array is too long or too short for an expression, which the next trial's need not be."""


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
        value = read_output(VALUE, result)
        return {} if isinstance(value, float) and not math.isfinite(value) else {VALUE: value}
    if len(result) > MAX_OUTPUTS:
        raise OutputError(f"a result has at most {MAX_OUTPUTS:,} names; gather some in an array")
    return {
        name: value if type(value) is float and type(name) is str else read_output(name, value)
        for name, value in result.items()
    }


def read_output(name: object, given: Any) -> float | complex | str | NDArray[Any]:
    if not isinstance(name, str):
        raise OutputError(f"an output's name must be a string, not {name!r:.80}")
    if isinstance(given, float):
        return float(given)
    is_date = hasattr(given, "isoformat") and not is_missing(given)
    if isinstance(given, str | os.PathLike) or is_date:
        return str(given)[:MAX_TEXT]
    if _count(given) > MAX_NUMBERS:
        raise OutputError(f"the output {name!r} has over {MAX_NUMBERS:,} numbers, the limit")
    try:
        numbers = _numbers(name, given)
    except (TypeError, ValueError):
        raise OutputError(
            f"the output {name!r} must be a number, an array or a matrix of numbers, a text or "
            f"None; not {given!r:.80}"
        ) from None
    return math.nan if not numbers.size else numbers.item() if not numbers.ndim else numbers


def _count(given: Any, depth: int = MAX_DIMENSIONS) -> int:
    """How many numbers it has, judged by its first elements."""
    if isinstance(given, np.ndarray):
        return given.size
    length = _length(given)
    if length is None:
        return 1
    return length * (_count(next(iter(given)), depth - 1) if length and depth else 1)


def _numbers(name: str, given: Any) -> NDArray[Any]:
    """A copy. A matrix of one row or one column becomes flat."""
    if is_complex_pair(given):
        return np.asarray(_numbers(name, given["real"]) + 1j * _numbers(name, given["imag"]))
    try:
        array = np.asarray(given)
    except ValueError:  # ragged, such as None beside arrays of one element
        return result_vector(name, given)
    is_flat = array.size in (0, max(array.shape, default=1))
    if array.ndim > MAX_DIMENSIONS and not is_flat:
        raise ValueError
    if array.dtype.kind == "O" and any(isinstance(item, complex) for item in array.flat):
        array = np.where(np.equal(array, np.array(None)), math.nan, array).astype(np.complex128)
    numbers: NDArray[Any]
    if array.dtype.kind == "c":
        numbers = array.astype(np.complex128).ravel()
    else:
        numbers = result_vector(name, given if is_flat else np.asanyarray(given).ravel()).copy()
    is_number = _length(given) is None and len(numbers) == 1
    return numbers.reshape(() if is_number else -1 if is_flat else array.shape)


def is_complex_pair(given: Any) -> bool:
    return isinstance(given, Mapping) and given.keys() == {"real", "imag"}


def to_plain(value: Any) -> Any:
    """For JSON. `read_output` reads an output back, but any odd object leaves only its type."""
    if isinstance(value, complex) or hasattr(value, "__array__"):
        array = np.asarray(value)
        if array.dtype.kind == "c":
            return {"real": array.real.tolist(), "imag": array.imag.tolist()}
        if array.dtype.kind in "fiub":
            return array.tolist()
        value = array.tolist()
    if isinstance(value, Mapping):
        return {str(key): to_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [to_plain(item) for item in value]
    if isinstance(value, os.PathLike) or hasattr(value, "isoformat"):
        return str(value)
    return value if isinstance(value, str | int | float | None) else f"<{type(value).__name__}>"


def as_values(value: Any) -> Any:
    """One trial's number or array, in the shape that expressions take."""
    return value[..., None] if type(value) is np.ndarray else np.array(value)[()]


def from_values(value: Any) -> Any:
    """The reverse of `as_values`."""
    return value[..., 0] if value.ndim > 1 else value.item()
