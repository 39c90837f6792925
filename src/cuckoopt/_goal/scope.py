"""What the names in an expression stand for.

Resolving a tree writes its formulas out, and spells out its vectors and its cases. What is left
names only single parameters, data and stored outputs. So the judge, the models and the report
need to know nothing of formulas or cases, and see through both.
"""

import math
import numbers
from collections.abc import Iterable, Mapping
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from itertools import product
from typing import Any

import numpy as np

from cuckoopt._base.numbers import real_number
from cuckoopt._base.text import within
from cuckoopt._goal.cases import Cases
from cuckoopt._goal.expression import JOINS, Expression, Node, number, quoted
from cuckoopt._goal.gaps import skipping_gaps
from cuckoopt._goal.outputs import OutputError, as_values, is_complex_pair, read_output
from cuckoopt._goal.syntax import PI, parse_one
from cuckoopt._space import Space

MAX_FORMULAS = 1000
MAX_TERMS = 20_000  # of a formula, once the formulas that it uses are written out
MAX_NESTING = 200  # five operations in each of the 40 brackets that the parser allows
MAX_TERMS_IN_ALL_CASES = 2_000_000


class Scope:
    """A name is a parameter, a formula, data or a case's value, and any other is an output."""

    def __init__(self, space: Space, data: Any, cases: Cases, formulas: Any) -> None:
        self.space, self.cases = space, cases
        self.data = _read_data(data, cases)
        self.formulas = _read_formulas(formulas)
        self.roles = self._roles()
        """What each name is, other than an output."""
        self.constants = {n: as_values(v) for n, v in (self.data | _case_numbers(cases)).items()}
        self.has_gaps = any(np.isnan(value).any() for value in self.constants.values())
        self._meanings = {name: Node("data", (), name, v) for name, v in self.constants.items()}
        """By names such as `lift.fx`, `rib` and `lift.peak`: data, vectors, resolved formulas."""
        for name, place in space.vectors.items():
            elements = tuple(Node("parameter", detail=element) for element in space.names[place])
            self._meanings[name] = Node("vector", elements)
        self._sizes: dict[str, tuple[int, int]] = {}
        self.columns = self._formula_columns()
        """The formulas. One that differs by case has a column for each, such as `lift.peak`."""

    def resolve(self, text: str, tree: Node, case: str | None = None) -> Expression:
        """As one case sees it, or without `case` with a name's values in all cases joined."""
        with within(f"can't use {quoted(text)}: "):
            self._checked_size(tree, "it")
            tree = self._resolve(tree, case)
        return Expression(text, skipping_gaps(tree) if self.has_gaps else tree)

    def sample(self, expression: Expression) -> dict[str, Any]:
        """Its parameters at some point. It refuses those whose choices are not numbers."""
        return self.space.numbers(self.space.bounds[0], expression.parameters)

    def _resolve(self, node: Node, case: str | None) -> Node:
        if node is PI and "pi" in self.roles:
            raise ValueError("pi is 3.14...: write `pi` in backticks for the name, or the digits")
        if node.kind == "name":
            return self._lookup(node.detail, case)
        node = node.mapped(lambda operand: self._resolve(operand, case))
        if node.kind == "index" and len(node.detail) == 1:
            return _elements_at(node)
        return _case_by_case(node) if node.is_elementwise or node.kind == "index" else node

    def _lookup(self, name: str, case: str | None) -> Node:
        if name in self.space.positions:
            return Node("parameter", detail=name)
        if name in self._meanings or not self.cases:
            return self._meanings.get(name, Node("output", detail=name))
        owner, rest = self.cases.split(name)
        if owner is not None:
            return self._lookup(rest, owner)
        if case is None:
            return Node("cases", tuple(self._lookup(name, each) for each in self.cases))
        own = f"{case}.{name}"
        if name in self.cases[case] and own not in self._meanings:
            raise ValueError(
                f"{name!r} is {self.cases[case][name]!r:.80} in the case {case!r}, "
                "and an expression needs numbers"
            )
        return self._meanings.get(own, Node("output", detail=own))

    def _formula_columns(self) -> dict[str, Expression]:
        trees = {}
        for name, given in self.formulas.items():
            with within(f"the formula {name!r}: "):
                is_text = isinstance(given, str)
                trees[name] = parse_one(given, self.cases) if is_text else number(given)
        columns: dict[str, dict[str, Expression]] = {name: {} for name in trees}
        for name in self._in_order(trees):
            tree = trees[name]
            self._sizes[name] = self._checked_size(tree, f"the formula {name!r}")
            with within(f"the formula {name!r}: "):
                is_by_case = any(self._lookup(n, None).kind == "cases" for n in tree.names())
                for case in self.cases if is_by_case else [None]:
                    key = name if case is None else f"{case}.{name}"
                    self._meanings[key] = resolved = self._resolve(tree, case)
                    whole = skipping_gaps(resolved) if self.has_gaps else resolved
                    columns[name][key] = column = Expression(str(self.formulas[name]), whole)
                    column.check(self.sample(column))
        return {key: column for by_key in columns.values() for key, column in by_key.items()}

    def _formula_named(self, name: str) -> str | None:
        """The formula that a name stands for, in all cases or in one."""
        name = name if name in self.formulas else self.cases.split(name)[1]
        return name if name in self.formulas else None

    def _in_order(self, trees: dict[str, Node]) -> list[str]:
        """The formulas, each after those that it uses."""
        uses = {name: filter(None, map(self._formula_named, trees[name].names())) for name in trees}
        try:
            return list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            name, *others, _ = reversed(error.args[1])
            way = f", through {' and '.join(map(repr, others[:10]))}" if others else ""
            raise ValueError(f"the formula {name!r} refers to itself{way}") from None

    def _checked_size(self, node: Node, subject: str) -> tuple[int, int]:
        """Its terms and its levels, with its formulas written out."""
        if node.kind == "name" and (name := self._formula_named(node.detail)):
            terms, nesting = self._sizes[name]
        else:
            sizes = [(1, 0), *(self._checked_size(operand, subject) for operand in node.operands)]
            terms, nesting = sum(size[0] for size in sizes), max(size[1] for size in sizes)
        most = min(MAX_TERMS, MAX_TERMS_IN_ALL_CASES // max(1, len(self.cases)))
        if terms > most or nesting >= MAX_NESTING:
            raise ValueError(
                f"{subject} is too large: with its formulas written out, an expression may have "
                f"{most:,} terms and {MAX_NESTING} levels; compute part of it as an output"
            )
        return terms, nesting + 1

    def _roles(self) -> dict[str, str]:
        data = [self.cases.split(name) for name in self.data]
        groups: dict[str, Iterable[str]] = {
            "a parameter": [*self.space.names, *self.space.vectors],
            "data": [name for case, name in data if case is None],
            "data by case": {name: None for case, name in data if case is not None},
            "a value of the cases": self.cases.value_names,
            "a formula": self.formulas,
        }
        seen: dict[str, str] = {}
        for role, names in groups.items():
            for name in names:
                if seen.setdefault(name, role) != role:
                    raise ValueError(f"{name!r} is both {seen[name]} and {role}: rename one")
        for name, case in product(groups["data by case"], self.cases):
            if f"{case}.{name}" not in self.data:
                raise ValueError(f"the case {case!r} lacks the data {name!r}")
        return seen


def _elements_at(index: Node) -> Node:
    """An index on a vector picks some of its parameters, and the result needs no others."""
    (vector,) = index.operands
    with suppress(IndexError):  # which the goal's first try then explains
        if vector.kind == "vector" and (found := vector.operands[index.detail[0]]):
            return found if isinstance(found, Node) else Node("vector", found)
    return index


def _case_by_case(node: Node) -> Node:
    """Arithmetic on joined values, as the join of the same arithmetic in each case.

    The result is the same, but a case's one number can then meet that case's array.
    """
    joined = [operand for operand in node.operands if operand.kind == "cases"]
    shared = [operand for operand in node.operands if operand.kind != "cases"]
    if not joined or not all(operand.is_one_number for operand in shared):
        return node
    if any(part.kind in JOINS for operand in shared for part in operand.walk()):
        return node  # or each case would work out all the cases again
    count = len(joined[0].operands)
    columns = [o.operands if o.kind == "cases" else [o] * count for o in node.operands]
    return Node("cases", tuple(node._replace(operands=row) for row in zip(*columns, strict=True)))


def _read_formulas(given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise TypeError(f"formulas must be a dict from names to expressions, not {given!r:.80}")
    if len(given := given or {}) > MAX_FORMULAS:
        raise ValueError(f"there are {len(given):,} formulas, and the limit is {MAX_FORMULAS:,}")
    for name, formula in given.items():
        is_number = isinstance(formula, numbers.Real) and math.isfinite(real_number(name, formula))
        if not (isinstance(name, str) and (is_number or isinstance(formula, str))):
            raise TypeError(
                f"the formula {name!r} must be text, such as 'depth / 2', or a number; "
                f"not {formula!r:.80}"
            )
    return {name: f.item() if isinstance(f, np.generic) else f for name, f in given.items()}


def _read_data(given: Any, cases: Cases) -> dict[str, Any]:
    """Data by case gets names such as `lift.gauge`."""
    if given is not None and not hasattr(given, "items"):
        raise TypeError(f"data must be a dict from names to numbers or arrays, not {given!r:.80}")
    flat: dict[str, Any] = {}
    for name, entry in () if given is None else given.items():
        if cases and isinstance(entry, Mapping) and not is_complex_pair(entry):
            flat |= {f"{cases.check_name(case)}.{name}": value for case, value in entry.items()}
        else:
            flat[name] = entry
    data = {name: read_output(name, value) for name, value in flat.items()}
    for name, value in data.items():
        if not _is_data(value):
            raise ValueError(f"the data {name!r} must be finite numbers, not {value!r:.80}")
    return data


def _is_data(value: Any) -> bool:
    """An array may have gaps."""
    return not isinstance(value, str) and bool(np.isfinite(value).any() > np.isinf(value).any())


def _case_numbers(cases: Cases) -> dict[str, Any]:
    """The cases' values that an expression can use."""
    found = {}
    for case, name in product(cases, cases.value_names):
        with suppress(OutputError):
            if _is_data(value := read_output(name, cases[case][name])):
                found[f"{case}.{name}"] = value
    return found
