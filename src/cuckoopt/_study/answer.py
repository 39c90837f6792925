"""What is known of one design that was run or is predicted, as lines of text."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cuckoopt._optimizer import plain_value
from cuckoopt._study.layout import Lines, indented, section, shown_margin, shown_value
from cuckoopt._study.program.command import spelling
from cuckoopt._table import Table, named_outputs
from cuckoopt._tolerance import Summary, summarise
from cuckoopt._uncertainty import Band, Calibration, Predictor

_STRONG = 0.9  # a correlation that is worth a mention
_FEW_CASES = 4


def trial_lines(table: Table, row: int, summary: Summary | None) -> Lines:
    """Its parameters, its outputs, and how it stands to each limit."""
    lines = parameter_lines(table.space.params(table.x[row]))
    lines += section("outputs", _outputs(table, row))
    return lines + (_tolerance_lines(summary) or section("limits", margins(table, row)))


def parameter_lines(params: Mapping[str, Any]) -> Lines:
    return indented((name, spelling(plain_value(value))) for name, value in params.items())


def margins(table: Table, row: int) -> Lines:
    cases = table.governing_cases(row)
    return [(text, shown_margin(m[row], cases.get(text))) for text, m in table.margins().items()]


def _outputs(table: Table, row: int) -> Iterator[tuple[str, str]]:
    """One line for each name. A number that differs by case has the cases of its extremes."""
    outputs, cases = named_outputs(table, row), table.goal.cases
    for name, value in outputs.items():
        if cases.split(name)[0] or name == "violation" or (name == "value" and not cases):
            continue
        own = [outputs.get(f"{case}.{name}") for case in cases]
        if not (own and all(isinstance(number, float) and number == number for number in own)):
            yield name, shown_value(value)
            continue
        low, high = (pick(zip(value, cases, strict=True)) for pick in (min, max))
        ends = " to ".join(f"{number:.8g} ({case})" for number, case in (low, high))
        yield name, shown_value(low[0]) if low[0] == high[0] else f"from {ends}"


def _tolerance_lines(summary: Summary | None) -> Lines:
    if summary is None:
        return []
    limits = []
    for worst in summary.worst:
        source = worst.source if worst.trial in (None, -1) else f"run in trial {worst.trial}"
        margin = shown_margin(worst.margin, worst.case)
        cause = f", with {worst.cause()}" if worst.parts else ""
        limits.append((worst.limit, f"{worst.value:.6g}: {margin}{cause} ({source})"))
    share = f"{summary.production_yield}, taking a tolerance as three standard deviations"
    return [*section("worst case", limits), ("yield", share)]


def intervals(fit: Calibration) -> Iterator[tuple[str, str]]:
    names = list(fit.intervals)
    for name, row in zip(names, fit.correlation, strict=True):
        if name in fit.undetermined:
            others = " and ".join(fit.undetermined[name])
            yield name, f"UNDETERMINED: it trades against {others}" if others else "UNDETERMINED"
            continue
        stderr, low, high = fit.intervals[name]
        size = max(abs(low), abs(high), 1e-300)
        digits = int(np.clip(2.5 + math.log10(size / (stderr or 1)), 3, 12))
        text = f"{low:.{digits}g} to {high:.{digits}g}, standard error {stderr:.3g}"
        strong = (k for k in np.argsort(-np.abs(row))[:4] if abs(row[k]) > _STRONG)
        if partners := [f"{names[k]} ({row[k]:+.3f})" for k in strong if names[k] != name]:
            text += f"; correlated with {', '.join(partners)}"
        yield name, text


def prediction_lines(table: Table, values: Mapping[str, Any]) -> Lines:
    """The parameters that `values` leaves out are the best design's."""
    predictor, cases = Predictor(table), table.goal.cases
    x = predictor.designs(values)
    lines = [("prediction", "from the trials so far, with one standard deviation and a 95% band")]
    lines += [("caution", caution)] if (caution := predictor.caution(x)) else []
    lines += [("design", ""), *parameter_lines(table.space.scalars(x[0]))]
    if table.has_objective:
        objectives = zip(table.goal.objectives, predictor.objectives(x), strict=True)
        lines += section("objective", ((part.text, _shown(band)) for part, band in objectives))
    # An output of few cases has a line for each, and one of many a line for them all.
    outputs = predictor.outputs(x)
    own = [name for name in outputs if cases.split(name)[0]]
    hidden = {name if len(cases) > _FEW_CASES else cases.split(name)[1] for name in own}
    lines += section("outputs", ((n, _shown(outputs[n])) for n in outputs if n not in hidden))
    lines += section("limits", ((t, _margin(band)) for t, band in predictor.margins(x).items()))
    return lines + _tolerance_lines(summarise(table, x[0]))


def _shown(band: Band) -> str:
    (mean,), (low,), (high,), (std,) = *band, band.std
    if np.ndim(mean) or np.iscomplexobj(mean):
        return f"{shown_value(mean)}, each ± {np.fmax.reduce(std, None):.2g} at most"
    if np.isnan(mean):
        return "unknown: too few trials have it"
    return f"{mean:.6g} ± {std:.2g} ({low:.6g} to {high:.6g})" if std > 0 else f"{mean:.6g}"


def _margin(band: Band) -> str:
    text = shown_margin(band.mean[0], std=band.std[0])
    return f"IN DOUBT: probably {text}" if band.low[0] < 0 <= band.high[0] else text
