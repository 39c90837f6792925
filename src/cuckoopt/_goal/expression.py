"""Evaluating an expression, for one trial or for many at once, and saying why it has no value."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from cuckoopt._goal.functions import flattened, interp_fault
from cuckoopt._goal.outputs import LengthError, OutputError
from cuckoopt._goal.tree import NAMES, NAN, RAGGED, Misfit, Node, Values, evaluate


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
            result = evaluate(self.tree, values)
            if result.dtype.kind == "c":
                raise Misfit(self.tree, TypeError())
        except (KeyError, Misfit) as error:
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
                    evaluate(part := parts.pop(), values)
            except KeyError:
                parts += part.operands[::-1]
            except Misfit as misfit:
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

    def _explained(self, misfit: Misfit, values: Values) -> OutputError:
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
