"""From the keywords of Optimizer to the parts of a new search."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from cuckoopt._base.numbers import Floats, real_number, whole_number
from cuckoopt._base.text import suggestion
from cuckoopt._base.warn import warn
from cuckoopt._core import Engine
from cuckoopt._goal import Goal
from cuckoopt._optimizer.variant import Method, Variant
from cuckoopt._space import Box
from cuckoopt._table import Table

MAX_BUDGET = 10**15
MAX_GUIDED_VARIABLES = 200
MAX_GUIDED_NESTS = 600
DESIGNS = ("sobol", "lhs", "grid")
MAX_DESIGN = 1_000_000
MAX_DESIGN_VARIABLES = 1000
MAX_DESIGN_NUMBERS = 30_000_000

_GUIDED_FRONT_BUDGET = 5000  # beyond it, breeding alone finds the front, and far faster
_GOAL_KEYWORDS = ("objective", "constraints", "data", "cases", "formulas")
_KEYWORDS = {*_GOAL_KEYWORDS, "noisy", "patience", "precision", "keep_trials", "surrogate"}


@dataclass
class Plan:
    """The settings that the engine does not hold. It checks them as a user or a file gives them."""

    surrogate: bool | None = None
    noisy: bool = False
    patience: int | None = None
    keep_trials: bool | None = None
    design: str | None = None
    """One of DESIGNS. The engine then only keeps count of the trials."""
    precision: float | None = None

    def __post_init__(self) -> None:
        self.surrogate = self.surrogate is not None and _flag("surrogate", self.surrogate)
        self.noisy = _flag("noisy", self.noisy)
        if self.patience is not None:
            self.patience = whole_number("patience", self.patience, 1, MAX_BUDGET)
        if self.keep_trials is not None:
            self.keep_trials = _flag("keep_trials", self.keep_trials)
        if self.design not in (None, *DESIGNS):
            raise ValueError(f"there is no plain design {self.design!r}")
        if (given := self.precision) is not None:
            self.precision = real_number("precision", given)
            if not 0 < self.precision < 1:
                raise ValueError(
                    f"precision must be a share between 0 and 1, such as 0.001, not {given!r}"
                )

    @property
    def reads_table(self) -> bool:
        """Whether the search itself needs the table, and not only the user."""
        return bool(self.surrogate or self.noisy or self.patience or self.precision)

    def new_table(self, goal: Goal, budget: int) -> Table:
        """By default it is kept wherever that is cheap beside the rest of the run."""
        size = budget * len(goal.space.names)
        if self.keep_trials is not None:
            kept = self.keep_trials
        elif goal.space.has_tolerances or self.design:
            kept = True
        elif goal.is_plain and not self.surrogate:
            kept = budget <= 100_000 and size <= 1_000_000
        else:
            kept = budget < 1_000_000 and size <= 30_000_000
        return Table(goal, kept=kept, noisy=self.noisy)


def new_engine(
    method: str | Method, box: Box, goal: Goal, plan: Plan, budget: Any, options: dict[str, Any]
) -> Engine:
    """`options` has the method's own, and any `seed`, `population` and `target`."""
    options = dict(options)
    seed = whole_number("seed", options.pop("seed", fresh_seed()), 0, 2**64 - 1)
    budget = whole_number("budget", budget, 1, MAX_BUDGET)
    if isinstance(options.get("history"), bool):
        warn(
            "history is how many points auto remembers so as not to repeat them, and True or False "
            "is ignored; every result is in `trials`"
        )
        del options["history"]
    if isinstance(strategies := options.get("strategies"), Iterable):
        options["strategies"] = _as_digits(strategies)
    if len(goal.objectives) > 1:
        _check_several_objectives(method, plan, options)
        if budget > _GUIDED_FRONT_BUDGET and not plan.design:
            options.setdefault("surrogate", 0)
    if goal.space.has_tolerances:
        _check_tolerances(goal, plan, options)
    if plan.design:
        _check_design(plan, box, budget, options)
    host = Variant.of(method) if isinstance(method, Method) else "cs" if plan.design else method
    given = {name: _option(name, value) for name, value in options.items()}
    try:
        engine = Engine.create(host, box.rows, budget, seed, given | {"maximize": goal.maximize[0]})
    except ValueError as error:
        raise _explained(error, method, options) from None
    is_large = len(box.rows) > MAX_GUIDED_VARIABLES and box.dim > MAX_GUIDED_VARIABLES
    if plan.precision and is_large:
        raise ValueError(f"precision takes at most {MAX_GUIDED_VARIABLES} variables; use patience")
    if plan.surrogate and (is_large or engine.settings()["population"] > MAX_GUIDED_NESTS):
        raise ValueError(
            f"the surrogate takes at most {MAX_GUIDED_VARIABLES} variables "
            f"and {MAX_GUIDED_NESTS} nests"
        )
    return engine


def fresh_seed() -> int:
    """48 bits survive JSON readers and spreadsheets, which keep 15 digits."""
    return int.from_bytes(os.urandom(6))


def read_starts(x0: Any, box: Box, goal: Goal) -> Floats:
    """The engine checks the bounds, but it knows neither steps nor constraints."""
    space, starts = box.space, box.space.points(x0).copy()
    if goal.known or not box.is_direct:
        box.check(starts)
    for j, grid in space.grids.items():
        nearest, rounding = grid.nearest(starts[:, j]), 1e-14 * np.abs(space.bounds[:, j]).max()
        for i in np.flatnonzero(np.abs(nearest - starts[:, j]) > rounding):
            raise ValueError(
                f"x0 has {space.names[j]!r} at {starts[i, j]}, between the steps of "
                f"{space.variables[j]}; the nearest is {nearest[i]}"
            )
    for limit in goal.known:
        with np.errstate(all="ignore"):
            excesses = np.atleast_2d(limit.excess(goal.inputs(starts))).max(axis=0)
        for i in np.flatnonzero(~(excesses <= 0))[:1]:
            raise ValueError(
                f"x0 breaks the constraint {limit.text!r} by {excesses[i]:.2g} at "
                f"{space.params(starts[i])}; to learn from such a design, evaluate it yourself "
                "and give it to an Optimizer's add()"
            )
    return starts


def _check_design(plan: Plan, box: Box, budget: int, options: dict[str, Any]) -> None:
    for_searches = [name for name in ("surrogate", "precision") if getattr(plan, name)]
    for name in sorted(options.keys() - {"target"}) + for_searches:
        hint = suggestion(name, _KEYWORDS - {name}, 0.75)
        raise ValueError(f"{plan.design} is a plain design, and has no option {name!r}{hint}")
    count = len(box.rows)
    if budget > MAX_DESIGN or count > MAX_DESIGN_VARIABLES or budget * count > MAX_DESIGN_NUMBERS:
        raise ValueError(
            f"a plain design has at most {MAX_DESIGN:,} trials and {MAX_DESIGN_VARIABLES:,} "
            f"variables, and their product is at most {MAX_DESIGN_NUMBERS:,}"
        )


def _as_digits(strategies: Iterable[Any]) -> int:
    """The engine takes MSACS's strategies (1, 2, 5) as 125."""
    digits = [str(strategy) for strategy in islice(strategies, 6)]
    if not digits or len(digits) != len({*digits} & {*"12345"}):
        raise ValueError(
            f"strategies must be different numbers from 1 to 5, not {strategies!r:.80}"
        )
    return int("".join(digits))


def _check_several_objectives(method: str | Method, plan: Plan, options: dict[str, Any]) -> None:
    name = method if isinstance(method, str) else type(method).__name__
    if isinstance(method, Method) or name.casefold() in ("cs", "gfcs", "msscs", "msacs"):
        raise ValueError(f"{name} is a method for one objective; for several, use 'auto'")
    if "target" in options:
        raise ValueError("target is for one objective; with several, give a constraint or patience")
    if plan.precision:
        raise ValueError("precision is for one objective; with several, use patience")
    if plan.noisy:
        raise ValueError("noisy is for one objective; with several, average repeated runs yourself")


def _check_tolerances(goal: Goal, plan: Plan, options: dict[str, Any]) -> None:
    if len(goal.objectives) > 1:
        raise ValueError("tolerances are for one objective; give the others as constraints")
    if "target" in options:
        raise ValueError("target would stop before the tolerances are confirmed; use patience")
    if plan.keep_trials is False:
        raise ValueError("tolerances are confirmed by the table of trials: leave keep_trials out")
    if len(goal.space.names) > MAX_GUIDED_VARIABLES:
        raise ValueError(f"with tolerances there may be at most {MAX_GUIDED_VARIABLES} variables")


def _flag(name: str, given: Any) -> bool:
    if real_number(name, given) not in (0, 1):
        raise ValueError(f"{name} must be True or False, not {given!r}")
    return bool(given)


def _option(name: str, value: object) -> float | str:
    """What is no number goes on as NaN, so that the engine checks its name first."""
    try:
        return value if isinstance(value, str) else real_number(name, value)
    except TypeError:
        return math.nan


def _explained(error: ValueError, method: str | Method, options: dict[str, Any]) -> Exception:
    if str(error).startswith("unknown method"):
        return ValueError(f"{error}; the plain designs are {', '.join(DESIGNS)}")
    for name, value in options.items():
        if str(error).startswith(f"unknown option '{name}'"):
            message = str(error).replace("; python takes", f"; {type(method).__name__} takes")
            return ValueError(f"{message}{suggestion(name, _KEYWORDS, 0.75)}")
        if str(error).startswith(f"{name} must") and not isinstance(value, str):
            real_number(name, value)
    return error
