"""The functions that an expression may call. Their arguments have the trials on the last axis."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats

_ROUNDING = 1e-9  # of the span of a curve: a last time of 0.30000000000000004 reaches 0.3


class Function(NamedTuple):
    compute: Callable[..., Any]
    arguments: tuple[int, ...] | None = (1,)
    """How many it may have, or None for any number."""
    usage: str = "one argument"


def flattened(array: Any) -> Any:
    """One row for each element of a number, an array or a matrix."""
    return array.reshape(math.prod(array.shape[:-1]), array.shape[-1] if array.ndim else 1)


def joined(*parts: Any) -> Any:
    """Numbers and arrays, one after another in one array."""
    if not any(part.ndim for part in parts):
        return np.array(parts)[:, None]
    blocks = [flattened(part) for part in parts]
    count = max({block.shape[1] for block in blocks} - {1}, default=1)
    return np.concatenate(
        [block if block.shape[1] == count else block.repeat(count, axis=1) for block in blocks]
    )


def real_only(array: Any) -> Any:
    """NumPy would order complex numbers by their real parts."""
    if array.dtype.kind == "c":
        raise TypeError
    return array


def _reduction(reduce_rows: Any) -> Callable[[Any], Any]:
    return lambda array: reduce_rows(flattened(array), axis=0) if array.ndim > 1 else array


def _extreme(pairwise: np.ufunc) -> Function:
    of_array = _reduction(pairwise.reduce)

    def extreme(first: Any, *others: Any) -> Any:
        return real_only(reduce(pairwise, others, first) if others else of_array(first))

    return Function(extreme, None)


def _where(condition: Any, chosen: Any, otherwise: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, chosen, otherwise))


def _diff(array: Any) -> Any:
    if array.ndim < 2 or array.shape[-2] < 2:
        raise ValueError
    return np.diff(array, axis=-2)


def _trapz(y: Any, x: Any = None) -> Any:
    if y.ndim != 2 or len(y) < 2 or (x is not None and (x.ndim != 2 or len(x) != len(y))):
        raise ValueError
    return ((y[1:] + y[:-1]) / 2 * (1 if x is None else np.diff(x, axis=0))).sum(axis=0)


def _interp(at: Any, x: Any, y: Any) -> Any:
    """NaN wherever `interp_fault` finds one."""
    if x.ndim != 2 or y.ndim != 2 or len(x) != len(y):
        raise ValueError
    arrays = [flattened(real_only(at)), real_only(x), y]
    (count,) = np.broadcast_shapes(*(array.shape[1:] for array in arrays))
    found = np.full((len(arrays[0]), count), np.nan, dtype=y.dtype)
    trials = (np.broadcast_to(array, (len(array), count)).T for array in arrays)
    for k, (places, xs, ys) in enumerate(zip(*trials, strict=True)):
        order = slice(None, None, -1 if xs[0] > xs[-1] else 1)
        if _runs_one_way(xs):
            values = np.interp(places, xs[order], ys[order])
            found[:, k] = np.where(_is_beyond(places, xs) | np.isnan(places), np.nan, values)
    if at.ndim < 2:
        return found[0] if count != 1 else found[0, 0]
    return found.reshape(*at.shape[:-1], count)


def interp_fault(at: Floats, x: Floats) -> str | None:
    """Why `interp` has no value for one trial."""
    if not _runs_one_way(x):
        return "its x must only rise or only fall"
    for place in at[_is_beyond(at, x)][:1]:
        return f"{place:g} lies beyond its x, which runs from {x[0]:g} to {x[-1]:g}"
    return None


def _runs_one_way(x: Floats) -> bool:
    steps = np.diff(x)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _is_beyond(at: Floats, x: Floats) -> Any:
    low, high = sorted((x[0], x[-1]))
    slack = _ROUNDING * (high - low)
    return (at < low - slack) | (at > high + slack)


_OF_ONE = (
    *("abs", "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "sinh", "cosh", "tanh"),
    *("degrees", "radians", "real", "imag", "angle"),
)
ELEMENTWISE = {
    **{name: Function(getattr(np, name)) for name in _OF_ONE},
    **{f"a{name}": Function(getattr(np, f"arc{name}")) for name in ("sin", "cos", "tan")},
    "atan2": Function(np.arctan2, (2,), "two arguments, as in atan2(y, x)"),
    "where": Function(_where, (3,), "three arguments, as in where(x > 0, a, b)"),
}
REDUCTIONS = {
    "min": _extreme(np.minimum),
    "max": _extreme(np.maximum),
    "sum": Function(_reduction(np.sum)),
    "mean": Function(_reduction(np.mean)),
    "trapz": Function(_trapz, (1, 2), "one argument or two, as in trapz(y, x)"),
}
FUNCTIONS = {
    **ELEMENTWISE,
    **REDUCTIONS,
    "diff": Function(_diff),
    "interp": Function(_interp, (3,), "three arguments, as in interp(at, x, y)"),
}
SYNONYMS = {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2")}
