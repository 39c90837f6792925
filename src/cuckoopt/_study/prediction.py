"""`cuckoopt predict STUDY depth=40`: what the trials so far foretell of one design."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cuckoopt._base.text import printable
from cuckoopt._goal import Cases
from cuckoopt._optimizer import plain_value
from cuckoopt._study import tolerances
from cuckoopt._study.layout import aligned, section, shown_value
from cuckoopt._study.program.command import spelling
from cuckoopt._table import Table
from cuckoopt._uncertainty import Band, Predictor


def predict_design(table: Table, values: Mapping[str, Any]) -> dict[str, Any]:
    """Ready for JSON. The parameters that `values` leaves out are the best design's."""
    predictor, goal = Predictor(table), table.goal
    x = predictor.designs(values)
    objectives = predictor.objectives(x) if table.has_objective else []
    return {
        "params": table.space.scalars(x[0]),
        "objectives": {
            part.text: _fields(band)
            for part, band in zip(goal.objectives, objectives, strict=False)
        },
        "outputs": {name: _fields(band) for name, band in predictor.outputs(x).items()},
        "margins": {text: _fields(band) for text, band in predictor.margins(x).items()},
        "caution": predictor.caution(x),
        **tolerances.fields_of(table, x[0]),
    }


def describe_prediction(found: dict[str, Any], cases: Cases) -> str:
    lines = [("prediction", "from the trials so far, with one standard deviation and a 95% band")]
    lines += [("caution", found["caution"])] if found["caution"] else []
    lines += section("design", ((n, printable(spelling(v))) for n, v in found["params"].items()))
    lines += section("objective", ((t, _shown(band)) for t, band in found["objectives"].items()))
    lines += section("outputs", _output_lines(found["outputs"], cases))
    lines += section("limits", ((t, _shown_margin(band)) for t, band in found["margins"].items()))
    if found["tolerances"] is not None:
        lines += section("worst case", tolerances.limit_lines(found["tolerances"]))
        lines.append(tolerances.yield_line(found["tolerances"]))
    return aligned(lines)


def _fields(band: Band) -> dict[str, Any]:
    parts = {"mean": band.mean, "std": band.std, "low": band.low, "high": band.high}
    return {name: plain_value(part[0]) for name, part in parts.items()}


def _output_lines(outputs: dict[str, Any], cases: Cases) -> Iterator[tuple[str, str]]:
    """An output of few cases has a line for each, and one of many a line for them all."""
    for name, band in outputs.items():
        is_of_a_case = cases.split(name)[0] is not None
        is_joined = any(f"{case}.{name}" in outputs for case in cases)
        if not (is_of_a_case if len(cases) > 4 else is_joined):
            yield name, _shown(band)


def _shown(band: dict[str, Any]) -> str:
    if band["mean"] is None:
        return "unknown: too few trials have it"
    if not isinstance(band["mean"], float):
        largest = np.fmax.reduce(np.array(band["std"], float), None)
        return f"{shown_value(band['mean'])}, each ± {largest:.2g} at most"
    return "{mean:.6g}".format_map(band) + (
        " ± {std:.2g} ({low:.6g} to {high:.6g})".format_map(band) if band["std"] else ""
    )


def _shown_margin(band: dict[str, Any]) -> str:
    if band["mean"] is None:
        return "unknown"
    size = f"{abs(band['mean']):.4g}" + (f" ± {band['std']:.2g}" if band["std"] else "")
    text = f"met, with {size} to spare" if band["mean"] >= 0 else f"BROKEN by {size}"
    return text if band["low"] >= 0 or band["high"] < 0 else f"IN DOUBT: probably {text}"
