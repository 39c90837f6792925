"""A goal: the objectives and the constraints, over the parameters and outputs of a space."""

import math
import numbers
from collections.abc import Collection, Iterable, Mapping, Set
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._base.text import suggestion
from cuckoopt._goal.expression import Expression, Values
from cuckoopt._goal.outputs import OutputError, read_results
from cuckoopt._goal.syntax import PI, Node, parse, quoted
from cuckoopt._space import Real, Space

MAX_OBJECTIVES = 5
MAX_CONSTRAINTS = 10_000
VALUE = "value"
VIOLATION = "violation"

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
    slack: Any = None
    shares: tuple[tuple[str, Any], ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return self.difference.names

    def excess(self, values: Values) -> Any:
        """At most 0 where it holds."""
        difference = self.difference(values)
        if self.slack is None:
            return difference
        return abs(difference) - sum((s * values[name] for name, s in self.shares), self.slack)


class Goal:
    """In an expression a name is a parameter, else one of `data`, else an output.

    `known` are the constraints that name no output, and `limits` are the others.
    """

    def __init__(
        self,
        space: Space,
        objective: str | Iterable[str] = VALUE,
        constraints: str | Iterable[str] | None = (),
        maximize: Any = False,
        data: Any = None,
    ) -> None:
        self.space = space
        self.objectives = [Expression(text) for text in _texts("objective", objective)]
        if not 1 <= len(self.objectives) <= MAX_OBJECTIVES:
            raise ValueError(f"give 1 to {MAX_OBJECTIVES} objectives, not {len(self.objectives)}")
        self.maximize = _directions(maximize, len(self.objectives))
        self.signs = np.where(self.maximize, -1.0, 1.0)
        self.constraints = _texts("constraints", () if constraints is None else constraints)
        self.data = _data(data, space)
        self.constants = {name: as_values(value) for name, value in self.data.items()}

        limits = [limit for text in self.constraints for limit in _limits(text)]
        self._parts = [*self.objectives, *(limit.difference for limit in limits)]
        used = dict.fromkeys(name for part in self._parts for name in part.names)
        has_default_objective = [part.text for part in self.objectives] == [VALUE]
        if has_default_objective and VALUE in space.names:
            if any(VALUE in limit.names for limit in limits):
                raise ValueError("'value' is both a parameter and the objective: rename one")
            self.parameters = [n for n in space.names if n in used and n != VALUE]
        else:
            self.parameters = [name for name in space.names if name in used]
        given = {*self.parameters, *self.data}
        self.output_names = tuple(name for name in used if name not in given)
        self.limits = [limit for limit in limits if not given.issuperset(limit.names)]
        for limit in self.limits:
            self._refuse_equality(limit)
        self._try_without_outputs(given)
        self.known = [self._checked(limit) for limit in limits if given.issuperset(limit.names)]
        self.is_plain = has_default_objective and not limits and VALUE not in self.data
        """Whether it asks no more than one value, as the engine does by itself."""

    def inputs(self, x: Floats) -> dict[str, Any]:
        """The data, and the parameters of one point or of rows of points, for expressions."""
        return self.constants | self.space.numbers(x, self.parameters)

    def objective_values(self, values: Values) -> list[Any]:
        return [_one_number(objective, values) for objective in self.objectives]

    def check_names(self, received: Collection[str]) -> None:
        """Refuse results that lack an output which the goal needs."""
        for name in self.output_names:
            if name not in received:
                text = next(part.text for part in self._parts if name in part.names)
                listed = ", ".join(map(repr, list(received)[:50]))
                hint = suggestion(name, [*received, *self.space.names, *self.data])
                raise OutputError(
                    f"{quoted(text)} needs the output {name!r}, which no result has had: the "
                    f"names received are {listed}"
                    + (hint or "; give None for an output that a trial could not compute")
                )

    def describe(self) -> dict[str, Any]:
        """The arguments that make this goal, ready for JSON."""
        texts, is_single = [part.text for part in self.objectives], len(self.objectives) == 1
        return {
            "objective": texts[0] if is_single else texts,
            "constraints": self.constraints,
            "maximize": self.maximize[0] if is_single else self.maximize,
            "data": {name: np.asarray(value).tolist() for name, value in self.data.items()},
        }

    def difference(self, other: Self) -> str | None:
        """How `other` differs from this goal, in words, or None if it does not."""
        before, after = self.describe(), other.describe()
        for key in ("objective", "constraints", "maximize"):
            if "".join(str(before[key]).split()) != "".join(str(after[key]).split()):
                return f"{key} was {before[key]!r}, and now is {after[key]!r}"
        for name in self.data | other.data:
            if repr(before["data"].get(name)) != repr(after["data"].get(name)):
                return f"the data {name!r} has changed"
        return None

    def _try_without_outputs(self, given: Set[str]) -> None:
        """Find now the faults that no result could mend, such as an index on a parameter."""
        values = self.inputs(self.space.bounds[0])  # which refuses choices that are not numbers
        with np.errstate(all="ignore"):
            for part in self._parts:
                if "pi" in (*self.space.names, *self.data) and any(
                    n is PI for n in part.tree.walk()
                ):
                    raise ValueError(
                        f"in {quoted(part.text)}, pi is 3.14...: write `pi`, with the backticks, "
                        "for the name, or write the number out"
                    )
                for node in part.tree.branches_within(given):
                    Expression(part.text, node)(values)
            for objective in self.objectives:
                if self.data.keys() >= set(objective.names):
                    raise ValueError(
                        f"the objective {quoted(objective.text)} names no parameter or output"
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
            return self._with_slack(limit)

    def _with_slack(self, equality: Limit) -> Limit:
        """Whole numbers and steps get only what rounding needs, so they meet it exactly."""
        space = self.space
        lows, highs = (self.inputs(corner) for corner in space.bounds)
        origin = lows | dict.fromkeys(self.parameters, np.float64(0))
        offset = equality.difference(origin)
        slack, shares = _ROUNDING * abs(offset), []
        for name in (name for name in equality.names if name not in self.data):
            variable, size = (
                space.variables[space.positions[name]],
                abs(lows[name]) + abs(highs[name]),
            )
            weight = abs(equality.difference(origin | {name: size or np.float64(1)}) - offset) / (
                size or 1
            )
            if not isinstance(variable, Real) or variable.step is not None:
                slack = slack + weight * _ROUNDING * size
            elif variable.log:
                shares.append((name, weight * _EQUALITY_SLACK))
            else:
                span = highs[name] - lows[name]
                slack = slack + weight * (_EQUALITY_SLACK * span + _ROUNDING * size)
        return equality._replace(slack=slack, shares=tuple(shares))


def as_values(value: Any) -> Any:
    """One trial's number or array, in the shape that expressions take."""
    return value[:, None] if type(value) is np.ndarray else np.float64(value)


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


def _data(given: Any, space: Space) -> dict[str, Any]:
    if given is None:
        return {}
    if not hasattr(given, "items"):
        raise TypeError(f"data must be a dict from names to numbers or arrays, not {given!r:.80}")
    (data,) = read_results(dict(given.items()), 1, is_single=True)
    for name, value in data.items():
        if name in space.names:
            raise ValueError(f"{name!r} is both a parameter and data: rename one")
        if isinstance(value, str) or not np.isfinite(value).all():
            raise ValueError(f"the data {name!r} must be finite numbers, not {value!r:.80}")
    return data


def _limits(text: str) -> list[Limit]:
    sides, comparisons = parse(text)
    if not comparisons:
        example = f"{text.strip()} <= 0"
        raise ValueError(f"{quoted(text)} compares nothing: write, say, {quoted(example)}")
    limits = []
    for (a, b), comparison in zip(pairwise(sides), comparisons, strict=True):
        part = f"{a.text} {comparison} {b.text}"
        left, right = (b, a) if comparison == ">=" else (a, b)
        difference = Expression(part, Node("+", (left.tree, right.tree), "+-"))
        slack = math.nan if comparison == "==" else None
        limits.append(Limit(part, Expression(*left), Expression(*right), difference, slack))
    return limits
