"""Constraints, taken apart into single comparisons."""

import math
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from cuckoopt._goal.expression import Expression, Values
from cuckoopt._goal.scope import Scope
from cuckoopt._goal.syntax import Node, Side, parse, quoted
from cuckoopt._space import Real

_EQUALITY_SLACK = 1e-9  # of a real variable's range, or on a log scale of its value
_ROUNDING = 1e-14


class Limit(NamedTuple):
    """One comparison, turned to read `left <= right`.

    An equality holds within `slack`, plus the `shares` of its log-scaled parameters.
    """

    text: str
    left: Expression
    right: Expression
    difference: Expression
    written: tuple[Node, Node]
    """The two sides before their names were resolved."""
    slack: Any = None
    shares: tuple[tuple[str, Any], ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return self.difference.names

    def excess(self, values: Values) -> Any:
        """At most 0 where it holds."""
        difference = self.difference(values, -math.inf)
        if self.slack is None:
            return difference
        return abs(difference) - sum((s * values[name] for name, s in self.shares), self.slack)

    def aligned(self, scope: Scope) -> tuple[Expression, Expression]:
        """Its two sides, each with an element for every element of `difference`."""
        left, right = (_whole(scope, Node("side", self.written, k)) for k in (0, 1))
        return Expression(self.left.text, left), Expression(self.right.text, right)

    def in_case(self, scope: Scope, case: str) -> Expression:
        """Its `difference`, as if there were no other case."""
        return Expression(self.text, _whole(scope, Node("+", self.written, "+-"), case))

    def with_slack(self, scope: Scope) -> Self:
        """For a linear equality. Whole numbers and steps get only what rounding needs."""
        space = scope.space
        names = [name for name in self.names if name in space.positions]
        lows, highs = (space.numbers(corner, names) for corner in space.bounds)
        origin = scope.constants | dict.fromkeys(names, np.float64(0))
        offset = self.difference(origin)
        slack, shares = _ROUNDING * abs(offset), []
        for name in names:
            j, size = space.positions[name], abs(lows[name]) + abs(highs[name])
            moved = self.difference(origin | {name: size or np.float64(1)})
            variable, weight = space.variables[j], abs(moved - offset) / (size or 1)
            if not isinstance(variable, Real) or j in space.grids:
                slack = slack + weight * _ROUNDING * size
            elif variable.log:
                shares.append((name, weight * _EQUALITY_SLACK))
            else:
                span = highs[name] - lows[name]
                slack = slack + weight * (_EQUALITY_SLACK * span + _ROUNDING * size)
        return self._replace(slack=slack, shares=tuple(shares))


def read_limits(text: str, scope: Scope) -> list[Limit]:
    sides, comparisons = parse(text)
    if not comparisons:
        example = f"{text.strip()} <= 0"
        raise ValueError(f"{quoted(text)} compares nothing: write, say, {quoted(example)}")
    limits = []
    for (a, b), comparison in zip(pairwise(sides), comparisons, strict=True):
        part = f"{a.text} {comparison} {b.text}"
        left, right = (b, a) if comparison == ">=" else (a, b)
        written = (left.tree, right.tree)
        difference = resolved(Side(part, Node("+", written, "+-")), scope)
        difference = Expression(part, *scope.gaps.without(difference.tree))
        slack = math.nan if comparison == "==" else None
        limits.append(
            Limit(part, resolved(left, scope), resolved(right, scope), difference, written, slack)
        )
    return limits


def resolved(side: Side, scope: Scope) -> Expression:
    try:
        return Expression(side.text, scope.resolve(side.tree))
    except ValueError as error:
        raise ValueError(f"can't use {quoted(side.text)}: {error}") from None


def _whole(scope: Scope, tree: Node, case: str | None = None) -> Node:
    return scope.gaps.without(scope.resolve(tree, case))[0]
