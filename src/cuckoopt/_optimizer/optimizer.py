"""The ask/tell optimizer."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from cuckoopt._base.files import FilePath
from cuckoopt._base.frames import is_frame
from cuckoopt._base.text import within
from cuckoopt._goal import VALUE, Case, Goal
from cuckoopt._optimizer.batch import Which
from cuckoopt._optimizer.handle import Handle
from cuckoopt._optimizer.plan import DESIGNS, Plan, new_engine, read_starts
from cuckoopt._optimizer.saving import checkpoint
from cuckoopt._optimizer.search import Search
from cuckoopt._optimizer.state import SearchState
from cuckoopt._optimizer.telling.log import Logger
from cuckoopt._optimizer.trials import rows_of
from cuckoopt._optimizer.variant import Method
from cuckoopt._space import Box, Space, Variable, is_maximized, parse_space

_IN_THE_TABLE: Any = object()
DEFAULT_METHOD = "auto"


class Optimizer(Handle):
    """A search that the caller drives: `ask` for points, evaluate them anywhere, `tell` the values.

    Any thread may call it. A call that is refused changes nothing.

    Args:
        space: (low, high) pairs, a (D, 2) array, an object with `lb` and `ub`, a problem that
            carries its bounds, or a dict from names to a pair, a Real, an Integer or a Choice.
        budget: How many evaluations the run may use.
        method: "auto", "cs", "gfcs", "msscs" or "msacs", in any letter case, or a Method. Or
            "sobol", "lhs" or "grid", for a plain design of experiments, which needs no objective.
        seed: From 0 to 2**64 - 1. Without it a fresh one is drawn, which `result.seed` gives.
        population: The number of nests. The method sets the default.
        maximize: Seek the largest value. The default is to minimise, unless `space` is a problem
            that says otherwise. With several objectives it may be a list.
        target: The run is done once a feasible value is this good.
        x0: A point, or several, to ask first.
        objective: An expression over the outputs and the parameters, such as "sum(residual**2)",
            or for "auto" a list of up to five. A bare number is the output `value`.
        constraints: Comparisons such as "stress <= 160". No trial breaks one that names only
            parameters, and only such a one may have `==`.
        data: Numbers and arrays by name, such as measurements, for the expressions. NaN in an
            array is a gap, and is left out. With cases, an entry may be a dict by case.
        cases: Load cases, each of which every design must be run in: dicts of values by the
            case's name, or lists of values by name, for every combination. An output's name then
            means its values in all cases, and `lift.sag` is one case's.
        formulas: Named expressions and constants, which are worked out for each case.
        noisy: Whether one point can give different values. The result is then an estimate.
        patience: The run is done after this many evaluations without an improvement.
        precision: The run is done once no gain above this share of the objective is expected.
        surrogate: Whether models of the outputs guide the search. By default they guide "auto" at
            small budgets, and never a published method.
        keep_trials: Whether to keep the table `trials`. By default it is kept where that is cheap.
        logger: A `cuckoopt.ioh.Logger`. Checkpoints and copies do not keep it.
        **options: The method's own, which CS, GFCS, MSSCS and MSACS document. "auto" has
            `history`, the number of points that it must remember so as not to ask them again.
            The rest have `beta`, the exponent of Lévy steps, and `boundary`, which says what
            becomes of a coordinate beyond its bounds.
    """

    def __init__(
        self,
        space: Any,
        *,
        budget: float,
        method: str | Method = DEFAULT_METHOD,
        seed: int | None = None,
        population: int | None = None,
        maximize: bool | Sequence[bool] | None = None,
        target: float | None = None,
        x0: Any = None,
        objective: str | Sequence[str] = VALUE,
        constraints: str | Iterable[str] = (),
        data: Mapping[str, Any] | None = None,
        cases: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
        formulas: Mapping[str, str | float] | None = None,
        noisy: bool = False,
        patience: int | None = None,
        precision: float | None = None,
        surrogate: bool | None = None,
        keep_trials: bool | None = None,
        logger: Logger | None = None,
        **options: Any,
    ) -> None:
        if isinstance(method, Method):
            population = method.population if population is None else population
            options.setdefault("boundary", method.boundary)
        elif isinstance(method, type) and issubclass(method, Method):
            raise TypeError(f"method must be an instance, such as {method.__name__}(), not a class")
        elif not isinstance(method, str):
            raise TypeError(f"method must be a name such as 'msscs', or a Method, not {method!r}")
        name = method.casefold() if isinstance(method, str) else None
        is_auto, design = name == DEFAULT_METHOD, name if name in DESIGNS else None
        if objective is None and not design:
            raise TypeError("objective must be text, such as 'mass', not None")
        sought = None if design and objective == VALUE else objective
        maximize = is_maximized(space) if maximize is None else maximize
        goal = Goal(parse_space(space), sought, constraints, maximize, data, cases, formulas)
        plan = Plan(surrogate, noisy, patience, keep_trials, design, precision)
        box = Box(goal.space, sorts=bool(is_auto or plan.surrogate or design))
        chosen = {"seed": seed, "population": population, "target": target}
        chosen["surrogate"] = surrogate if is_auto else None
        options |= {key: value for key, value in chosen.items() if value is not None}
        engine = new_engine(method, box, goal, plan, budget, options)
        plan.surrogate = bool(engine.settings().get("surrogate", plan.surrogate))
        table = plan.new_table(goal, engine.budget)
        if x0 is not None:
            table.starts = read_starts(x0, box, goal)
            engine.start_from(box.to_engine(table.starts[: 0 if design else None]))
        given = {*options} if surrogate is None else {*options, "surrogate"}
        self._adopt(Search(SearchState(engine, box, table, plan, is_bare=True), given=given))
        self._search.attach(logger, space if callable(space) else None)

    # Were x keyword-only, CPython would take its slow way to call this: 5% of an ask and tell.
    def tell(
        self,
        which: Which,
        values: Any,
        violation: Any = None,
        x: Any = None,
        case: Case | str | None = None,
    ) -> None:
        """Report on any pending trials, in any order.

        Args:
            which: A Batch, a Trial, an id, or a sequence of Trials or ids.
            values: For each, a number or a dict of outputs by name. For several trials it may be
                a dict of columns or a data frame. None, NaN and infinities are failures.
                With cases, each trial has a dict of these by case, or a list in the cases' order.
            violation: One for each, feasible at or below 0. NaN is a failed evaluation.
            x: The points as they were really run, where they differ from those asked.
            case: The one case that the values are of. A trial stays pending until all are in.
        """
        if violation is None and x is None and case is None and self._shortcut.tell(which, values):
            return
        name = case.name if isinstance(case, Case) else case
        self._search.tell(which, values, violation, x=x, case=name)

    def add(self, x: Any, values: Any = _IN_THE_TABLE, violation: Any = None) -> None:
        """Take in points that were evaluated elsewhere. They cost no budget.

        `x` has rows, dicts or a data frame, and `values` is as for `tell`. Without `values`, `x`
        is a table of trials or a data frame that has the outputs too.
        """
        if values is not _IN_THE_TABLE:
            self._search.add(x, values, violation)
        elif is_frame(x) and violation is None:
            self._search.add_rows(rows_of(x, self._search.goal))
        else:
            raise TypeError("add() needs values, unless it is given only a table or a data frame")

    @property
    def cases(self) -> dict[str, Case]:
        """The values of each case, by its name."""
        return {name: Case(name, case) for name, case in self._search.goal.cases.items()}

    @property
    def space(self) -> dict[str, Variable] | list[Variable]:
        """The variables, by name if they were given so. Another Optimizer takes them."""
        return self._search.space.as_given()

    def save(self, path: FilePath) -> None:
        """Write an exact checkpoint, pending trials included, for `cuckoopt.load`."""
        self._search.save(path)

    def __repr__(self) -> str:
        settings = self._search.settings()
        return (
            f"<cuckoopt {settings['method']} optimizer: {len(self._search.space.names)} variables, "
            f"{self.result.nfev} of {settings['budget']} evaluations>"
        )

    def __getstate__(self) -> tuple[Any, ...]:
        """Pickles outlive releases, so this only ever grows at its end."""
        space, variant = self._state.space, self._state.variant
        with self._lock:
            data = checkpoint.encode(self._state, self._steering.memory(), portable=False)
            method = (variant.pickled(),) if variant else ()
        return data, space.variables, space.given_names, space.problem, *method

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._adopt(Search.from_bytes(state[0], Space(*state[1:4]), *state[4:]))

    def _adopt(self, search: Search) -> None:
        super().__init__(search._state, search._steering)
        self._search = search


def search_of(optimizer: Optimizer) -> Search:
    """What the package's own loops, studies and adapters use of an optimizer."""
    return optimizer._search


def load(
    path: FilePath, *, logger: Logger | None = None, method: Method | None = None
) -> Optimizer:
    """Open a checkpoint that `Optimizer.save` wrote. Loading runs no code from the file.

    A `cuckoopt.ioh.Logger` gets the rest of the run. The run of a Method goes on with `method`,
    or else with the class of the same name that the program has defined. Either gets the attributes
    that were saved.
    """
    with open(path, "rb") as file:
        data = file.read(8)
        data += file.read() if data == b"CUCKOOPT" else b""  # a wrong file may be huge
    with within(f"{os.fspath(path)}: "):
        search = Search.from_bytes(data)
        if search.variant is not None:
            search.variant.take_up(method)
        elif method is not None:
            raise ValueError(f"its method is {search.settings()['method']!r}, and not a Method")
    search.attach(logger, None)
    optimizer = Optimizer.__new__(Optimizer)
    optimizer._adopt(search)
    return optimizer
