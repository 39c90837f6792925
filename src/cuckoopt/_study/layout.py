"""How values, margins and paths are shown on a terminal, or in JSON."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from cuckoopt._base.text import printable

_LINES_SHOWN = 40


def shown_path(path: str | os.PathLike[str]) -> str:
    """From the current folder, if it lies within that."""
    try:
        relative = os.path.relpath(path)
    except ValueError:  # it is on another drive
        return os.fspath(path)
    return os.fspath(path) if relative.startswith("..") else relative


def shown_value(value: Any) -> str:
    """Of an output as it was read, or as JSON holds it. An array is summed up."""
    if isinstance(value, dict):
        value = np.array(value["real"], float) + 1j * np.array(value["imag"], float)
    if isinstance(value, str):
        return printable(value)
    if isinstance(value, list) and any(isinstance(item, str) for item in value):
        return printable(", ".join(dict.fromkeys(map(str, value))))[:200]
    array = np.asarray(value, complex if np.iscomplexobj(value) else float)
    if array.ndim == 0:
        return "missing" if np.isnan(array) else f"{array.item():.8g}"
    size = " by ".join(map(str, array.shape)) if array.ndim > 1 else str(array.size)
    kind = "value," if array.size == 1 else "values,"
    if array.dtype.kind == "c":
        array, kind = np.abs(array), f"complex {kind} of moduli"
    low, high = np.fmin.reduce(array, None), np.fmax.reduce(array, None)
    return f"{size} {kind} from {low:.8g} to {high:.8g}"


def shown_margin(margin: float | None, case: str | None = None) -> str:
    """`case` is the one that governs the limit."""
    if margin is None:
        return "unknown"
    text = f"met, with {abs(margin):.4g} to spare" if margin >= 0 else f"BROKEN by {-margin:.4g}"
    return text if case is None else f"{text}, in case {printable(case)}"


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """A row's last cell may be of any length."""
    count = max(map(len, rows))
    widths = [
        max((len(row[j]) for row in rows if j < len(row) - 1), default=0) for j in range(count)
    ]
    return "".join("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in rows)


def section(title: str, pairs: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    lines = [(f"  {printable(name)}", text) for name, text in pairs]
    if len(lines) > _LINES_SHOWN:
        lines[_LINES_SHOWN:] = [("  ...", f"--json has the other {len(lines) - _LINES_SHOWN}")]
    return [(title, ""), *lines] if lines else []
