"""`cuckoopt predict STUDY depth=40`: what the trials so far foretell of one design."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cuckoopt._goal import Cases
from cuckoopt._optimizer import plain_value
from cuckoopt._study.answer import Fields, parameter_lines, tolerance_fields, tolerance_lines
from cuckoopt._study.layout import aligned, section, shown_margin, shown_value
from cuckoopt._table import Table
from cuckoopt._uncertainty import Band, Predictor


def predict_design(table: Table, values: Mapping[str, Any]) -> Fields:
    """Ready for JSON. The parameters that `values` leaves out are the best design's."""
    predictor, texts = Predictor(table), [part.text for part in table.goal.objectives]
    x = predictor.designs(values)
    objectives = predictor.objectives(x) if table.has_objective else []
    return {
        "params": table.space.scalars(x[0]),
        "objectives": dict(zip(texts, map(_fields, objectives), strict=False)),
        "outputs": {name: _fields(band) for name, band in predictor.outputs(x).items()},
        "margins": {text: _fields(band) for text, band in predictor.margins(x).items()},
        "caution": predictor.caution(x),
        **tolerance_fields(table, x[0]),
    }


def _fields(band: Band) -> Fields:
    return {name: plain_value(getattr(band, name)[0]) for name in ("mean", "std", "low", "high")}


def describe_prediction(found: Fields, cases: Cases) -> str:
    lines = [("prediction", "from the trials so far, with one standard deviation and a 95% band")]
    lines += [("caution", found["caution"])] if found["caution"] else []
    lines += [("design", ""), *parameter_lines(found["params"])]
    lines += section("objective", ((t, _shown(**band)) for t, band in found["objectives"].items()))
    lines += section("outputs", _outputs(found["outputs"], cases))
    lines += section("limits", ((t, _margin(**band)) for t, band in found["margins"].items()))
    return aligned(lines + tolerance_lines(found))


def _outputs(outputs: Fields, cases: Cases) -> Iterator[tuple[str, str]]:
    """An output of few cases has a line for each, and one of many a line for them all."""
    for name, band in outputs.items():
        is_of_a_case = cases.split(name)[0] is not None
        is_joined = any(f"{case}.{name}" in outputs for case in cases)
        if not (is_of_a_case if len(cases) > 4 else is_joined):
            yield name, _shown(**band)


def _shown(mean: Any, std: Any, low: Any, high: Any) -> str:
    if mean is None:
        return "unknown: too few trials have it"
    if not isinstance(mean, float):
        largest = np.fmax.reduce(np.array(std, float), None)
        return f"{shown_value(mean)}, each ± {largest:.2g} at most"
    return f"{mean:.6g} ± {std:.2g} ({low:.6g} to {high:.6g})" if std else f"{mean:.6g}"


def _margin(mean: float | None, std: float, low: float, high: float) -> str:
    text = shown_margin(mean, std=std)
    return text if mean is None or low >= 0 or high < 0 else f"IN DOUBT: probably {text}"
