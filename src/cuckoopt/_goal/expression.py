"""Evaluating an expression, for one trial or for many at once."""

import operator
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from cuckoopt._goal.outputs import OutputError
from cuckoopt._goal.syntax import ELEMENTWISE, Node, parse, quoted

Values: TypeAlias = Mapping[str, Any]
"""By name, with the trials on the last axis: a number has the shape () or (n,), and an array of
length L has (L, 1) or (L, n). So NumPy's broadcasting does what the user means."""

_Function: TypeAlias = Callable[[Values], Any]
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


class Expression:
    """Call it where NumPy's floating-point warnings are off: its faults give NaN or infinity."""

    def __init__(self, text: str, tree: Node | None = None) -> None:
        if tree is None:
            sides, comparisons = parse(text)
            if comparisons:
                raise ValueError(f"{quoted(text)} is a comparison: give it as a constraint")
            text, tree = sides[0]
        self.text = text
        self.tree = tree
        self.names = tuple(dict.fromkeys(n.detail for n in tree.walk() if n.kind == "name"))
        self._function = _compile(tree)

    def __call__(self, values: Values) -> Any:
        """NaN if one of its names has no entry."""
        try:
            return self._function(values)
        except KeyError:
            return np.float64(np.nan)
        except (IndexError, ValueError):
            sizes = ", ".join(f"{name!r} is {_size(values.get(name))}" for name in self.names)
            raise OutputError(
                f"{quoted(self.text)} does not fit its values: {sizes or 'it has none'}; arrays "
                "must be of one length, and an index must lie in its array, counted from 0"
            ) from None

    def is_linear(self, variables: Collection[str]) -> bool:
        return _degree(self.tree, variables) <= 1


def _size(value: Any) -> str:
    return f"an array of {len(value)}" if np.ndim(value) == 2 else "one number"


def _compile(node: Node) -> _Function:
    kind, detail = node.kind, node.detail
    if kind == "name":
        return operator.itemgetter(detail)
    if kind == "number":
        number = np.float64(detail)  # so that 9**9**9 is infinite at once
        return lambda _: number
    first, *others = (_compile(operand) for operand in node.operands)
    if kind in "+*":
        return _chain(first, others, detail)
    if kind == "**":
        return lambda values: first(values) ** others[0](values)
    if kind == "index":
        return lambda values: _index(first(values), detail)
    if others:
        pairwise = np.minimum if kind == "min" else np.maximum
        return lambda values: reduce(pairwise, (other(values) for other in others), first(values))
    function = getattr(np, kind)
    if kind in ELEMENTWISE:
        return lambda values: function(first(values))
    return lambda values: function(array, axis=0) if (array := first(values)).ndim == 2 else array


def _chain(first: _Function, others: list[_Function], signs: str) -> _Function:
    steps = [(_OPERATORS[sign], other) for sign, other in zip(signs[1:], others, strict=True)]
    is_negated = signs[0] == "-"

    def evaluate(values: Values) -> Any:
        total = -first(values) if is_negated else first(values)
        for combine, operand in steps:
            total = combine(total, operand(values))
        return total

    return evaluate


def _index(array: Any, index: int | slice) -> Any:
    if array.ndim != 2 or (isinstance(index, slice) and not len(array[index])):
        raise IndexError
    return array[index]


def _degree(node: Node, variables: Collection[str]) -> int:
    """0 for a constant, 1 for a linear function of the variables, and more for anything else."""
    if node.kind == "name":
        return int(node.detail in variables)
    degrees = [_degree(operand, variables) for operand in node.operands]
    if node.kind in ("+", "sum", "mean", "index"):
        return max(degrees)
    if node.kind == "*":
        return sum(
            d if sign == "*" else 2 * d for d, sign in zip(degrees, node.detail, strict=True)
        )
    return 2 * sum(degrees)
