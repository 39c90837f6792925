"""A goal, taken apart into terms that are as smooth as the outputs themselves.

`sum(abs(flow - gauge))` has a kink wherever one difference changes sign, and `sum(residual**2)`
hides a hundred numbers in one. The differences and the residuals are what is worth modelling.
"""

from typing import Any, NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal.expression import Expression, Values
from cuckoopt._goal.goal import VIOLATION, Goal
from cuckoopt._goal.syntax import Node

_RISING = ("sqrt", "log", "log10", "exp")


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
    is_mean: bool = False


class Terms:
    def __init__(self, goal: Goal) -> None:
        self._goal = goal
        self._pieces: list[_Piece] = []
        with np.errstate(all="ignore"):
            if len(goal.objectives) == 1:
                self._split(self._peeled(goal.objectives[0].tree), goal.signs[0])
            self._limits = [
                Expression(limit.text, branch)
                for limit in goal.limits
                for branch in self._branches(limit.difference.tree, 1)
            ]
        if all(piece.kind == "plain" for piece in self._pieces):
            self._pieces = []

    @property
    def is_structured(self) -> bool:
        """Whether a trial tells more than one number."""
        return bool(self._pieces or self._limits)

    def read(self, values: Values, costs: Floats) -> tuple[Floats, Columns]:
        """A row of terms for each trial. `costs` has the objectives, turned to be minimised."""
        count = len(costs)

        def rows(result: Any) -> Floats:
            return np.broadcast_to(result, (len(result) if result.ndim == 2 else 1, count))

        groups: dict[str, list[Floats]] = {kind: [] for kind in Columns._fields}
        plain = np.zeros((1, count)) if self._pieces else costs.T
        for kind, expression, weight, is_mean in self._pieces:
            result = expression(values)
            share = weight / len(rows(result * weight)) if is_mean else weight
            weighted = rows(result * (np.sqrt(share) if kind == "squared" else share))
            if kind == "plain":
                plain += weighted.sum(axis=0)
            else:
                groups[kind].append(weighted)
        groups["plain"] = [plain]
        groups["limits"] = [rows(limit(values)) for limit in self._limits]
        if VIOLATION in values:
            groups["limits"].append(rows(values[VIOLATION]))
        columns = Columns.of_widths(*(sum(map(len, group)) for group in groups.values()))
        return np.concatenate([part for group in groups.values() for part in group]).T, columns

    def _peeled(self, node: Node) -> Node:
        """Without the rising functions around it, which do not move the optimum."""
        while True:
            is_root = node.kind == "**" and 0 < np.min(self._constant(node.operands[1])) < 1
            if not (is_root or node.kind in _RISING) or node.operands[0].kind == "name":
                return node
            node = node.operands[0]

    def _split(
        self, node: Node, weight: Any, *, is_summed: bool = False, is_mean: bool = False
    ) -> None:
        def add(kind: str, inner: Node, factor: Any = weight) -> None:
            self._pieces.append(_Piece(kind, Expression("", inner), factor, is_mean))

        kind, operands = node.kind, node.operands
        is_convex = bool(np.all(weight >= 0))
        if kind == "+" and not is_summed:
            for sign, operand in zip(node.detail, operands, strict=True):
                self._split(operand, weight if sign == "+" else -weight)
        elif kind == "*" and (scaled := self._as_multiple(node)):
            self._split(scaled[0], weight * scaled[1], is_summed=is_summed, is_mean=is_mean)
        elif kind in ("sum", "mean") and not is_summed:
            self._split(operands[0], weight, is_summed=True, is_mean=kind == "mean")
        elif is_convex and kind == "**" and np.all(self._constant(operands[1]) == 2):
            add("squared", operands[0].operands[0] if operands[0].kind == "abs" else operands[0])
        elif is_convex and kind == "*" and node.detail == "**" and operands[0] == operands[1]:
            add("squared", operands[0])
        elif is_convex and kind == "abs":
            add("absolute", operands[0])
        elif kind == ("max" if is_convex else "min") and not (is_summed or self._has_largest):
            for branch in self._branches(node, 1 if is_convex else -1):
                add("largest", branch, abs(weight))
        else:
            add("plain", node)

    @property
    def _has_largest(self) -> bool:
        return any(piece.kind == "largest" for piece in self._pieces)

    def _branches(self, node: Node, sign: int) -> list[Node]:
        """Expressions whose largest element is `sign` times this one's."""
        if node.kind == ("max" if sign > 0 else "min"):
            return [branch for operand in node.operands for branch in self._branches(operand, sign)]
        if node.kind == "abs" and sign > 0:
            return [node.operands[0], Node("+", node.operands, "-")]
        kinked = [k for k, operand in enumerate(node.operands) if _has_kink(operand)]
        if node.kind == "+" and len(kinked) == 1:
            k = kinked[0]
            signs = "".join("+" if (s == "+") == (sign > 0) else "-" for s in node.detail)
            others, rest = node.operands[:k] + node.operands[k + 1 :], signs[:k] + signs[k + 1 :]
            # An array's elements must not be paired with those of another array.
            if node.operands[k].kind == "abs" or all(map(self._is_one_number, others)):
                branches = self._branches(node.operands[k], 1 if signs[k] == "+" else -1)
                return [Node("+", (branch, *others), f"+{rest}") for branch in branches]
        if node.kind == "*" and (scaled := self._as_multiple(node)) and np.ndim(scaled[1]) == 0:
            size = Node("number", detail=abs(scaled[1]))
            branches = self._branches(scaled[0], sign if scaled[1] > 0 else -sign)
            return [Node("*", (branch, size), "**") for branch in branches]
        return [node if sign > 0 else Node("+", (node,), "-")]

    def _as_multiple(self, product: Node) -> tuple[Node, Any] | None:
        """The one factor that varies, and the product of the others."""
        constants = [self._constant(operand) for operand in product.operands]
        varying = [k for k, constant in enumerate(constants) if np.isnan(constant).any()]
        if len(varying) != 1 or product.detail[varying[0]] == "/":
            return None
        factor = np.float64(1)
        for k, (sign, constant) in enumerate(zip(product.detail, constants, strict=True)):
            if k != varying[0]:
                factor = factor * constant if sign == "*" else factor / constant
        return product.operands[varying[0]], factor

    def _constant(self, node: Node) -> Any:
        """Its value, or NaN if it depends on the trial."""
        return Expression("", node)(self._goal.constants)

    def _is_one_number(self, node: Node) -> bool:
        goal = self._goal
        return all(
            name in goal.parameters or np.ndim(goal.data.get(name, ())) == 0
            for name in Expression("", node).names
        )


def _has_kink(node: Node) -> bool:
    return any(part.kind in ("max", "min", "abs") for part in node.walk())
