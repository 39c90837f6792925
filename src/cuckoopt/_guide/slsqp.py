"""SciPy's SLSQP (Kraft 1988), for a problem that gives all its values and slopes at once."""

import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats


class Values(NamedTuple):
    """Of one point. Each element of `room` must be at least 0."""

    cost: float
    gradient: Floats
    room: Floats
    room_slopes: Floats


def slsqp(
    evaluate: Callable[[Floats], Values],
    start: Floats,
    bounds: Floats,
    steps: int,
    tolerance: float,
) -> Floats:
    """The lowest point that it finds between the two rows of `bounds`. It may raise LinAlgError."""
    from scipy.optimize import Bounds, minimize

    cached = lru_cache(maxsize=1)(lambda key: evaluate(np.frombuffer(key)))
    cost, gradient, room, room_slopes = (
        lambda point, k=k: cached(point.tobytes())[k] for k in range(4)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of steps that it clips to the bounds
        found: Any = minimize(  # type: ignore[call-overload]  # its stubs lack some options
            cost,
            start,
            jac=gradient,
            method="SLSQP",
            bounds=Bounds(*bounds),
            constraints={"type": "ineq", "fun": room, "jac": room_slopes},
            options={"maxiter": steps, "ftol": tolerance},
        )
    if not np.isfinite(found.x).all():
        raise np.linalg.LinAlgError("the models have overflowed")
    point: Floats = found.x.clip(*bounds)
    return point
