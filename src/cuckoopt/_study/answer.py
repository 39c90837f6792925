"""What is known of one design, as fields that are ready for JSON, and as lines of text."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import Cases
from cuckoopt._optimizer import plain_value
from cuckoopt._study.layout import Lines, indented, section, shown_margin, shown_value
from cuckoopt._study.program.command import spelling
from cuckoopt._table import Table, named_outputs
from cuckoopt._tolerance import Worst, Yield, summarise
from cuckoopt._uncertainty import calibration_of

Fields: TypeAlias = dict[str, Any]

_STRONG = 0.9  # a correlation that is worth a mention


def trial_fields(table: Table, index: int) -> Fields:
    row = table.row(index)
    return {
        "id": None if row.id < 0 else row.id,
        "fun": table.objectives[index].tolist(),
        "params": plain_value(table.space.params(row.x)),
        "outputs": plain_value(named_outputs(table, index)),
    }


def limit_fields(table: Table, row: int | None) -> Fields:
    margins = {} if row is None else {text: m[row] for text, m in table.margins().items()}
    return {
        "margins": plain_value(margins),
        "cases": list(table.goal.cases),
        "governing": table.governing_cases(row) if row is not None and table.goal.cases else {},
    }


def tolerance_fields(table: Table, nominal: Floats | None = None) -> Fields:
    """Of this design, or of the answer. Both fields are None without tolerances."""
    if (summary := summarise(table, nominal)) is None:
        return {"worst": None, "tolerances": None}
    found = {
        "confirmed": summary.verdict is not None and summary.verdict.is_confirmed,
        "limits": [worst._asdict() for worst in summary.worst],
        "yield": summary.production_yield._asdict(),
    }
    return {"worst": summary.worst_values(), "tolerances": found}


def interval_fields(table: Table) -> Fields:
    """JSON has no infinity, so an undetermined parameter's three numbers are None."""
    if (fit := calibration_of(table)) is None:
        return dict.fromkeys(("intervals", "correlation", "undetermined", "interval_remarks"))
    return {
        "intervals": {
            name: [number if math.isfinite(number) else None for number in interval]
            for name, interval in fit.intervals.items()
        },
        "correlation": fit.correlation.tolist(),
        "undetermined": fit.undetermined,
        "interval_remarks": fit.remarks(),
    }


def design_lines(design: Fields, cases: Cases) -> Lines:
    """Its parameters, its outputs, and how it stands to each limit."""
    lines = parameter_lines(design["params"]) + section("outputs", _outputs(design, cases))
    return lines + (tolerance_lines(design) or section("limits", margins(design)))


def parameter_lines(params: Mapping[str, Any]) -> Lines:
    return indented((name, spelling(value)) for name, value in params.items())


def margins(design: Fields) -> Lines:
    governing = design["governing"]
    return [(text, shown_margin(m, governing.get(text))) for text, m in design["margins"].items()]


def _outputs(design: Fields, cases: Cases) -> Iterator[tuple[str, str]]:
    """One line for each name. A number that differs by case has the cases of its extremes."""
    for name, value in design["outputs"].items():
        if cases.split(name)[0] or name == "violation" or (name == "value" and not cases):
            continue
        own = {case: design["outputs"].get(f"{case}.{name}") for case in cases}
        if not cases or not all(isinstance(number, float) for number in own.values()):
            yield name, shown_value(value)
            continue
        low, high = (pick(own, key=lambda case: own[case]) for pick in (min, max))
        ends = " to ".join(f"{own[case]:.8g} ({case})" for case in (low, high))
        yield name, shown_value(own[low]) if own[low] == own[high] else f"from {ends}"


def tolerance_lines(design: Fields) -> Lines:
    if (found := design["tolerances"]) is None:
        return []
    limits = []
    for worst in (Worst(**limit) for limit in found["limits"]):
        source = worst.source if worst.trial in (None, -1) else f"run in trial {worst.trial}"
        margin = shown_margin(worst.margin, worst.case)
        cause = f", with {worst.cause()}" if worst.parts else ""
        limits.append((worst.limit, f"{worst.value:.6g}: {margin}{cause} ({source})"))
    share = f"{Yield(**found['yield'])}, taking a tolerance as three standard deviations"
    return [*section("worst case", limits), ("yield", share)]


def intervals(fit: Fields) -> Iterator[tuple[str, str]]:
    names = list(fit["intervals"])
    for name, row in zip(names, np.array(fit["correlation"]), strict=True):
        stderr, low, high = fit["intervals"][name]
        if stderr is None:
            others = " and ".join(fit["undetermined"][name])
            yield name, f"UNDETERMINED: it trades against {others}" if others else "UNDETERMINED"
            continue
        size = max(abs(low), abs(high), 1e-300)
        digits = int(np.clip(2.5 + math.log10(size / (stderr or 1)), 3, 12))
        text = f"{low:.{digits}g} to {high:.{digits}g}, standard error {stderr:.3g}"
        strong = (k for k in np.argsort(-np.abs(row))[:4] if abs(row[k]) > _STRONG)
        if partners := [f"{names[k]} ({row[k]:+.3f})" for k in strong if names[k] != name]:
            text += f"; correlated with {', '.join(partners)}"
        yield name, text
