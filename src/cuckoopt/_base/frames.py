"""Recognising data frames and their rows, without importing the libraries that make them."""

import re
from typing import Any

import numpy as np


def is_frame(given: object) -> bool:
    """A data frame of pandas or polars, or a table of trials."""
    return hasattr(given, "columns") and hasattr(given, "__getitem__") and hasattr(given, "__len__")


def is_named_series(given: Any) -> bool:
    """A row of a pandas data frame."""
    if not hasattr(given, "iloc") or given.ndim != 1:
        return False
    return len(given) > 0 and all(isinstance(name, str) for name in given.index)


def is_missing(given: object) -> bool:
    return given is None or type(given).__name__ in ("NAType", "NaTType")


def columns_of(frame: Any) -> dict[Any, list[Any]]:
    """By name. The columns `flow[0]`, `flow[1]` and so on are joined into the arrays `flow`."""
    names = list(frame.columns)
    if len(set(names)) != len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"the data frame has two columns called {twice!r}")
    columns = {name: list(frame[name]) for name in names}
    for name in names:
        first = re.fullmatch(r"(.+)\[0\]", str(name))
        if first and first[1] not in columns and f"{first[1]}[1]" in columns:
            elements: list[list[Any]] = []
            while (element := f"{first[1]}[{len(elements)}]") in columns:
                elements.append(columns.pop(element))
            columns[first[1]] = list(np.array(elements, dtype=object).T)
    return columns
