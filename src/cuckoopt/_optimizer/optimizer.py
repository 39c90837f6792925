"""The ask/tell optimizer."""

import os
from typing import Any

from cuckoopt._base.files import FilePath
from cuckoopt._base.numbers import real_number, whole_number
from cuckoopt._core import Engine
from cuckoopt._optimizer.batch import Batch, Which
from cuckoopt._optimizer.log import Logger
from cuckoopt._optimizer.result import Result
from cuckoopt._optimizer.search import MAX_BUDGET, Search
from cuckoopt._space import is_maximized, parse_space

DEFAULT_METHOD = "auto"


class Optimizer:
    """A search that the caller drives: `ask` for points, evaluate them anywhere, `tell` the values.

    Any thread may call it. A call that is refused changes nothing.

    Args:
        space: (low, high) pairs, a (D, 2) array, an object with `lb` and `ub`, a problem that
            carries its bounds, or a dict from names to a pair, a Real, an Integer or a Choice.
        budget: How many evaluations the run may use.
        method: "auto", "cs", "gfcs", "msscs" or "msacs", in any letter case.
        seed: From 0 to 2**64 - 1. Without it a fresh one is drawn, which `result.seed` gives.
        population: The number of nests. The method sets the default.
        maximize: Seek the largest value. The default is to minimise, unless `space` is a problem
            that says otherwise.
        target: The run is done once a feasible value is this good.
        x0: A point, or several, to ask first.
        logger: A `cuckoopt.ioh.Logger`. Checkpoints and copies do not keep it.
        **options: The method's own, which CS, GFCS, MSSCS and MSACS document. "auto" has
            `surrogate`, which is on at small budgets, and `history`, the number of points that
            it must remember so as not to ask them again.
    """

    def __init__(
        self,
        space: Any,
        *,
        budget: float,
        method: str = DEFAULT_METHOD,
        seed: int | None = None,
        population: int | None = None,
        maximize: bool | None = None,
        target: float | None = None,
        x0: Any = None,
        logger: Logger | None = None,
        **options: Any,
    ) -> None:
        if not isinstance(method, str):
            raise TypeError(f"method must be a name such as 'msscs', not {method!r}")
        parsed = parse_space(space)
        options["maximize"] = is_maximized(space) if maximize is None else maximize
        options |= {"population": population} if population is not None else {}
        options |= {"target": target} if target is not None else {}
        engine = Engine.create(
            method,
            parsed.rows(),
            whole_number("budget", budget, 1, MAX_BUDGET),
            _fresh_seed() if seed is None else whole_number("seed", seed, 0, 2**64 - 1),
            {name: _option(name, value) for name, value in options.items()},
        )
        if x0 is not None:
            engine.start_from(parsed.points(x0))
        given = {*options} if seed is None else {*options, "seed"}
        self._adopt(Search(engine, parsed, given))
        self._search.attach(logger, space if callable(space) else None)

    def ask(self, n: int | None = None) -> Batch:
        """Return `n` trials, or without `n` the rest of the current pass or a new pass.

        There are fewer, or none, only when the budget runs out or the run is done. It never
        waits for results that are still out.
        """
        if (batch := self._shortcut.ask(n)) is not None:
            return batch
        return self._search.ask(n)

    def tell(self, which: Which, values: Any, violation: Any = None) -> None:
        """Report on any pending trials, in any order.

        Args:
            which: A Batch, a Trial, an id, or a sequence of Trials or ids.
            values: One for each. None, NaN and infinities are failed evaluations.
            violation: One for each, feasible at or below 0. NaN is a failed evaluation.
        """
        if violation is not None or not self._shortcut.tell(which, values):
            self._search.tell(which, values, violation)

    def add(self, x: Any, values: Any, violation: Any = None) -> None:
        """Take in points that were evaluated elsewhere, as rows or dicts. They cost no budget."""
        self._search.add(x, values, violation)

    def cancel(self, which: Which) -> None:
        """Give up on pending trials, and return their budget."""
        self._search.cancel(which)

    @property
    def pending(self) -> Batch:
        """The trials that are asked and not yet told, oldest first."""
        return self._search.pending

    @property
    def done(self) -> bool:
        """Whether the whole budget is told, or the target is reached."""
        return self._search.done

    @property
    def result(self) -> Result:
        """The best point so far, and the counts."""
        return self._search.result

    @property
    def state(self) -> dict[str, float]:
        """The method's live parameters by name, as of the current pass."""
        return self._search.state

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
        return self._search.pickled()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._adopt(Search.unpickled(state))

    def _adopt(self, search: Search) -> None:
        self._search = search
        self._shortcut = search.shortcut


def search_of(optimizer: Optimizer) -> Search:
    """What the package's own loops, studies and adapters use of an optimizer."""
    return optimizer._search


def load(path: FilePath, *, logger: Logger | None = None) -> Optimizer:
    """Open a checkpoint that `Optimizer.save` wrote. Loading runs no code from the file.

    A `cuckoopt.ioh.Logger` gets the rest of the run.
    """
    with open(path, "rb") as file:
        data = file.read(8)
        data += file.read() if data == b"CUCKOOPT" else b""  # a wrong file may be huge
    try:
        search = Search.from_bytes(data)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None
    search.attach(logger, None)
    optimizer = Optimizer.__new__(Optimizer)
    optimizer._adopt(search)
    return optimizer


def _fresh_seed() -> int:
    # 48 bits survive JSON readers and spreadsheets, which keep 15 digits.
    return int.from_bytes(os.urandom(6))


def _option(name: str, value: object) -> float | str:
    return value if isinstance(value, str) else real_number(name, value)
