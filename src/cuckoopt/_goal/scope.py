"""What the names in an expression stand for.

Resolving a tree writes its formulas out, and spells out its vectors and its cases. What is left
names only single parameters, constants and stored outputs. So the judge, the models and the report
need to know nothing of formulas or cases, and see through both.
"""

import math
import numbers
from collections.abc import Iterable, Mapping
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from cuckoopt._base.numbers import real_number
from cuckoopt._base.text import suggestion
from cuckoopt._goal.cases import Cases
from cuckoopt._goal.functions import REDUCTIONS
from cuckoopt._goal.gaps import Gaps
from cuckoopt._goal.outputs import OutputError, as_values, is_complex_pair, read_output
from cuckoopt._goal.syntax import JOINS, DataName, Node, parse_one
from cuckoopt._space import Space

MAX_FORMULAS = 1000
MAX_TERMS = 20_000  # of a formula, once the formulas that it uses are written out
MAX_NESTING = 150
MAX_TERMS_IN_ALL_CASES = 2_000_000


class Scope:
    """A name is a parameter, a formula, data or a case's value, and any other is an output."""

    def __init__(self, space: Space, data: Any, cases: Cases, formulas: Any) -> None:
        self.space = space
        self.cases = cases
        self.data = _read_data(data, cases)
        self.formulas = _read_formulas(formulas)
        self._own_data = dict.fromkeys(
            rest for case, rest in map(cases.split, self.data) if case is not None
        )
        self.roles = self._roles()
        """What each name is, other than an output."""
        known = self.data | _case_numbers(cases)
        self.constants = {name: as_values(value) for name, value in known.items()}
        self.gaps = Gaps(self.constants, self.is_one_number)
        self._trees = {name: _tree_of(name, text) for name, text in self.formulas.items()}
        self._resolved: dict[tuple[str, str | None], Node] = {}
        self._sizes: dict[str, tuple[int, int]] = {}
        self.formulas_by_case: set[str] = set()
        """The formulas whose value differs from case to case."""
        for name in self._formulas_in_order():
            self._sizes[name] = self._checked_size(self._trees[name], f"the formula {name!r}")
            if any(self._is_by_case(used) for used in _names(self._trees[name])):
                self.formulas_by_case.add(name)

    def resolve(self, tree: Node, case: str | None = None) -> Node:
        """As one case sees it, or without `case` with a name's values in all cases joined."""
        if self.formulas or self.cases:
            self._checked_size(tree, "it")
        return self._resolve(tree, case)

    def formula(self, name: str, case: str | None) -> Node:
        key = (name, case if name in self.formulas_by_case else None)
        if key not in self._resolved:
            self._resolved[key] = self._resolve(self._trees[name], key[1])
        return self._resolved[key]

    def is_one_number(self, node: Node) -> bool:
        """Whether a resolved tree is sure to give one number, whatever the outputs are."""
        if node.kind == "name":
            name = node.detail
            return name in self.space.positions or np.ndim(self.constants.get(name, [])) == 0
        if node.is_elementwise or node.kind == "number":
            return all(map(self.is_one_number, node.operands))
        return node.kind in REDUCTIONS or (
            node.kind == "interp" and self.is_one_number(node.operands[0])
        )

    def _resolve(self, node: Node, case: str | None) -> Node:
        if node.kind == "name":
            return self._lookup(node.detail, case)
        if node.kind == "member":
            return self._member(*node.detail)
        if not node.operands:
            return node
        operands = tuple(self._resolve(operand, case) for operand in node.operands)
        node, first = node._replace(operands=operands), operands[0]
        if node.kind == "index" and first.kind == "vector" and len(node.detail) == 1:
            with suppress(IndexError):  # which the goal's first try then explains
                found = first.operands[node.detail[0]]
                if found:
                    return found if isinstance(found, Node) else Node("vector", found)
        if node.is_elementwise or (node.kind == "index" and len(node.detail) > 1):
            return self._case_by_case(node)
        return self.gaps.left_out_of(node)

    def _case_by_case(self, node: Node) -> Node:
        """Arithmetic on joined values, as the join of the same arithmetic in each case.

        The result is the same, but a case's one number can then meet that case's array.
        """
        shared = [operand for operand in node.operands if operand.kind != "cases"]
        if len(shared) == len(node.operands) or not all(map(self.is_one_number, shared)):
            return node
        if any(part.kind in JOINS for operand in shared for part in operand.walk()):
            return node  # or each case would work out all the cases again
        count = len(self.cases)
        columns = [o.operands if o.kind == "cases" else [o] * count for o in node.operands]
        rows = zip(*columns, strict=True)
        return Node("cases", tuple(Node(node.kind, row, node.detail) for row in rows))

    def _member(self, case: str, name: str) -> Node:
        if case not in self.cases:
            cause = f"there is no case {case!r}" if self.cases else "there are no cases"
            raise ValueError(
                f"the dot in '{case}.{name}' is out of place, since {cause}"
                + (suggestion(case, self.cases) or "; put an odd name between backticks")
            )
        return self._lookup(name, case)

    def _lookup(self, name: str, case: str | None) -> Node:
        space = self.space
        if name in space.vectors:
            elements = space.names[space.vectors[name]]
            return Node("vector", tuple(Node("name", detail=element) for element in elements))
        owner, rest = self.cases.split(name)
        if owner is not None and not self._is_shared(name):
            return self._lookup(rest, owner)
        if not self._is_by_case(name):
            return self.formula(name, None) if name in self.formulas else self._named(name)
        if case is None:
            return Node("cases", tuple(self._lookup(name, each) for each in self.cases))
        if name in self.formulas:
            return self.formula(name, case)
        if name in self.cases[case] and f"{case}.{name}" not in self.constants:
            raise ValueError(
                f"{name!r} is {self.cases[case][name]!r:.80} in the case {case!r}, "
                "and an expression needs numbers"
            )
        return self._named(f"{case}.{name}")

    def _named(self, name: str) -> Node:
        return Node("name", detail=DataName(name) if name in self.constants else name)

    def _is_shared(self, name: str) -> bool:
        if name in self.formulas:
            return name not in self.formulas_by_case
        is_parameter = name in self.space.positions or name in self.space.vectors
        return is_parameter or (name in self.data and self.cases.split(name)[0] is None)

    def _is_by_case(self, name: str) -> bool:
        return bool(self.cases) and not self._is_shared(name) and self.cases.split(name)[0] is None

    def _formula_in(self, node: Node) -> str | None:
        """The formula that this node names, for all cases or for one."""
        if node.kind not in ("name", "member"):
            return None
        name = node.detail[1] if node.kind == "member" else node.detail
        name = name if name in self.formulas else self.cases.split(name)[1]
        return name if name in self.formulas else None

    def _formulas_in_order(self) -> list[str]:
        """Each after those that it uses."""
        uses = {
            name: [used for node in tree.walk() if (used := self._formula_in(node))]
            for name, tree in self._trees.items()
        }
        try:
            return list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            name, *others, _ = reversed(error.args[1])
            way = f", through {' and '.join(map(repr, others[:10]))}" if others else ""
            raise ValueError(f"the formula {name!r} refers to itself{way}") from None

    def _checked_size(self, tree: Node, subject: str) -> tuple[int, int]:
        terms, nesting = self._size(tree)
        most = min(MAX_TERMS, MAX_TERMS_IN_ALL_CASES // max(1, len(self.cases)))
        if terms > most or nesting > MAX_NESTING:
            raise ValueError(
                f"{subject} is too large: with its formulas written out, an expression may have "
                f"{most:,} terms and {MAX_NESTING} levels; compute part of it as an output"
            )
        return terms, nesting

    def _size(self, node: Node) -> tuple[int, int]:
        if name := self._formula_in(node):
            return self._sizes[name][0], self._sizes[name][1] + 1
        sizes = [(0, 0), *map(self._size, node.operands)]
        return 1 + sum(terms for terms, _ in sizes), 1 + max(nesting for _, nesting in sizes)

    def _roles(self) -> dict[str, str]:
        groups: dict[str, Iterable[str]] = {
            "a parameter": [*self.space.names, *self.space.vectors],
            "data": [name for name in self.data if self.cases.split(name)[0] is None],
            "data by case": self._own_data,
            "a value of the cases": self.cases.value_names,
            "a formula": self.formulas,
        }
        seen: dict[str, str] = {}
        for role, names in groups.items():
            for name in names:
                if seen.setdefault(name, role) != role:
                    raise ValueError(f"{name!r} is both {seen[name]} and {role}: rename one")
        for name in self._own_data:
            for case in self.cases:
                if f"{case}.{name}" not in self.data:
                    raise ValueError(f"the case {case!r} lacks the data {name!r}")
        return seen


def _names(tree: Node) -> list[str]:
    return [node.detail for node in tree.walk() if node.kind == "name"]


def _tree_of(name: str, formula: str | float) -> Node:
    try:
        return parse_one(formula).tree if isinstance(formula, str) else Node("number", (), formula)
    except ValueError as error:
        raise ValueError(f"the formula {name!r}: {error}") from None


def _read_formulas(given: Any) -> dict[str, str | float]:
    if given is not None and not isinstance(given, Mapping):
        raise TypeError(f"formulas must be a dict from names to expressions, not {given!r:.80}")
    if given is not None and len(given) > MAX_FORMULAS:
        raise ValueError(f"there are {len(given):,} formulas, and the limit is {MAX_FORMULAS:,}")
    formulas: dict[str, str | float] = {}
    for name, formula in (given or {}).items():
        is_number = isinstance(formula, numbers.Real) and math.isfinite(real_number(name, formula))
        if not (isinstance(name, str) and (is_number or isinstance(formula, str))):
            raise TypeError(
                f"the formula {name!r} must be text, such as 'depth / 2', or a number; "
                f"not {formula!r:.80}"
            )
        formulas[name] = formula.item() if isinstance(formula, np.generic) else formula
    return formulas


def _read_data(given: Any, cases: Cases) -> dict[str, Any]:
    """Data by case gets names such as `lift.gauge`."""
    if given is not None and not hasattr(given, "items"):
        raise TypeError(f"data must be a dict from names to numbers or arrays, not {given!r:.80}")
    flat = {}
    for name, entry in () if given is None else given.items():
        if cases and isinstance(entry, Mapping) and not is_complex_pair(entry):
            for case, value in entry.items():
                cases.check_name(case)
                flat[f"{case}.{name}"] = value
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
    for case, values in cases.items():
        for name, given in values.items():
            with suppress(OutputError):
                if _is_data(value := read_output(name, given)):
                    found[f"{case}.{name}"] = value
    return found
