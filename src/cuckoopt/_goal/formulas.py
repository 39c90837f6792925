"""The values of a goal's formulas: for the fields of a run, and as columns of the table."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal.expression import Expression
from cuckoopt._goal.outputs import from_values
from cuckoopt._goal.scope import Scope
from cuckoopt._goal.syntax import Node
from cuckoopt._space import Choice, Integer


class Formulas:
    """Iterating gives their names."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        first_case = next(iter(scope.cases), None)
        given = {*scope.space.names, *scope.constants}
        self._without_outputs = []
        for name in scope.formulas:
            try:
                expression = self._expression(name, first_case)
                if given.issuperset(expression.names):
                    self._without_outputs.append(name)
                values = self._inputs(scope.space.bounds[0], expression)
                with np.errstate(all="ignore"):
                    for node in expression.tree.branches_within(given):
                        Expression(expression.text, node).check(values)
            except ValueError as error:
                raise ValueError(f"the formula {name!r}: {error}") from None

    def __iter__(self) -> Iterator[str]:
        return iter(self._scope.formulas)

    def __len__(self) -> int:
        return len(self._scope.formulas)

    def __contains__(self, name: object) -> bool:
        return name in self._scope.formulas

    @cached_property
    def columns(self) -> dict[str, Expression]:
        """One that differs by case has a column for each, such as `lift.peak`."""
        scope, columns = self._scope, dict[str, Expression]()
        for name in scope.formulas:
            if name in scope.formulas_by_case:
                columns |= {f"{case}.{name}": self._expression(name, case) for case in scope.cases}
            else:
                columns[name] = self._expression(name, None)
        return columns

    @cached_property
    def parameters(self) -> list[str]:
        """Those that any formula uses."""
        used = {name for expression in self.columns.values() for name in expression.names}
        return [name for name in self._scope.space.names if name in used]

    def fields(self, x: Floats, case: str | None) -> dict[str, Any]:
        """The formulas that name no output. An array is there whole, and by its elements."""
        fields = {}
        for name in self._without_outputs:
            expression = self.columns[name if name in self.columns else f"{case}.{name}"]
            with np.errstate(all="ignore"):
                value = np.asarray(from_values(expression.as_it_is(self._inputs(x, expression))))
            if self._is_whole(expression.tree) and (np.abs(value) < 2**53).all():
                value = value.astype(np.int64) if (value == value.round()).all() else value
            fields[name] = value.tolist()
            if value.ndim == 1:
                fields |= {f"{name}[{k}]": element for k, element in enumerate(fields[name])}
        return fields

    def _expression(self, name: str, case: str | None) -> Expression:
        return Expression(str(self._scope.formulas[name]), self._scope.formula(name, case))

    def _inputs(self, x: Floats, expression: Expression) -> dict[str, Any]:
        space, constants = self._scope.space, self._scope.constants
        values = {name: constants[name] for name in expression.names if name in constants}
        return values | space.numbers(x, [n for n in expression.names if n in space.positions])

    def _is_whole(self, tree: Node) -> bool:
        """Whether it is made of whole numbers alone, as a count is, and has no division."""
        return all(map(self._keeps_whole, tree.walk()))

    def _keeps_whole(self, node: Node) -> bool:
        space, cases = self._scope.space, self._scope.cases
        if node.kind == "number":
            return isinstance(node.detail, int)
        if node.kind != "name":
            return node.kind != "*" or "/" not in node.detail
        if node.detail in space.positions:
            variable = space.variables[space.positions[node.detail]]
            if isinstance(variable, Choice):
                return all(isinstance(choice, int) for choice in variable.choices)
            return isinstance(variable, Integer)
        case, name = cases.split(node.detail)
        return case is not None and isinstance(cases[case].get(name), int)
