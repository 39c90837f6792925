"""The outcome of a run, at any moment of it."""

import math
import sys
from dataclasses import dataclass, fields
from typing import Any

from cuckoopt._base.numbers import Floats
from cuckoopt._core import Engine
from cuckoopt._space import Space


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The best point so far. Until there is a valid value, the first four fields are None."""

    x: Floats | None
    fun: float | None
    params: dict[str, Any] | None
    violation: float | None
    """0 for a feasible point."""
    nfev: int
    """Evaluations told, with the failed ones."""
    nfail: int
    nit: int
    """Iterations begun."""
    success: bool
    """Whether `x` is a feasible point with a valid value."""
    message: str
    seed: int
    """Repeats the run, also where none was given."""


def read_result(engine: Engine, space: Space) -> Result:
    x, value, violation = engine.best() or (None, None, None)
    if x is None:
        message = "every evaluation failed" if engine.evaluations else "nothing is evaluated yet"
    elif violation:
        message = "no feasible point was found"
    elif engine.target_reached:
        message = "the target is reached"
    else:
        message = "the budget is used" if engine.done else "the run is not finished"
    return Result(
        x=x,
        fun=value,
        params=None if x is None else space.params(x),
        violation=violation,
        nfev=engine.evaluations,
        nfail=engine.failures,
        nit=engine.iterations,
        success=violation == 0,
        message=message,
        seed=engine.seed,
    )


def plain_fields(result: Result) -> dict[str, Any]:
    """The fields, ready for JSON."""
    plain = {field.name: getattr(result, field.name) for field in fields(result)}
    if result.violation == math.inf:  # which JSON lacks
        plain["violation"] = sys.float_info.max
    return plain | {"x": None if result.x is None else result.x.tolist()}
