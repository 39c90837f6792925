"""A goal, taken apart into terms that are as smooth as the outputs themselves.

`sum(abs(flow - gauge))` has a kink wherever one difference changes sign, and `sum(residual**2)`
hides a hundred numbers in one. The differences and the residuals are what is worth modelling.
Likewise each case has terms of its own, since a maximum over cases has corners.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal.expression import JOINS, NAMES, Expression, Node, TableValues, Values, number
from cuckoopt._goal.goal import Goal
from cuckoopt._goal.outputs import VIOLATION

_VIOLATION = Expression(f"{VIOLATION} <= 0", Node("output", detail=VIOLATION))


class Columns(NamedTuple):
    """Where each kind of term lies. `plain` has one for each objective.

    The cost is plain + sum(squared**2) + sum(abs(absolute)) + max(largest), which rises with the
    objective that it stands for. Each of the `limits` must be at most 0.
    """

    plain: slice
    squared: slice
    absolute: slice
    largest: slice
    limits: slice

    @classmethod
    def of_widths(cls, *widths: int) -> "Columns":
        ends = np.cumsum(widths).tolist()
        return cls(*(slice(end - width, end) for end, width in zip(ends, widths, strict=True)))

    @property
    def is_composite(self) -> bool:
        return bool(self.largest.stop > self.plain.stop)

    def cost(self, terms: Floats) -> Any:
        cost = terms[..., 0]
        if self.is_composite:
            cost = cost + (terms[..., self.squared] ** 2).sum(axis=-1)
            cost += np.abs(terms[..., self.absolute]).sum(axis=-1)
            if self.largest.stop > self.largest.start:
                cost += terms[..., self.largest].max(axis=-1)
        return cost


class _Piece(NamedTuple):
    kind: str
    expression: Expression
    weight: Any
    means: tuple[Expression, ...]
    """The arrays of the means that it is part of. Their lengths divide its weight."""


class Terms:
    def __init__(self, goal: Goal) -> None:
        self._goal = goal
        self._take_apart(frozenset(), frozenset())

    def _take_apart(self, ragged: frozenset[str], complex_outputs: frozenset[str]) -> None:
        goal = self._goal
        self._ragged, self._complex = ragged, complex_outputs
        self._pieces: list[_Piece] = []
        self._has_largest = False
        self._widths: dict[Expression, int] = {}
        with np.errstate(all="ignore"):
            if len(goal.objectives) == 1:
                self._split(_peeled(goal.objectives[0].tree), goal.signs[0])
            self._limits = [
                Expression(limit.text, branch)
                for limit in goal.limits
                for branch in self._steady_branches(limit.difference.tree, 1)
            ]
        if all(piece.kind == "plain" for piece in self._pieces):
            self._pieces = []

    @property
    def is_structured(self) -> bool:
        """Whether a trial tells more than one number."""
        return bool(self._pieces or self._limits)

    @property
    def has_squares(self) -> bool:
        return any(piece.kind == "squared" for piece in self._pieces)

    @property
    def limit_texts(self) -> list[str]:
        """The comparison that each of the limits' terms belongs to, as of the last `read`."""
        limits = [*self._limits, _VIOLATION]
        return [limit.text for limit in limits for _ in range(self._widths.get(limit, 1))]

    def read(self, values: Values, costs: Floats) -> tuple[Floats, Columns]:
        """A row of terms for each trial. `costs` has the objectives, turned to be minimised.

        Once an array has changed its length, its elements are no longer terms of their own.
        """
        kinds = self._ragged, self._complex
        if isinstance(values, TableValues) and (values.ragged, values.complex) != kinds:
            self._take_apart(values.ragged, values.complex)
        count = len(costs)

        @cache
        def rows(expression: Expression) -> Floats:
            result = expression(values)
            if result.ndim == 2:
                self._widths[expression] = len(result)
            # Trials that all failed give one NaN, however long the array is.
            width = self._widths.get(expression, 1)
            return np.broadcast_to(result, (width, count))

        groups: dict[str, list[Floats]] = {kind: [] for kind in Columns._fields}
        plain = np.zeros((1, count)) if self._pieces else costs.T
        for kind, expression, weight, means in self._pieces:
            share = weight / math.prod(len(rows(array)) for array in means)
            found = rows(expression)
            if np.ndim(share) == 2 and len(found) not in (1, len(share)):  # no trial fits the data
                found = found[:1] * np.nan
            weighted = found * (np.sqrt(share) if kind == "squared" else share)
            if kind == "plain":
                plain += weighted.sum(axis=0)
            else:
                groups[kind].append(weighted)
        groups["plain"] = [plain]
        groups["limits"] = [rows(limit) for limit in self._limits]
        if VIOLATION in values:
            groups["limits"].append(rows(_VIOLATION))
        columns = Columns.of_widths(*(sum(map(len, group)) for group in groups.values()))
        return np.concatenate([part for group in groups.values() for part in group]).T, columns

    def _split(
        self, node: Node, weight: Any, means: tuple[Expression, ...] = (), is_summed: bool = False
    ) -> None:
        """`is_summed` says that the node may be an array, whose elements are to be added."""

        def add(kind: str, inner: Node, factor: Any = weight) -> None:
            self._pieces.append(_Piece(kind, Expression("", inner), factor, means))

        kind, operands = node.kind, node.operands
        is_convex, has_one_weight = bool(np.all(weight >= 0)), np.ndim(weight) == 0
        if is_summed and has_one_weight and node.is_one_number:
            is_summed = False
        if kind in JOINS and has_one_weight:
            for operand in operands:
                self._split(operand, weight, means, True)
        elif is_summed and self._varies(node):
            add("plain", Node("sum", (node,)))
        elif kind == "+" and not is_summed:
            for sign, operand in zip(node.detail, operands, strict=True):
                self._split(operand, weight if sign == "+" else -weight, means)
        elif scaled := _as_multiple(node):
            self._split(scaled[0], weight * scaled[1], means, is_summed)
        elif kind == "sum" and not is_summed:
            self._split(operands[0], weight, means, True)
        elif kind == "mean" and not (is_summed or self._varies(operands[0])):
            self._split(operands[0], weight, (*means, Expression("", operands[0])), True)
        elif is_convex and (base := node.base_of_square):
            if base.kind == "abs" and self._is_complex(base.operands[0]):
                add("squared", Node("real", base.operands))
                add("squared", Node("imag", base.operands))
            else:
                add("squared", base.operands[0] if base.kind == "abs" else base)
        elif is_convex and kind == "abs" and not self._is_complex(operands[0]):
            add("absolute", operands[0])
        elif kind == ("max" if is_convex else "min") and not (is_summed or self._has_largest):
            self._has_largest = True
            for branch in self._steady_branches(node, 1 if is_convex else -1):
                add("largest", branch, abs(weight))
        else:
            add("plain", node)

    def _steady_branches(self, node: Node, sign: int) -> list[Node]:
        """As `_branches`, with only the largest element of an array that changes its length."""
        return [Node("max", (b,)) if self._varies(b) else b for b in self._branches(node, sign)]

    def _branches(self, node: Node, sign: int) -> list[Node]:
        """Expressions whose largest element is `sign` times this one's."""
        if node.kind in ("max" if sign > 0 else "min", *JOINS):
            return [branch for operand in node.operands for branch in self._branches(operand, sign)]
        if node.kind == "abs" and sign > 0 and not self._is_complex(node.operands[0]):
            return [node.operands[0], Node("+", node.operands, "-")]
        kinked = [k for k, operand in enumerate(node.operands) if _has_kink(operand)]
        if node.kind == "+" and len(kinked) == 1:
            k = kinked[0]
            signs = "".join("+" if (s == "+") == (sign > 0) else "-" for s in node.detail)
            others, rest = node.operands[:k] + node.operands[k + 1 :], signs[:k] + signs[k + 1 :]
            # An array's elements must not be paired with those of another array.
            if node.operands[k].kind == "abs" or all(other.is_one_number for other in others):
                branches = self._branches(node.operands[k], 1 if signs[k] == "+" else -1)
                return [Node("+", (branch, *others), f"+{rest}") for branch in branches]
        if (scaled := _as_multiple(node)) and np.ndim(scaled[1]) == 0:
            branches = self._branches(scaled[0], sign if scaled[1] > 0 else -sign)
            return [Node("*", (branch, number(abs(scaled[1]))), "**") for branch in branches]
        return [node if sign > 0 else Node("+", (node,), "-")]

    def _varies(self, node: Node) -> bool:
        """Whether its length may differ between trials that could be judged."""
        if not (self._ragged and node.operands):
            return node.kind == "output" and node.detail in self._ragged
        if node.kind == "interp":
            return self._varies(node.operands[0])
        is_element = node.kind == "index" and all(isinstance(index, int) for index in node.detail)
        is_steady = is_element or node.is_one_number or _is_fixed_array(node)
        return not is_steady and any(map(self._varies, node.operands))

    def _is_complex(self, node: Node) -> bool:
        if not node.operands:
            return node.detail in self._complex or np.iscomplexobj(node.value)
        makes_real = node.kind in ("abs", "real", "imag", "angle")
        return not makes_real and any(map(self._is_complex, node.operands))


def _peeled(node: Node) -> Node:
    """Without the rising functions around it, which do not move the optimum."""
    is_root = node.kind == "**" and 0 < np.min(node.operands[1].constant) < 1
    is_rising = is_root or node.kind in ("sqrt", "log", "log10", "exp")
    return _peeled(node.operands[0]) if is_rising and node.operands[0].kind not in NAMES else node


def _as_multiple(node: Node) -> tuple[Node, Any] | None:
    """Of a product, the one factor that varies, and the product of the others."""
    factors = node.operands if node.kind == "*" else ()
    varying = [k for k, factor in enumerate(factors) if np.isnan(factor.constant).any()]
    if len(varying) != 1 or node.detail[k := varying[0]] == "/":
        return None
    return factors[k], node._replace(operands=(*factors[:k], number(1), *factors[k + 1 :])).constant


def _is_fixed_array(node: Node) -> bool:
    if node.is_elementwise:
        return any(map(_is_fixed_array, node.operands))
    return node.kind == "present" or node.constant.ndim == 2


def _has_kink(node: Node) -> bool:
    return any(part.kind in ("max", "min", "abs") for part in node.walk())
