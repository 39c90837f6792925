"""An expression as a tree: what can be told of it in advance, and its value."""

import operator
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cuckoopt._goal import functions
from cuckoopt._goal.functions import ELEMENTWISE, FUNCTIONS, REDUCTIONS

Values: TypeAlias = Mapping[str, Any]
"""By name, with the trials on the last axis: a number has the shape () or (n,), and an array of
length L has (L, 1) or (L, n). So NumPy's broadcasting does what the user means."""

NAN = np.float64(np.nan)
RAGGED = ""
"""The key, in one trial's values, of the outputs that have had another length."""
NAMES = ("name", "parameter", "data", "output")
"""The kinds of leaf that have a name. Resolving a tree turns the first into one of the others."""
JOINS = ("vector", "cases")
"""The kinds of node whose operands are the elements of a vector, or the values in each case."""

_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


class Misfit(Exception):
    """Its arguments are a node whose operands do not fit it, and the error that this caused."""


class Node(NamedTuple):
    """`detail` is a number, a name, an index, or the sign before each operand of + and *."""

    kind: str
    operands: tuple["Node", ...] = ()
    detail: Any = None
    value: Any = None
    """Of a number, or of data."""

    def walk(self) -> Iterator["Node"]:
        stack = [self]
        while stack:
            yield (node := stack.pop())
            stack += node.operands[::-1]

    def mapped(self, change: Callable[["Node"], "Node"]) -> "Node":
        """The same operation, on changed operands."""
        return self._replace(operands=tuple(map(change, self.operands))) if self.operands else self

    def names(self, *kinds: str) -> tuple[str, ...]:
        """Each once, of these kinds or else of all."""
        return tuple({node.detail: None for node in self.walk() if node.kind in (kinds or NAMES)})

    def value_in(self, values: Values) -> Any:
        """It may be complex or a matrix. It is NaN if it can't be worked out."""
        try:
            return evaluate(self, values)
        except (KeyError, Misfit):
            return NAN

    @property
    def constant(self) -> Any:
        """Its value, if that is the same real number or array in every trial, and else NaN."""
        value = self.value_in({})
        return value if value.ndim < 3 and value.dtype.kind == "f" else NAN

    @property
    def is_elementwise(self) -> bool:
        if self.kind in ("min", "max"):
            return len(self.operands) > 1
        return self.kind in ELEMENTWISE or self.kind in ("+", "*", "**", "compare")

    @property
    def is_one_number(self) -> bool:
        """Whether it is sure to be, whatever the outputs are."""
        if self.value is not None:
            return bool(self.value.ndim == 0)
        if self.is_elementwise:
            return all(operand.is_one_number for operand in self.operands)
        if self.kind == "interp":
            return self.operands[0].is_one_number
        return self.kind == "parameter" or self.kind in REDUCTIONS

    @property
    def degree(self) -> int:
        """0 for a constant, 1 for a linear function of the parameters, and else more."""
        degrees = [operand.degree for operand in self.operands]
        if self.kind in ("+", "sum", "mean", "index", "diff", "present", *JOINS):
            return max(degrees)
        if self.kind == "*":
            factors = zip(degrees, self.detail, strict=True)
            return sum(degree if sign == "*" else 2 * degree for degree, sign in factors)
        return 1 if self.kind == "parameter" else 2 * sum(degrees)

    @property
    def base_of_square(self) -> "Node | None":
        """The `a` of `a**2` or of `a * a`."""
        if self.kind == "**" and np.all(self.operands[1].constant == 2):
            return self.operands[0]
        is_product = self.kind == "*" and self.detail == "**"
        return self.operands[0] if is_product and self.operands[0] == self.operands[1] else None


def number(value: float) -> Node:
    return Node("number", (), value, np.float64(value))  # so that 9**9**9 is infinite at once


def evaluate(node: Node, values: Values) -> Any:
    """Raises a KeyError for a name that has no value, or a Misfit."""
    kind, parts, detail, value = node
    if kind == "optional":  # an output that counts as 0 unless it is one number
        return values[detail] if detail in values and np.ndim(values[detail]) < 2 else np.float64(0)
    if not parts:
        return values[detail] if value is None else value
    operands = [evaluate(part, values) for part in parts]
    try:
        match kind:
            case "+" | "*":
                return _chain(node, operands, values)
            case "**":
                return operands[0] ** operands[1]
            case "vector" | "cases":
                return functions.joined(operands)
            case "index":
                return functions.indexed(operands[0], detail)
            case "present":
                return functions.present(operands[0], np.frombuffer(detail, np.bool_))
            case "compare":
                return functions.compared(operands, detail)
        return FUNCTIONS[kind](*operands)
    except (IndexError, TypeError, ValueError) as error:
        raise Misfit(node, error) from None


def _chain(node: Node, operands: list[Any], values: Values) -> Any:
    signs = node.detail
    total = -operands[0] if signs[0] == "-" else operands[0]
    for k in range(1, len(signs)):
        if total.ndim == 2 == operands[k].ndim and len(total) != len(operands[k]):
            _check_stretching(node, operands, values)
        total = _OPERATORS[signs[k]](total, operands[k])
    return total


def _check_stretching(chain: Node, operands: list[Any], values: Values) -> None:
    """An array of one stretches over a longer one, unless it may be all that a dying run wrote."""
    pairs = zip(chain.operands, operands, strict=True)
    arrays = [(part.names("parameter", "output"), len(v)) for part, v in pairs if v.ndim == 2]
    meets_data = any(length > 1 and not names for names, length in arrays)
    for names, length in arrays:
        if names and length == 1 and (meets_data or {*names} & {*values.get(RAGGED, ())}):
            raise ValueError
