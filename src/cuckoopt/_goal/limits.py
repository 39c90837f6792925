"""Constraints, taken apart into single comparisons."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from cuckoopt._base.text import suggestion
from cuckoopt._goal.expression import Expression, Node, Values, number, quoted
from cuckoopt._goal.gaps import without_gaps
from cuckoopt._goal.scope import Scope
from cuckoopt._goal.syntax import parse
from cuckoopt._space import Real, Space

_EQUALITY_SLACK = 1e-9  # of a real variable's range, or on a log scale of its value
_ROUNDING = 1e-14


class Limit:
    """One comparison, turned to read `left <= right`.

    An equality holds within `slack`, plus the `shares` of its log-scaled parameters.
    """

    def __init__(self, first: Expression, sign: str, second: Expression, scope: Scope) -> None:
        self.text = f"{first.text} {sign} {second.text}"
        sides = (second, first) if sign == ">=" else (first, second)
        self._scope, self._written = scope, Node("+", tuple(side.tree for side in sides), "+-")
        self.difference = self._resolved(self._written)
        self.names = self.difference.names
        self.left, self.right = (scope.resolve(side.text, side.tree) for side in sides)
        self.difference.check(scope.sample(self.difference))
        if not (self.difference.parameters or self.difference.outputs):
            raise ValueError(f"the constraint {quoted(self.text)} names no parameter or output")
        self.slack: Any = None
        self.shares: dict[str, Any] = {}
        if sign == "==":
            self._check_equality()
            with np.errstate(all="ignore"):
                self._find_slack(scope.space)

    def excess(self, values: Values) -> Any:
        """At most 0 where it holds."""
        difference = self.difference(values, -math.inf)
        if self.slack is None:
            return difference
        return abs(difference) - sum((s * values[n] for n, s in self.shares.items()), self.slack)

    def aligned(self) -> list[Expression]:
        """Its two sides, each with an element for every element of `difference`."""
        sides = self._written.operands
        return [self._resolved(Node("where", (number(is_left), *sides))) for is_left in (1, 0)]

    def governing_case(self, values: Values) -> str | None:
        """The case that gives one trial its worst value. A mean over the cases has none."""
        cases, excess = self._scope.cases, self.difference.tree.value_in(values)
        if not cases or np.isnan(excess).any():
            return None
        named = {cases.split(name)[0] for name in self.names} - {None}
        if len(named) < 2:
            return next(iter(named), None)
        if self.difference.tree.kind != "cases" and np.shape(excess) == (len(cases), 1):
            return list(cases)[int(excess.argmax())]  # against data with a bound for each case
        alone = {c: self._resolved(self._written, c).tree.value_in(values).max() for c in cases}
        governing = [case for case, worst in alone.items() if worst == excess.max()]
        return governing[0] if 0 < len(governing) < len(alone) else None

    def _resolved(self, tree: Node, case: str | None = None) -> Expression:
        """A limit is on every element, except where the data has a gap."""
        found = self._scope.resolve(self.text, tree, case)
        return Expression(self.text, *without_gaps(found.tree)) if self._scope.has_gaps else found

    def _check_equality(self) -> None:
        for output in self.difference.outputs:
            band = f"abs({self.left.text} - ({self.right.text})) <= 1e-4"
            raise ValueError(
                f"{quoted(self.text)} has == with {output!r}, which is no parameter, and an "
                f"output is never hit exactly: give a band, such as {quoted(band)}"
                + suggestion(output, self._scope.space.names)
            )
        if self.difference.tree.degree > 1:
            raise ValueError(
                f"{quoted(self.text)} has ==, which only a linear constraint may: give a band "
                "with <= and >=, or compute one of its parameters from the others"
            )

    def _find_slack(self, space: Space) -> None:
        """Whole numbers and steps get only what rounding needs."""
        names = self.difference.parameters
        lows, highs = (space.numbers(corner, names) for corner in space.bounds)
        origin = dict.fromkeys(names, np.float64(0))
        offset = self.difference(origin)
        self.slack = _ROUNDING * abs(offset)
        for name in names:
            j, size = space.positions[name], abs(lows[name]) + abs(highs[name])
            moved = self.difference(origin | {name: size or np.float64(1)})
            variable, weight = space.variables[j], abs(moved - offset) / (size or 1)
            if not isinstance(variable, Real) or j in space.grids:
                self.slack += weight * _ROUNDING * size
            elif variable.log:
                self.shares[name] = weight * _EQUALITY_SLACK
            else:
                span = highs[name] - lows[name]
                self.slack += weight * (_EQUALITY_SLACK * span + _ROUNDING * size)


def read_limits(text: str, scope: Scope) -> list[Limit]:
    sides, signs = parse(text, scope.cases)
    if not signs:
        example = f"{text.strip()} <= 0"
        raise ValueError(f"{quoted(text)} compares nothing: write, say, {quoted(example)}")
    return [Limit(a, sign, b, scope) for (a, b), sign in zip(pairwise(sides), signs, strict=True)]
