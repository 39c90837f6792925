"""Importing the optional libraries."""

import importlib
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
