"""An expression as a tree: its value for one trial or for many at once, and why it has none."""

import math
import operator
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cuckoopt._goal.functions import ELEMENTWISE, OPERATIONS, REDUCTIONS, flattened, interp_fault
from cuckoopt._goal.outputs import LengthError, OutputError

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


class _Misfit(Exception):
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
            return _evaluate(self, values)
        except (KeyError, _Misfit):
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


def _evaluate(node: Node, values: Values) -> Any:
    """Raises a KeyError for a name that has no value, or a _Misfit."""
    if not node.operands:
        return values[node.detail] if node.value is None else node.value
    try:
        if node.kind in ("+", "*"):
            return _chain(node, values)
        operands = [_evaluate(operand, values) for operand in node.operands]
        if node.kind == "optional":  # an output that gives way to the operand, unless one number
            found = values.get(node.detail, operands[0])
            return found if np.ndim(found) < 2 else operands[0]
        details = () if node.detail is None else (node.detail,)
        return OPERATIONS[node.kind](*details, *operands)
    except (IndexError, TypeError, ValueError) as error:
        raise _Misfit(node, error) from None


def _chain(node: Node, values: Values) -> Any:
    total: Any = None
    for k, sign in enumerate(node.detail):
        operand = _evaluate(node.operands[k], values)
        if total is None:
            total = -operand if sign == "-" else operand
            continue
        if total.ndim == 2 == operand.ndim and len(total) != len(operand):
            _check_stretching(node, values)
        total = _OPERATORS[sign](total, operand)
    return total


def _check_stretching(chain: Node, values: Values) -> None:
    """An array of one stretches over a longer one, unless it may be all that a dying run wrote."""
    arrays = [(p, len(found)) for p in chain.operands if (found := _evaluate(p, values)).ndim == 2]
    meets_data = any(
        length > 1 and not part.names("parameter", "output") for part, length in arrays
    )
    names = (name for part, length in arrays if length == 1 for name in part.names("output"))
    lone = {name for name in names if values[name].ndim > 1}
    if lone and (meets_data or not lone.isdisjoint(values.get(RAGGED, ()))):
        raise ValueError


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
        return value[index] if name in self.ragged or value.ndim == 1 else value[..., index, None]


class Expression:
    """Call it where NumPy's floating-point warnings are off: its faults give NaN or infinity."""

    def __init__(self, text: str, tree: Node) -> None:
        self.text, self.tree = text, tree
        kinds = {node.detail: node.kind for node in tree.walk() if node.kind in NAMES}
        self.names = tuple(kinds)
        self.parameters = tuple(name for name in kinds if kinds[name] == "parameter")
        self.outputs = tuple(name for name in kinds if kinds[name] == "output")

    def __call__(self, values: Values, padding: float = math.nan) -> Any:
        """A real number or a flat array. It is NaN if one of its names has no entry.

        Where the trials' arrays differ in length, the shorter get `padding`.
        """
        if type(values) is TableValues and not values.ragged.isdisjoint(self.outputs):
            return _side_by_side(self.by_trial(values), padding)
        try:
            result = _evaluate(self.tree, values)
            if result.dtype.kind == "c":
                raise _Misfit(self.tree, TypeError())
        except (KeyError, _Misfit) as error:
            if isinstance(error, KeyError) or type(values) is TableValues:
                return NAN
            raise self._explained(error, values) from None
        return result if result.ndim < 3 else flattened(result)

    def by_trial(self, values: TableValues) -> list[Any]:
        return [self.tree.value_in(values.of_trial(k, self.names)) for k in range(values.count)]

    def check(self, values: Values) -> None:
        """Raise now for a fault that no output could mend, such as an index on a parameter."""
        parts = [self.tree]
        while parts:
            try:
                with np.errstate(all="ignore"):
                    _evaluate(part := parts.pop(), values)
            except KeyError:
                parts += part.operands[::-1]
            except _Misfit as misfit:
                raise self._explained(misfit, values) from None

    def fault(self, values: Values) -> str | None:
        """Why it has no value for one trial that has all its names, if that can be said."""
        try:
            if np.isfinite(self(values)).all():
                return None
        except OutputError as error:
            return str(error)
        for at, x, _ in (node.operands for node in self.tree.walk() if node.kind == "interp"):
            if fault := interp_fault(at.value_in(values).ravel(), x.value_in(values).ravel()):
                return f"interp() over {', '.join(x.names()[:3])} has no value: {fault}"
        return None

    def _explained(self, misfit: _Misfit, values: Values) -> OutputError:
        """The message names the values of the smallest part that fails, which may be one case."""
        node, cause = misfit.args
        found = {leaf.detail: leaf.value_in(values) for leaf in node.walk() if leaf.kind in NAMES}
        if isinstance(cause, TypeError):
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


def quoted(text: str) -> str:
    return repr(text if len(text) <= 200 else f"{text[:200]}...")


def _size(value: Any) -> str:
    if value.ndim > 2:
        return f"a matrix of {' by '.join(map(str, value.shape[:-1]))}"
    return f"an array of {len(value)}" if value.ndim == 2 else "one number"


def _side_by_side(results: list[Any], padding: float) -> Any:
    found = {k: r for k, r in enumerate(results) if np.isrealobj(r) and not np.isnan(r).all()}
    table = np.full((max((r.size for r in found.values()), default=1), len(results)), np.nan)
    for k, result in found.items():
        table[: result.size, k], table[result.size :, k] = result.ravel(), padding
    return table if any(result.ndim > 1 for result in found.values()) else table[0]
