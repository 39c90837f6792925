"""Reading the numbers that callers hand in, and finding how large they usually are."""

import math
import numbers
from collections.abc import Collection, Iterable, Mapping, Set
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cuckoopt._base.frames import is_missing

Floats: TypeAlias = NDArray[np.float64]
Ids: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

_FLOAT = np.dtype(np.float64)


def whole_number(name: str, given: object, low: int, high: int) -> int:
    """Return `given` as an int. A float such as 1e6 is accepted."""
    if isinstance(given, bool) or not isinstance(given, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {given!r}")
    number: Any = given
    if not low <= number <= high or number != int(number):
        raise ValueError(f"{name} must be a whole number from {low:,} to {high:,}, not {number}")
    return int(number)


def real_number(name: str, given: Any) -> float:
    """Return `given` as a float. Text is refused, although float() would parse it."""
    if not isinstance(given, str | bytes | complex | np.complexfloating):
        try:
            return float(given)
        except OverflowError:
            return math.inf if given > 0 else -math.inf
        except (TypeError, ValueError):
            pass
    raise TypeError(f"{name} must be a real number, not {given!r:.80}")


def joint_violation(excesses: Collection[float]) -> float:
    """The sum of the violations, or where there is none the narrowest margin, which guides auto."""
    return sum(max(excess, 0.0) for excess in excesses) or max(excesses, default=0.0)


def result_vector(name: str, given: Any) -> Floats:
    """Return one or many results as a flat array, with NaN for None and for masked entries."""
    if type(given) is np.ndarray and given.dtype is _FLOAT and given.ndim == 1:
        return given
    if isinstance(given, float):
        return np.array((given,))
    if isinstance(given, Mapping | Set):
        raise TypeError(f"{name} must be numbers in order, not a {type(given).__name__}")
    try:
        array = np.asarray(given)
    except ValueError:  # ragged, such as None beside arrays of one element
        return np.array([_single_result(name, item) for item in given])
    if array.size not in (0, max(array.shape, default=1)):
        raise ValueError(f"{name} must hold one number per point, not have shape {array.shape}")
    if array.dtype.kind in "fiub":
        vector = array.astype(np.float64).ravel()
    elif array.ndim == 0 and array.dtype.kind == "O" and isinstance(given, Iterable):
        return result_vector(name, list(given) if array is not given else [array.item()])
    else:
        vector = np.array([_single_result(name, item) for item in array.ravel().tolist()])
    if isinstance(given, np.ndarray) and hasattr(given, "mask"):
        vector[np.ma.getmaskarray(given).ravel()] = math.nan
    return vector


def _single_result(name: str, given: Any) -> float:
    if isinstance(given, list | tuple | np.ndarray):
        vector = result_vector(name, given)
        if len(vector) != 1:
            raise ValueError(f"{name} must hold one number per point, not {given!r:.80}")
        return float(vector[0])
    return math.nan if is_missing(given) else real_number(f"each of the {name}", given)


def usual_sizes(values: Floats) -> Floats:
    """Each column's median size, of those that are finite and not 0. Without any it is 1."""
    sizes = np.abs(values)
    usable = (sizes > 0) & (sizes < np.inf)
    sizes = np.sort(np.where(usable, sizes, np.inf), axis=0)
    medians = sizes[usable.sum(axis=0) // 2, np.arange(sizes.shape[1])]
    return np.where(medians < np.inf, medians, 1.0)
