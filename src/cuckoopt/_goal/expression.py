"""Evaluating an expression, for one trial or for many at once."""

import math
import operator
from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from cuckoopt._goal.functions import FUNCTIONS, flattened, interp_fault, joined, real_only
from cuckoopt._goal.outputs import LengthError, OutputError
from cuckoopt._goal.syntax import JOINS, DataName, Node, parse_one, quoted

Values: TypeAlias = Mapping[str, Any]
"""By name, with the trials on the last axis: a number has the shape () or (n,), and an array of
length L has (L, 1) or (L, n). So NumPy's broadcasting does what the user means."""

NAN = np.float64(np.nan)
RAGGED = ""
"""The key, in one trial's values, of the outputs that have had another length."""
_ZERO = np.float64(0)

_Function: TypeAlias = Callable[[Values], Any]
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_COMPARISONS = {
    **{"<": operator.lt, "<=": operator.le, "==": operator.eq},
    **{">": operator.gt, ">=": operator.ge, "!=": operator.ne},
}
_MISFITS = (IndexError, TypeError, ValueError)


class TableValues(dict[str, Any]):
    """The values of `count` trials. An expression is NaN for a trial that does not fit it.

    Each of the `ragged` outputs has changed its length, and is a list with each trial's value.
    """

    count = 0
    ragged: frozenset[str] = frozenset()
    complex: frozenset[str] = frozenset()

    def of_trial(self, index: int, names: Collection[str]) -> Values:
        values = {name: self._pick(name, index) for name in names if name in self}
        return values | {RAGGED: self.ragged}

    def _pick(self, name: str, index: int) -> Any:
        value = self[name]
        if name in self.ragged or value.ndim == 1:
            return value[index]
        return value[..., index, None] if value.ndim and value.shape[-1] > 1 else value


class Expression:
    """Call it where NumPy's floating-point warnings are off: its faults give NaN or infinity."""

    def __init__(self, text: str, tree: Node | None = None) -> None:
        self.text, self.tree = parse_one(text) if tree is None else (text, tree)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(node.detail for node in self.tree.walk() if node.kind == "name"))

    @cached_property
    def _function(self) -> _Function:
        return _compile(self.tree)

    def __call__(self, values: Values, padding: float = math.nan) -> Any:
        """A real number or a flat array. It is NaN if one of its names has no entry.

        Where the trials' arrays differ in length, the shorter get `padding`.
        """
        if type(values) is TableValues and not values.ragged.isdisjoint(self.names):
            return _side_by_side(self.by_trial(values, is_real=True), padding)
        try:
            result = real_only(self._function(values))
        except KeyError:
            return NAN
        except _MISFITS:
            if type(values) is TableValues:
                return NAN
            raise self._misfit(values) from None
        return result if result.ndim < 3 else flattened(result)

    def as_it_is(self, values: Values) -> Any:
        """Its value, which may be complex or a matrix, or NaN if it can't be worked out."""
        try:
            return self._function(values)
        except (KeyError, *_MISFITS):
            return NAN

    def by_trial(self, values: TableValues, *, is_real: bool = False) -> list[Any]:
        found = [self.as_it_is(values.of_trial(k, self.names)) for k in range(values.count)]
        return [NAN if is_real and value.dtype.kind == "c" else value for value in found]

    def check(self, values: Values) -> None:
        """Raise an OutputError if it does not fit these values. It may be complex."""
        if _fails(self.tree, values):
            self(values)

    def fault(self, values: Values) -> str | None:
        """Why it has no value for one trial that has all its names, if that can be said."""
        try:
            if np.isfinite(self(values)).all():
                return None
        except OutputError as error:
            return str(error)
        for node in self.tree.walk():
            if node.kind == "interp":
                at, x = (Expression("", part) for part in node.operands[:2])
                if fault := interp_fault(np.ravel(at(values)), np.ravel(x(values))):
                    return f"interp() over {', '.join(x.names[:3])} has no value: {fault}"
        return None

    def is_linear(self, variables: Collection[str]) -> bool:
        return _degree(self.tree, variables) <= 1

    def _misfit(self, values: Values) -> OutputError:
        """The message names the values of the smallest part that fails, which may be one case."""
        node = self.tree
        while failing := next((part for part in node.operands if _fails(part, values)), None):
            node = failing
        found = {name: values.get(name, NAN) for name in Expression("", node).names}
        if _fails(node, values) in (TypeError, None):
            name = next((name for name, value in found.items() if value.dtype.kind == "c"), "")
            return OutputError(
                f"{quoted(self.text)} needs real numbers, and {name!r} is complex: "
                "use abs(), real(), imag() or angle()"
            )
        largest_first = sorted(found, key=lambda name: -found[name].ndim)[:6]
        sizes = ", ".join(f"{name!r} is {_size(found[name])}" for name in largest_first)
        rule = "arrays must be of one length, and an index must lie in its array, counted from 0"
        if any(operand.kind == "cases" for operand in node.operands):
            rule += "; here the cases are joined in one array, while a formula takes each by itself"
        return LengthError(
            f"{quoted(self.text)} does not fit its values: {sizes or 'it has none'}; {rule}"
        )


def _fails(node: Node, values: Values) -> type[Exception] | None:
    try:
        _compile(node)(values)
    except (KeyError, *_MISFITS) as error:
        return TypeError if isinstance(error, TypeError) else ValueError
    return None


def _size(value: Any) -> str:
    if value.ndim > 2:
        return f"a matrix of {' by '.join(map(str, value.shape[:-1]))}"
    return f"an array of {len(value)}" if value.ndim == 2 else "one number"


def _side_by_side(results: list[Any], padding: float) -> Any:
    found = {k: result for k, result in enumerate(results) if not np.isnan(result).all()}
    table = np.full((max((r.size for r in found.values()), default=1), len(results)), np.nan)
    for k, result in found.items():
        table[: result.size, k], table[result.size :, k] = result.ravel(), padding
    return table if any(result.ndim > 1 for result in found.values()) else table[0]


def _compile(node: Node) -> _Function:
    kind, detail = node.kind, node.detail
    if kind == "name":
        return operator.itemgetter(detail)
    if kind == "number":
        number = np.float64(detail)  # so that 9**9**9 is infinite at once
        return lambda _: number
    if kind == "optional":
        return lambda values: found if np.ndim(found := values.get(detail, _ZERO)) < 2 else _ZERO
    operands = [_compile(operand) for operand in node.operands]
    if kind in ("+", "*"):
        return _chain(node, operands[0], operands[1:])
    compute = _operation(kind, detail)
    if len(operands) == 1:
        (only,) = operands
        return lambda values: compute(only(values))
    return lambda values: compute(*[operand(values) for operand in operands])


def _operation(kind: str, detail: Any) -> Callable[..., Any]:
    if kind in JOINS:
        return joined
    if kind in FUNCTIONS:
        return FUNCTIONS[kind].compute
    operations: dict[str, Callable[..., Any]] = {
        "**": operator.pow,
        "index": lambda array: _index(array, detail),
        "present": lambda array: _present(array, np.frombuffer(detail, np.bool_)),
        "compare": lambda *sides: _compare(sides, detail),
        "side": lambda *sides: np.broadcast_arrays(*sides)[detail],
    }
    return operations[kind]


def _chain(node: Node, first: _Function, others: list[_Function]) -> _Function:
    signs = node.detail
    steps = [(_OPERATORS[sign], other) for sign, other in zip(signs[1:], others, strict=True)]
    is_negated = signs[0] == "-"

    def evaluate(values: Values) -> Any:
        total = -first(values) if is_negated else first(values)
        for combine, other in steps:
            operand = other(values)
            if total.ndim == 2 == operand.ndim and len(total) != len(operand):
                _check_stretching(node, values)
            total = combine(total, operand)
        return total

    return evaluate


def _check_stretching(chain: Node, values: Values) -> None:
    """An array of one stretches over a longer one, unless it may be all that a dying run wrote."""
    parts = [Expression("", operand) for operand in chain.operands]
    arrays = {part: len(value) for part in parts if (value := part.as_it_is(values)).ndim == 2}
    data = {part for part in arrays if all(isinstance(name, DataName) for name in part.names)}
    meets_data = any(arrays[part] > 1 for part in data)
    for part in arrays.keys() - data:
        if arrays[part] == 1 and (meets_data or {*part.names} & {*values.get(RAGGED, ())}):
            raise ValueError


def _index(array: Any, index: tuple[int | slice, ...]) -> Any:
    if array.ndim <= len(index) or 0 in (found := array[index]).shape[:-1]:
        raise IndexError
    return found


def _present(array: Any, is_kept: Any) -> Any:
    """An array may end where only gaps are left, as a short column of a sheet does."""
    if array.ndim < 2:
        return array
    elements = flattened(array)
    return elements[is_kept if is_kept[len(elements) :].any() else is_kept[: len(elements)]]


def _compare(sides: tuple[Any, ...], comparisons: tuple[str, ...]) -> Any:
    """1 where all hold, 0 where one does not, and NaN where a side is."""
    holds: Any = np.float64(1)
    for (a, b), comparison in zip(pairwise(map(real_only, sides)), comparisons, strict=True):
        holds = holds * np.where(np.isnan(a) | np.isnan(b), np.nan, _COMPARISONS[comparison](a, b))
    return holds


def _degree(node: Node, variables: Collection[str]) -> int:
    """0 for a constant, 1 for a linear function of the variables, and more for anything else."""
    if node.kind == "name":
        return int(node.detail in variables)
    degrees = [_degree(operand, variables) for operand in node.operands]
    if node.kind in ("+", "sum", "mean", "index", "diff", "present", *JOINS):
        return max(degrees)
    if node.kind == "*":
        return sum(
            d if sign == "*" else 2 * d for d, sign in zip(degrees, node.detail, strict=True)
        )
    return 2 * sum(degrees)
