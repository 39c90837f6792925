"""The optional libraries: importing one, and recognising ioh's problems without importing it."""

import importlib
import sys
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or raise an ImportError that names the extra which brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"this needs {error.name}, which is not installed; it comes with the extra "
            f'cuckoopt[{extra}]: in a clone, run pip install ".[{extra}]"',
            name=error.name,
        ) from None


def is_ioh_problem(thing: object) -> bool:
    problems = getattr(sys.modules.get("ioh"), "problem", None)
    return problems is not None and isinstance(
        thing, (problems.RealSingleObjective, problems.IntegerSingleObjective)
    )


def is_integer_bounds(thing: object) -> bool:
    return isinstance(thing, getattr(sys.modules.get("ioh"), "IntegerBounds", ()))
