"""Recognising ioh's problems, without importing ioh."""

import sys


def is_ioh_problem(thing: object) -> bool:
    problems = getattr(sys.modules.get("ioh"), "problem", None)
    return problems is not None and isinstance(
        thing, (problems.RealSingleObjective, problems.IntegerSingleObjective)
    )


def is_integer_bounds(thing: object) -> bool:
    return isinstance(thing, getattr(sys.modules.get("ioh"), "IntegerBounds", ()))
