"""How values, margins, paths and warnings are shown on a terminal."""

import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from cuckoopt._base.text import printable

Lines: TypeAlias = list[tuple[str, str]]
"""Each has a label and a text."""

_LINES_SHOWN = 40


def note(*lines: str) -> None:
    sys.stderr.writelines(f"{line}\n" for line in lines)


def warn(warning: object) -> None:
    note(f"cuckoopt: warning: {warning}")


def shown_path(path: str | os.PathLike[str]) -> str:
    """From the current folder, if it lies within that."""
    with suppress(ValueError):  # of another drive
        if not (relative := os.path.relpath(path)).startswith(".."):
            return relative
    return os.fspath(path)


def shown_value(value: Any) -> str:
    """An array is summed up."""
    if isinstance(value, str):
        return printable(value)
    if np.ndim(value) and any(isinstance(item, str) for item in value):
        return printable(", ".join(dict.fromkeys(map(str, value))))[:200]
    array = np.asarray(value, complex if np.iscomplexobj(value) else float)
    if array.ndim == 0:
        return "missing" if np.isnan(array) else f"{array.item():.8g}"
    kind = "value," if array.size == 1 else "values,"
    if array.dtype.kind == "c":
        array, kind = np.abs(array), f"complex {kind} of moduli"
    low, high = np.fmin.reduce(array, None), np.fmax.reduce(array, None)
    return f"{' by '.join(map(str, array.shape))} {kind} from {low:.8g} to {high:.8g}"


def shown_margin(margin: float, case: str | None = None, std: float = 0) -> str:
    """`case` is the one that governs the limit, and `std` belongs to a predicted margin."""
    if np.isnan(margin):
        return "unknown"
    size = f"{abs(margin):.4g}" + (f" ± {std:.2g}" if std > 0 else "")
    text = f"met, with {size} to spare" if margin >= 0 else f"BROKEN by {size}"
    return text if case is None else f"{text}, in case {printable(case)}"


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """A row's last cell may be of any length."""
    columns = range(max(map(len, rows), default=0))
    widths = [max((len(row[j]) for row in rows if row[j + 1 :]), default=0) for j in columns]
    return "".join("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in rows)


def indented(pairs: Iterable[tuple[str, str]]) -> Lines:
    return [(f"  {printable(name)}", printable(text)) for name, text in pairs]


def section(title: str, pairs: Iterable[tuple[str, str]], summary: str = "") -> Lines:
    lines = indented(pairs)
    if len(lines) > _LINES_SHOWN:
        lines[_LINES_SHOWN:] = [("  ...", f"and {len(lines) - _LINES_SHOWN} more")]
    return [(title, summary), *lines] if lines else []
