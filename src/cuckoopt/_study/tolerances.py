"""A design's worst values and its yield, for JSON and for the terminal."""

from collections.abc import Iterator
from typing import Any

from cuckoopt._base.numbers import Floats
from cuckoopt._base.text import printable
from cuckoopt._study.layout import shown_margin
from cuckoopt._table import Table
from cuckoopt._tolerance import Worst, Yield, summarise


def fields_of(table: Table, nominal: Floats | None = None) -> dict[str, Any]:
    """Of this design, or of the answer. Both fields are None without tolerances."""
    if (summary := summarise(table, nominal)) is None:
        return {"worst": None, "tolerances": None}
    found = {
        "confirmed": summary.verdict is not None and summary.verdict.is_confirmed,
        "limits": [worst._asdict() for worst in summary.worst],
        "yield": summary.production_yield._asdict(),
    }
    return {"worst": summary.worst_values(), "tolerances": found}


def outlook(found: dict[str, Any]) -> str:
    if found["confirmed"]:
        return "and within tolerance"
    if all(limit["margin"] >= 0 for limit in found["limits"]):
        return "and is predicted to within tolerance, which is not confirmed"
    return "but NOT within tolerance"


def limit_lines(found: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for worst in (Worst(**limit) for limit in found["limits"]):
        source = worst.source if worst.trial in (None, -1) else f"run in trial {worst.trial}"
        cause = f", with {printable(worst.cause())}" if worst.parts else ""
        yield (
            worst.limit,
            f"{worst.value:.6g}: {shown_margin(worst.margin, worst.case)}{cause} ({source})",
        )


def yield_line(found: dict[str, Any]) -> tuple[str, str]:
    return "yield", f"{Yield(**found['yield'])}, taking a tolerance as three standard deviations"
