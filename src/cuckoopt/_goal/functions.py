"""The operations of expressions. Their arguments have the trials on the last axis."""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats

_ROUNDING = 1e-9  # of the span of a curve: a last time of 0.30000000000000004 reaches 0.3
COMPARISONS = {
    **{"<": operator.lt, "<=": operator.le, "==": operator.eq},
    **{">": operator.gt, ">=": operator.ge, "!=": operator.ne},
}


def flattened(array: Any) -> Any:
    """One row for each element of a number, an array or a matrix."""
    return array.reshape(math.prod(array.shape[:-1]), array.shape[-1] if array.ndim else 1)


def _joined(*parts: Any) -> Any:
    """Numbers and arrays, one after another in one array."""
    if not any(part.ndim for part in parts):
        return np.array(parts)[:, None]
    blocks = [flattened(part) for part in parts]
    count = max({block.shape[1] for block in blocks} - {1}, default=1)
    return np.concatenate([b if b.shape[1] == count else b.repeat(count, axis=1) for b in blocks])


def _indexed(index: tuple[int | slice, ...], array: Any) -> Any:
    if array.ndim <= len(index) or 0 in (found := array[index]).shape[:-1]:
        raise IndexError
    return found


def _present(mask: bytes, array: Any) -> Any:
    """An array may end where only gaps are left, as a short column of a sheet does."""
    if array.ndim < 2:
        return array
    elements, is_kept = flattened(array), np.frombuffer(mask, np.bool_)
    return elements[is_kept if is_kept[len(elements) :].any() else is_kept[: len(elements)]]


def _compared(signs: list[str], *sides: Any) -> Any:
    """1 where all hold, 0 where one does not, and NaN where a side is."""
    holds: Any = np.float64(1)
    for (a, b), sign in zip(pairwise(map(_real_only, sides)), signs, strict=True):
        holds = holds * np.where(np.isnan(a) | np.isnan(b), np.nan, COMPARISONS[sign](a, b))
    return holds


def _real_only(array: Any) -> Any:
    """NumPy would order complex numbers by their real parts."""
    if array.dtype.kind == "c":
        raise TypeError
    return array


def _reduced(reduce_rows: Any, array: Any) -> Any:
    return reduce_rows(flattened(array), axis=0) if array.ndim > 1 else array


def _extreme(of_two: np.ufunc, first: Any, *others: Any) -> Any:
    return _real_only(reduce(of_two, others, first) if others else _reduced(of_two.reduce, first))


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
    arrays = [flattened(_real_only(at)), _real_only(x), y]
    (count,) = np.broadcast_shapes(*(array.shape[1:] for array in arrays))
    found = np.full((len(arrays[0]), count), np.nan, dtype=y.dtype)
    trials = (np.broadcast_to(array, (len(array), count)).T for array in arrays)
    for k, (places, xs, ys) in enumerate(zip(*trials, strict=True)):
        if _runs_one_way(xs):
            order = slice(None, None, -1 if xs[0] > xs[-1] else 1)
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
SYNONYMS = {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2")}
ELEMENTWISE = {
    **{name: getattr(np, name) for name in _OF_ONE},
    **{name: getattr(np, numpy_name) for numpy_name, name in SYNONYMS.items()},
    "where": _where,
}
REDUCTIONS: dict[str, Callable[..., Any]] = {
    "min": partial(_extreme, np.minimum),
    "max": partial(_extreme, np.maximum),
    "sum": partial(_reduced, np.sum),
    "mean": partial(_reduced, np.mean),
    "trapz": _trapz,
}
FUNCTIONS = {**ELEMENTWISE, **REDUCTIONS, "diff": _diff, "interp": _interp}
OPERATIONS = {
    **FUNCTIONS,
    **{"**": operator.pow, "vector": _joined, "cases": _joined},
    **{"index": _indexed, "present": _present, "compare": _compared},
}
"""By the kind of node. Those of a node that has a `detail` take it first."""
USAGES = {
    "atan2": ((2,), "two arguments, as in atan2(y, x)"),
    "where": ((3,), "three arguments, as in where(x > 0, a, b)"),
    "trapz": ((1, 2), "one argument or two, as in trapz(y, x)"),
    "interp": ((3,), "three arguments, as in interp(at, x, y)"),
}
"""How many arguments a function takes. Any other takes one, but `min` and `max` any number."""
