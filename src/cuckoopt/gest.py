"""cuckoopt as a generator of the gest-api standard, for libEnsemble, Xopt and Optimas."""

import math
import numbers
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from cuckoopt._base.extras import require
from cuckoopt._base.numbers import joint_violation, result_vector, whole_number
from cuckoopt._base.text import within
from cuckoopt._optimizer import MAX_BUDGET, Optimizer, search_of
from cuckoopt._running.objective import takes_each_constraint
from cuckoopt._space import Choice, Integer, Real, Variable

if TYPE_CHECKING:
    import gest_api
    from gest_api import vocs as gest
else:
    gest_api = require("gest_api", "gest")
    gest = require("gest_api.vocs", "gest")

__all__ = ["Generator"]

_MEANINGFUL_NAMES = ("violation", "constraint", "constraints")


class Generator(gest_api.Generator):  # type: ignore[misc]
    """Suggests points for a VOCS with up to five objectives, and any constraints and constants.

    Args:
        budget: How many points it may suggest in all.
        **options: `method`, `seed` and the other keywords of Optimizer. Any `constraints`, such
            as "depth <= 4 * width", hold beside those of the VOCS.

    Attributes:
        optimizer: The Optimizer underneath, for its `result` and its `trials`.
    """

    returns_id = True

    def __init__(self, vocs: gest.VOCS, *, budget: float, **options: Any) -> None:
        super().__init__(vocs)
        if "maximize" in options or "objective" in options:
            raise TypeError("the VOCS sets each objective and its direction, such as 'MAXIMIZE'")
        self.vocs = vocs
        if takes_each_constraint(options) or len(vocs.objectives) > 1 or "constraints" in options:
            options |= _goal(vocs, options.get("constraints", ()))
        self.optimizer = Optimizer(
            {name: _variable(name, variable) for name, variable in vocs.variables.items()},
            budget=budget,
            maximize=[isinstance(aim, gest.MaximizeObjective) for aim in vocs.objectives.values()],
            **options,
        )

    def _validate_vocs(self, vocs: gest.VOCS) -> None:
        if not isinstance(vocs, gest.VOCS):
            raise TypeError(f"vocs must be a gest_api.vocs.VOCS, not {vocs!r:.80}")
        if not vocs.objectives:
            raise ValueError("cuckoopt needs at least one objective")
        for name, objective in vocs.objectives.items():
            if not isinstance(objective, gest.MinimizeObjective | gest.MaximizeObjective):
                raise ValueError(f"objective {name!r} must be 'MINIMIZE' or 'MAXIMIZE'")
        for name, field in [*vocs.variables.items(), *vocs.objectives.items()]:
            if isinstance(field, gest.ContextualVariable):
                raise ValueError(f"cuckoopt can't condition on the contextual variable {name!r}")
            if isinstance(field.dtype, tuple) or np.dtype(field.dtype).shape:
                raise ValueError(f"{name!r} must be a scalar, not have dtype {field.dtype}")
        for name, constraint in vocs.constraints.items():
            _limits(name, constraint)

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Return exactly `num_points` points, or without it the rest of the current pass."""
        optimizer = self.optimizer
        if num_points is not None:
            num_points = whole_number("num_points", num_points, 0, MAX_BUDGET)
            left = optimizer.budget - optimizer.result.nfev - len(optimizer.pending)
            if num_points > (0 if optimizer.done else left):
                why = optimizer.result.message if optimizer.done else f"the budget has {left} left"
                raise ValueError(f"can't suggest {num_points} more points: {why}")
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        return [trial.params | constants | {"_id": trial.id} for trial in optimizer.ask(num_points)]

    def ingest(self, results: Iterable[Mapping[str, Any]]) -> None:
        """Take results in any order. Those without `_id` come from elsewhere, and cost no budget.

        If one of them is refused, none is taken.
        """
        own: list[Mapping[str, Any]] = []
        foreign: list[Mapping[str, Any]] = []
        for result in results:
            trial_id = result.get("_id")
            # A data frame fills the column with NaN where there was no id.
            (foreign if trial_id is None or trial_id != trial_id else own).append(result)
        ids = [_trial_id(result["_id"]) for result in own]
        points = search_of(self.optimizer).space.points(
            [{name: _field(result, name) for name in self.vocs.variables} for result in foreign]
        )
        told, added = self._outcomes(own), self._outcomes(foreign)
        if own:
            self.optimizer.tell(ids, *told)
        if foreign:
            self.optimizer.add(points, *added)

    def add_data(self, data: Any) -> None:
        """Learn from a data frame of earlier results, as `Xopt(data=...)` asks.

        Their ids are another run's, unless they are those of pending trials at the same points.
        """
        pending = {trial.id: trial.params for trial in self.optimizer.pending}
        results = [] if data is None else data.to_dict("records")
        for result in results:
            asked = pending.get(result.get("_id"))
            if asked is None or any(result.get(name) != asked[name] for name in asked):
                result.pop("_id", None)
        self.ingest(results)

    def _outcomes(self, results: list[Mapping[str, Any]]) -> tuple[Any, ...]:
        """The arguments of `tell` or `add`: outputs by name, or values and joint violations."""
        vocs = self.vocs
        outputs = [
            {name: _numbers(result, name, vocs) for name in (*vocs.objectives, *vocs.constraints)}
            for result in results
        ]
        if search_of(self.optimizer).goal.is_plain:
            (objective,) = vocs.objectives
            return [each[objective] for each in outputs], list(map(self._violation, outputs))
        return ([{_alias(name, vocs): each[name] for name in each} for each in outputs],)

    def _violation(self, outputs: Mapping[str, Any]) -> float:
        excesses = []
        for name, constraint in self.vocs.constraints.items():
            low, high = _limits(name, constraint)
            for y in np.ravel(outputs[name]).tolist():
                if math.isnan(y):
                    return math.nan
                excess = float(np.fmax(low - y, y - high))  # one is NaN if y is infinite
                excesses.append(min(0, excess) if constraint.check(y) else max(math.ulp(0), excess))
        return joint_violation(excesses)


def _goal(vocs: gest.VOCS, more_constraints: str | Iterable[str]) -> dict[str, list[str]]:
    constraints = [more_constraints] if isinstance(more_constraints, str) else [*more_constraints]
    for name, constraint in vocs.constraints.items():
        low, high = _limits(name, constraint)
        if not isinstance(constraint, gest.BoundsConstraint):  # the others are strict
            low, high = math.nextafter(low, math.inf), math.nextafter(high, -math.inf)
        constraints += [
            f"`{_alias(name, vocs)}` {sign} {float(limit)!r}"
            for sign, limit in ((">=", low), ("<=", high))
            if abs(limit) < sys.float_info.max
        ]
    objectives = [_alias(name, vocs) for name in vocs.objectives]
    quoted = [name if name.isidentifier() and name != "pi" else f"`{name}`" for name in objectives]
    return {"objective": quoted, "constraints": constraints}


def _alias(name: str, vocs: gest.VOCS) -> str:
    """An output's name in the table. It differs where the goal would misread the VOCS's."""
    if name in vocs.variables or name.casefold() in _MEANINGFUL_NAMES or "`" in name:
        return name.replace("`", "'") + " (output)"
    return name


def _variable(name: str, variable: Any) -> Variable:
    with within(f"variable {name!r}: "):
        if isinstance(variable, gest.DiscreteVariable):
            return Choice(sorted(variable.values, key=_rank))
        if not isinstance(variable, gest.ContinuousVariable):
            raise ValueError("it needs a domain or a set of values")
        real = Real(*variable.domain)
        if np.dtype(variable.dtype).kind in "iu":
            return Integer(math.ceil(real.low), math.floor(real.high))
        return real


def _rank(value: Any) -> tuple[int, Any]:
    """An order that is the same in every process, and keeps near numbers near."""
    return (0, value) if isinstance(value, numbers.Real) else (1, repr(value))


def _limits(name: str, constraint: Any) -> tuple[float, float]:
    if isinstance(constraint, gest.LessThanConstraint):
        return -math.inf, constraint.value
    if isinstance(constraint, gest.GreaterThanConstraint):
        return constraint.value, math.inf
    if isinstance(constraint, gest.BoundsConstraint):
        return constraint.range[0], constraint.range[1]
    raise ValueError(f"constraint {name!r} must be 'LESS_THAN', 'GREATER_THAN' or 'BOUNDS'")


def _numbers(result: Mapping[str, Any], name: str, vocs: gest.VOCS) -> Any:
    vector = result_vector(f"values of {name!r}", _field(result, name))
    if len(vector) != 1 and name in vocs.objectives:
        raise ValueError(f"objective {name!r} must be one number, not {vector}")
    return float(vector[0]) if len(vector) == 1 else vector


def _field(result: Mapping[str, Any], name: str) -> Any:
    if name not in result:
        if result.get("xopt_error") is True:  # Xopt has no outputs for an evaluation that raised
            return None
        raise ValueError(f"a result lacks {name!r}; it has {list(result)}")
    return result[name]


def _trial_id(given: Any) -> int:
    try:
        return whole_number("_id", given, 0, 2**63 - 1)
    except (TypeError, ValueError):
        raise ValueError(f"_id {given!r} is unknown: it was never suggested") from None
