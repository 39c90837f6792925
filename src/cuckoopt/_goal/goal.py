"""A goal: the objectives and the constraints, over the parameters and outputs of a space."""

import numbers
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, Self

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._base.text import suggestion
from cuckoopt._goal.cases import read_cases
from cuckoopt._goal.expression import Expression, Node, Values, number, quoted
from cuckoopt._goal.limits import read_limits
from cuckoopt._goal.outputs import VALUE, OutputError, Outputs, from_values, to_plain
from cuckoopt._goal.scope import Scope
from cuckoopt._goal.syntax import parse_one
from cuckoopt._space import Space

MAX_OBJECTIVES = 5
MAX_CONSTRAINTS = 10_000


class Goal:
    """Its expressions are resolved: they name single parameters, `constants` and stored outputs.

    `known` are the constraints that name no output, and `limits` are the others. With an
    `objective` of None, it is the output `value` where there is one, and else 0.
    """

    def __init__(
        self,
        space: Space,
        objective: str | Iterable[str] | None = VALUE,
        constraints: str | Iterable[str] | None = (),
        maximize: Any = False,
        data: Any = None,
        cases: Any = None,
        formulas: Any = None,
    ) -> None:
        self.needs_objective = objective is not None
        texts = [t.strip() for t in _texts("objective", VALUE if objective is None else objective)]
        if not 1 <= len(texts) <= MAX_OBJECTIVES:
            raise ValueError(f"give 1 to {MAX_OBJECTIVES} objectives, not {len(texts)}")
        self.space, self.cases = space, read_cases(cases)
        self.maximize = _directions(maximize, len(texts))
        self.signs = np.where(self.maximize, -1.0, 1.0)
        self.constraints = _texts("constraints", () if constraints is None else constraints)
        self.scope = scope = Scope(space, data, self.cases, formulas)
        self.data, self.constants = scope.data, scope.constants
        self.formulas, self.formula_columns = scope.formulas, scope.columns

        is_bare = texts == [VALUE] and not (self.cases or self.formulas or VALUE in self.data)
        is_shadowed = texts == [VALUE] and scope.roles.get(VALUE) == "a parameter"
        if not self.needs_objective:
            self.objectives = [Expression(VALUE, Node("optional", (number(0),), VALUE))]
        elif is_bare or is_shadowed:
            self.objectives = [Expression(VALUE, Node("output", detail=VALUE))]
        else:
            self.objectives = [self._objective(text) for text in texts]
        limits = [limit for text in self.constraints for limit in read_limits(text, scope)]
        self.limits = [limit for limit in limits if limit.difference.outputs]
        self.known = [limit for limit in limits if not limit.difference.outputs]
        self._parts = [*self.objectives, *(limit.difference for limit in limits)]

        used = {n for part in (*self._parts, *scope.columns.values()) for n in part.parameters}
        if is_shadowed and (VALUE in used or (self.cases and self.needs_objective)):
            raise ValueError("'value' is both a parameter and the objective: rename one")
        self.parameters = [name for name in space.names if name in used]
        self.output_names = tuple({name: None for part in self._parts for name in part.outputs})
        self.needed = frozenset(self.output_names)
        self.read_names = (*self.output_names, *(() if self.needs_objective else [VALUE]))
        self._run_outputs: dict[str | None, list[str]] = {}
        for case, name in map(self.cases.split, self.output_names):
            self._run_outputs.setdefault(case, []).append(name)
        self.is_plain = is_bare and not limits
        """Whether it asks no more than one value, as the engine does by itself."""

    def expression(self, text: str) -> Expression:
        """One that knows this goal's formulas, cases and vectors."""
        return self.scope.resolve(text, parse_one(text, self.cases))

    def _objective(self, text: str) -> Expression:
        objective = self.expression(text)
        objective.check(self.scope.sample(objective))
        if not (objective.parameters or objective.outputs):
            raise ValueError(f"the objective {quoted(text)} names no parameter or output")
        if objective.tree.kind == "cases" and len(self.cases) > 1:
            raise ValueError(
                f"the objective {quoted(text)} has a value in each of the {len(self.cases)} cases, "
                f"and must be one number, such as {quoted(f'max({text})')}"
            )
        if not objective.outputs:
            with np.errstate(all="ignore"):
                _one_number(objective, self.scope.sample(objective))
        return objective

    def inputs(self, x: Floats) -> dict[str, Any]:
        """The parameters of one point or of rows of points, for expressions."""
        return self.space.numbers(x, self.parameters)

    def off_equalities(self, x: Floats) -> Floats:
        """For each row of points, by how much it misses the equalities, in all."""
        equalities = [limit for limit in self.known if limit.slack is not None]
        inputs = self.inputs(x) if equalities else {}
        excesses = np.vstack([np.zeros(len(x)), *(limit.excess(inputs) for limit in equalities)])
        return np.asarray(excesses.clip(0).sum(axis=0))

    def objective_values(self, values: Values) -> list[Any]:
        return [_one_number(objective, values) for objective in self.objectives]

    def fault(self, values: Values) -> str | None:
        """Why the goal can't be worked out for a trial that has every output."""
        try:
            self.objective_values(values)
        except OutputError as error:
            return str(error)
        return next(filter(None, (part.fault(values) for part in self._parts)), None)

    def check_names(self, received: Collection[str]) -> None:
        """Refuse results that lack an output which the goal needs."""
        names = dict.fromkeys(self.cases.split(name)[1] for name in received)
        for needed in self.output_names:
            if (name := self.cases.split(needed)[1]) not in names:
                text = next(part.text for part in self._parts if needed in part.names)
                hint = suggestion(name, [*names, *self.scope.roles])
                raise OutputError(
                    f"{quoted(text)} needs the output {name!r}, which no result has had: the "
                    f"names received are {', '.join(map(repr, list(names)[:50]))}"
                    + (hint or "; give None for an output that a trial could not compute")
                )

    # One design in several cases

    def fields(self, x: Floats, case: str | None = None) -> dict[str, Any]:
        """All that one run may be given: parameters, its case's values, and some formulas.

        Those are the formulas that name no output. An array is there whole, and by its elements.
        """
        space, inputs = self.space, self.inputs(x)
        fields = space.scalars(x)
        fields |= {name: [fields[e] for e in space.names[at]] for name, at in space.vectors.items()}
        fields |= {} if case is None else self.cases[case]
        for name in self.formulas:
            formula = self.formula_columns.get(name) or self.formula_columns[f"{case}.{name}"]
            if formula.outputs:
                continue
            with np.errstate(all="ignore"):
                value = np.asarray(from_values(formula.tree.value_in(inputs)))
            is_whole = (value == value.round()).all() and (np.abs(value) < 2**53).all()
            if is_whole and all(self._keeps_whole(node, fields) for node in formula.tree.walk()):
                value = value.astype(np.int64)
            fields[name] = value.tolist()
            if value.ndim == 1:
                fields |= {f"{name}[{k}]": element for k, element in enumerate(fields[name])}
        return fields

    def _keeps_whole(self, node: Node, fields: Mapping[str, Any]) -> bool:
        """A count must fill its field as an int. It has only whole numbers, and no division."""
        if node.kind == "data":
            case, name = self.cases.split(node.detail)
            return case is not None and isinstance(self.cases[case].get(name), int)
        if node.operands:
            return node.kind != "*" or "/" not in node.detail
        return isinstance(fields[node.detail] if node.kind == "parameter" else node.detail, int)

    @property
    def field_names(self) -> list[str]:
        return list(self.fields(self.space.bounds[0], next(iter(self.cases), None)))

    def run_outputs(self, case: str | None = None) -> tuple[str, ...]:
        """The outputs that the goal needs of one run."""
        return tuple(self._run_outputs.get(case, ()))

    def flat(self, by_case: Any) -> Outputs:
        """One design's results in its cases, as outputs with names such as `lift.sag`."""
        return self.cases.flat(by_case, self.run_outputs(next(iter(self.cases))))

    # Storing and comparing

    def describe(self) -> dict[str, Any]:
        """The arguments that make this goal, ready for JSON."""
        texts, is_single = [part.text for part in self.objectives], len(self.objectives) == 1
        optional = {"cases": self.cases.describe(), "formulas": self.formulas}
        return {
            "objective": (texts[0] if is_single else texts) if self.needs_objective else None,
            "constraints": self.constraints,
            "maximize": self.maximize[0] if is_single else self.maximize,
            "data": to_plain(self.data),
            **{key: table for key, table in optional.items() if table},
        }

    def differences(self, other: Self) -> Iterator[str]:
        """Each way in which `other` differs from this goal, in words."""
        before, after = self.describe(), other.describe()
        for key in ("objective", "maximize"):
            if _comparable(before[key]) != _comparable(after[key]):
                yield f"{key} was {before[key]!r}, and now is {after[key]!r}"
        old, new = ({_comparable(t): t for t in goal.constraints} for goal in (self, other))
        yield from (f"the constraint {old[key]!r} is gone" for key in old if key not in new)
        yield from (f"the constraint {new[key]!r} is new" for key in new if key not in old)
        is_same_list = _comparable(self.constraints) == _comparable(other.constraints)
        if old.keys() == new.keys() and not is_same_list:
            yield "the constraints are in another order"
        new_cases = other.cases.keys() - self.cases.keys()
        for key, noun in (("cases", "case"), ("formulas", "formula"), ("data", "data")):
            was, now = before.get(key, {}), after.get(key, {})
            for name in was | now:
                if key != "data" and (name not in was or name not in now):
                    yield f"the {noun} {name!r} is {'new' if name in now else 'gone'}"
                elif name not in was and other.cases.split(name)[0] in new_cases:
                    continue
                elif _comparable(was.get(name)) != _comparable(now.get(name)):
                    yield f"the {noun} {name!r} has changed"
        if self.cases.keys() == other.cases.keys() and list(self.cases) != list(other.cases):
            yield "the cases are in another order"


def _comparable(value: Any) -> Any:
    """Equal for what differs only in blanks, or in gaps at its end."""
    if isinstance(value, Mapping):
        return {key: _comparable(item) for key, item in value.items()}
    if isinstance(value, list):
        items = [_comparable(item) for item in value]
        while items and items[-1] is None:
            items.pop()
        return items
    return "".join(value.split()) if isinstance(value, str) else value if value == value else None


def _one_number(objective: Expression, values: Values) -> Any:
    result = objective(values)
    if result.ndim == 2 and len(result) != 1:
        raise OutputError(
            f"the objective {quoted(objective.text)} is an array of {len(result)}, and must be "
            f"one number, such as {quoted(f'sum(({objective.text})**2)')}"
        )
    return result[0] if result.ndim == 2 else result


def _texts(name: str, given: Any) -> list[str]:
    is_several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    texts = list(given) if is_several else [given]
    for text in texts:
        if not isinstance(text, str):
            example = "'mass'" if name == "objective" else "['stress <= 160']"
            raise TypeError(f"{name} must be text, such as {example}, not {text!r:.80}")
    if len(texts) > MAX_CONSTRAINTS:
        raise ValueError(f"{name} has over {MAX_CONSTRAINTS:,} entries; compare arrays instead")
    return sorted(texts) if isinstance(given, set | frozenset) else [str(text) for text in texts]


def _directions(maximize: Any, count: int) -> list[bool]:
    is_several = isinstance(maximize, list | tuple) or np.ndim(maximize) == 1
    directions = list(maximize) if is_several else [maximize] * count
    if len(directions) != count:
        raise ValueError(f"maximize has {len(directions)} entries, but the objectives are {count}")
    for direction in directions:
        if not isinstance(direction, numbers.Real | np.bool_) or direction not in (0, 1):
            raise ValueError(f"maximize must be True or False, not {direction!r}")
    return [bool(direction) for direction in directions]
