"""A goal: the objectives and the constraints, over the parameters and outputs of a space."""

import numbers
from collections.abc import Collection, Iterable, Mapping, Set
from functools import cached_property
from typing import Any, Self

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._base.text import suggestion
from cuckoopt._goal.cases import read_cases
from cuckoopt._goal.expression import Expression, Values
from cuckoopt._goal.formulas import Formulas
from cuckoopt._goal.limits import Limit, read_limits, resolved
from cuckoopt._goal.outputs import VALUE, OutputError, Outputs, to_plain
from cuckoopt._goal.results import flat_outputs
from cuckoopt._goal.scope import Scope
from cuckoopt._goal.syntax import PI, Node, parse_one, quoted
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
        self.space = space
        self.maximize = _directions(maximize, len(texts))
        self.signs = np.where(self.maximize, -1.0, 1.0)
        self.constraints = _texts("constraints", () if constraints is None else constraints)
        self.cases = read_cases(cases)
        self.scope = scope = Scope(space, data, self.cases, formulas)
        self.data, self.constants = scope.data, scope.constants
        self.formulas = Formulas(scope)
        self.objectives = [self.expression(text) for text in texts]
        limits = [limit for text in self.constraints for limit in read_limits(text, scope)]

        is_shadowed = texts == [VALUE] and (VALUE in space.names or VALUE in space.vectors)
        if is_shadowed and self.needs_objective:
            if self.cases or any(VALUE in limit.names for limit in limits):
                raise ValueError("'value' is both a parameter and the objective: rename one")
            self.objectives = [Expression(VALUE)]
        if not self.needs_objective:
            self.objectives = [Expression(VALUE, Node("optional", detail=VALUE))]
        self._parts = [*self.objectives, *(limit.difference for limit in limits)]
        used = dict.fromkeys(name for part in self._parts for name in part.names)
        self.parameters = [n for n in space.names if n in used and not (is_shadowed and n == VALUE)]
        given = {*self.parameters, *self.constants}
        self.output_names = tuple(name for name in used if name not in given)
        self.needed = frozenset(self.output_names)
        self.read_names = (*self.output_names, *(() if self.needs_objective else [VALUE]))
        self.limits = [limit for limit in limits if not given.issuperset(limit.names)]
        for limit in self.limits:
            self._refuse_equality(limit)
        self._try_without_outputs(given)
        self.known = [self._checked(limit) for limit in limits if given.issuperset(limit.names)]
        has_more = limits or self.cases or self.formulas or VALUE in self.data
        self.is_plain = texts == [VALUE] and not has_more
        """Whether it asks no more than one value, as the engine does by itself."""

    def expression(self, text: str) -> Expression:
        """One that knows this goal's formulas, cases and vectors."""
        return resolved(parse_one(text), self.scope)

    def inputs(self, x: Floats) -> dict[str, Any]:
        """The constants, and the parameters of one point or of rows of points, for expressions."""
        return self.constants | self.space.numbers(x, self.parameters)

    def off_equalities(self, x: Floats) -> Floats:
        """For each row of points, by how much it misses the equalities, in all."""
        equalities = [limit for limit in self.known if limit.slack is not None]
        inputs = self.inputs(x) if equalities else {}
        excesses = np.vstack([np.zeros(len(x)), *(limit.excess(inputs) for limit in equalities)])
        total: Floats = excesses.clip(0).sum(axis=0)
        return total

    def objective_values(self, values: Values) -> list[Any]:
        return [_one_number(objective, values) for objective in self.objectives]

    def fault(self, values: Values) -> str | None:
        """Why the goal can't be worked out for a trial that has every output."""
        try:
            self.objective_values(values)
        except OutputError as error:
            return str(error)
        return next(filter(None, (part.fault(values) for part in self._parts)), None)

    # One design in several cases

    def fields(self, x: Floats, case: str | None = None) -> dict[str, Any]:
        """All that one run may be given: parameters, its case's values, and some formulas."""
        fields = self.space.scalars(x)
        fields |= {
            n: [fields[e] for e in self.space.names[at]] for n, at in self.space.vectors.items()
        }
        return fields | ({} if case is None else self.cases[case]) | self.formulas.fields(x, case)

    @property
    def field_names(self) -> list[str]:
        return list(self.fields(self.space.bounds[0], next(iter(self.cases), None)))

    def run_outputs(self, case: str | None = None) -> tuple[str, ...]:
        """The outputs that the goal needs of one run."""
        return self._outputs_by_case.get(case, ())

    @cached_property
    def _outputs_by_case(self) -> dict[str | None, tuple[str, ...]]:
        found: dict[str | None, tuple[str, ...]] = {}
        for case, name in map(self.cases.split, self.output_names):
            found[case] = (*found.get(case, ()), name)
        return found

    def flat(self, by_case: Any) -> Outputs:
        """One design's results in its cases, as outputs with names such as `lift.sag`."""
        return flat_outputs(by_case, self.cases, self.run_outputs(next(iter(self.cases))))

    def governing_case(self, limit: Limit, values: Values) -> str | None:
        """The case that gives one trial its worst value. A mean over the cases has none."""
        excess = limit.difference.as_it_is(values)
        if not self.cases or np.isnan(excess).any():
            return None
        named = {self.cases.split(name)[0] for name in limit.names} - {None}
        if len(named) < 2:
            return next(iter(named), None)
        if limit.difference.tree.kind != "cases" and np.shape(excess) == (len(self.cases), 1):
            return list(self.cases)[int(excess.argmax())]  # against data with a bound for each case
        alone = {c: limit.in_case(self.scope, c).as_it_is(values).max() for c in self.cases}
        governing = [case for case, worst in alone.items() if worst == excess.max()]
        return governing[0] if 0 < len(governing) < len(alone) else None

    # Checks

    def check_names(self, received: Collection[str]) -> None:
        """Refuse results that lack an output which the goal needs."""
        names = dict.fromkeys(self.cases.split(name)[1] for name in received)
        for needed in self.output_names:
            if (name := self.cases.split(needed)[1]) not in names:
                text = next(part.text for part in self._parts if needed in part.names)
                listed = ", ".join(map(repr, list(names)[:50]))
                hint = suggestion(name, [*names, *self.scope.roles])
                raise OutputError(
                    f"{quoted(text)} needs the output {name!r}, which no result has had: the "
                    f"names received are {listed}"
                    + (hint or "; give None for an output that a trial could not compute")
                )

    def describe(self) -> dict[str, Any]:
        """The arguments that make this goal, ready for JSON."""
        texts, is_single = [part.text for part in self.objectives], len(self.objectives) == 1
        optional = {
            "cases": self.cases.describe(),
            "formulas": self.scope.formulas,
        }
        return {
            "objective": (texts[0] if is_single else texts) if self.needs_objective else None,
            "constraints": self.constraints,
            "maximize": self.maximize[0] if is_single else self.maximize,
            "data": {name: to_plain(value) for name, value in self.data.items()},
            **{key: table for key, table in optional.items() if table},
        }

    def difference(self, other: Self) -> str | None:
        """How `other` differs from this goal, in words, or None if it does not."""
        before, after = self.describe(), other.describe()
        for key in ("objective", "constraints", "maximize"):
            if "".join(str(before[key]).split()) != "".join(str(after[key]).split()):
                return f"{key} was {before[key]!r}, and now is {after[key]!r}"
        for key, noun in (("cases", "case"), ("formulas", "formula"), ("data", "data")):
            was, now = before.get(key, {}), after.get(key, {})
            for name in was | now:
                if key != "data" and (name not in was or name not in now):
                    return f"the {noun} {name!r} is {'new' if name in now else 'gone'}"
                if _comparable(was.get(name)) != _comparable(now.get(name)):
                    return f"the {noun} {name!r} has changed"
        return None if list(self.cases) == list(other.cases) else "the cases are in another order"

    def _try_without_outputs(self, given: Set[str]) -> None:
        """Find now the faults that no result could mend, such as an index on a parameter."""
        values = self.inputs(self.space.bounds[0])  # which refuses choices that are not numbers
        has_own_pi = "pi" in self.scope.roles
        with np.errstate(all="ignore"):
            for part in self._parts:
                if has_own_pi and any(node is PI for node in part.tree.walk()):
                    raise ValueError(
                        f"in {quoted(part.text)}, pi is 3.14...: write `pi`, with the backticks, "
                        "for the name, or write the number out"
                    )
                for node in part.tree.branches_within(given):
                    Expression(part.text, node).check(values)
            for objective in self.objectives if self.needs_objective else ():
                if self.constants.keys() >= set(objective.names):
                    raise ValueError(
                        f"the objective {quoted(objective.text)} names no parameter or output"
                    )
                if objective.tree.kind == "cases" and len(self.cases) > 1:
                    text = objective.text
                    raise ValueError(
                        f"the objective {quoted(text)} has a value in each of the "
                        f"{len(self.cases)} cases, and must be one number, such as "
                        + quoted(f"max({text})")
                    )
                if given >= set(objective.names):
                    _one_number(objective, values)

    def _refuse_equality(self, limit: Limit) -> None:
        if limit.slack is not None:
            output = next(name for name in limit.names if name in self.output_names)
            band = f"abs({limit.left.text} - ({limit.right.text})) <= 1e-4"
            raise ValueError(
                f"{quoted(limit.text)} has == with {output!r}, which is no parameter, and an "
                f"output is never hit exactly: give a band, such as {quoted(band)}"
                + suggestion(output, self.space.names)
            )

    def _checked(self, limit: Limit) -> Limit:
        """A known constraint, with the slack that it needs if it is an equality."""
        if not set(limit.names) & set(self.parameters):
            raise ValueError(f"the constraint {quoted(limit.text)} names no parameter or output")
        if limit.slack is None:
            return limit
        if not limit.difference.is_linear(self.parameters):
            raise ValueError(
                f"{quoted(limit.text)} has ==, which only a linear constraint may: give a band "
                "with <= and >=, or compute one of its parameters from the others"
            )
        with np.errstate(all="ignore"):
            return limit.with_slack(self.scope)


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
