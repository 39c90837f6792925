"""A calibration's curves: the best trial's and the start's, over the data."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import Goal, Node, TableValues, Terms
from cuckoopt._report.columns import Columns
from cuckoopt._report.wording import number
from cuckoopt._table import Table

_MAX_FITS = 12
_FEWEST_POINTS = 3  # of single numbers, to make a curve


class Fit(NamedTuple):
    name: str
    along: str
    measured: str | None
    """The name of the data."""
    series: dict[str, Floats]
    """`x` and the `best` curve, and where there are such: the `data`, `residuals` and `start`."""
    summary: str


class _Pair(NamedTuple):
    """What is computed, and the data that it should match. Without data, it should be 0."""

    model: Node
    data: Node | None


def find_fits(table: Table, columns: Columns) -> list[Fit]:
    """One for each array whose squares, or whose distance from data, an objective adds up."""
    if (best := columns.best) is None:
        return []
    goal, values = table.goal, table.values()
    minimised = [o.tree for o, up in zip(goal.objectives, goal.maximize, strict=True) if not up]
    curves, numbers = list[_Pair](), list[_Pair]()
    pairs = [pair for tree in minimised for pair in _pairs(tree)]
    # Squares alone are residuals only where they are summed, and not in max(sqrt(x**2 + y**2)).
    for pair in pairs if Terms(goal).has_squares else [p for p in pairs if p.data is not None]:
        (curves if _of_trial(pair.model, values, best).size > 1 else numbers).append(pair)
    data = tuple(pair.data for pair in numbers if pair.data is not None)
    if len(data) >= _FEWEST_POINTS:
        models = tuple(pair.model for pair in numbers if pair.data is not None)
        curves.append(_Pair(Node("vector", models), Node("vector", data)))
    return [_fit(table, values, pair, best, columns.start) for pair in curves[:_MAX_FITS]]


def _pairs(node: Node) -> Iterator[_Pair]:
    if not (node.base_of_square or node.kind == "abs"):
        for operand in node.operands:
            yield from _pairs(operand)
        return
    inner = node.operands[0]
    differences = [part for part in inner.walk() if part.kind == "+" and part.detail == "+-"]
    for sides in (part.operands for part in differences):
        for model, data in (sides, sides[::-1]):
            if data.names() and data.names() == data.names("data") and model.names("output"):
                yield _Pair(_with_gaps(model), _with_gaps(data))
                return
    if node.kind != "abs" and inner.names("output"):
        yield _Pair(inner, None)


def _fit(table: Table, values: TableValues, pair: _Pair, best: int, start: int | None) -> Fit:
    name, found = _title(table.goal, pair.model), _of_trial(pair.model, values, best)
    data = 0 * found if pair.data is None else _of_trial(pair.data, values, best)
    data = np.resize(data, len(found))  # one number for all, or a column that ends in gaps
    runs = {"best": found}
    if start is not None and (first := _of_trial(pair.model, values, start)).shape == found.shape:
        runs = {"start": first} | runs if np.isfinite(first).any() else runs
    measured = None if pair.data is None else _title(table.goal, pair.data)
    *before, now = (number(_rms(run - data), 3) for run in runs.values())
    summary = f"The root mean square of {name}{f' - {measured}' if measured else ''} is {now}"
    summary += f", and was {before[0]} at the start." if before else "."

    along, x = _abscissa(table, values, pair, best, len(found))
    order = np.argsort(x, kind="stable")
    shown = np.abs if np.iscomplexobj(found - data) else np.real
    curves = runs | ({"data": data, "residuals": found - data} if measured else {})
    series = {"x": x[order]} | {kind: shown(curve)[order] for kind, curve in curves.items()}
    return Fit(f"abs({name})" if shown is np.abs else name, along, measured, series, summary)


def _abscissa(
    table: Table, values: TableValues, pair: _Pair, best: int, length: int
) -> tuple[str, Floats]:
    """The places of an `interp`, or else an array that rises and never changes, as times do."""
    goal = table.goal
    for node in pair.model.walk():
        if node.kind == "interp" and len(at := _of_trial(node.operands[0], values, best)) == length:
            return _title(goal, node.operands[0]), at
    case = goal.cases.split(pair.model.names()[-1])[0]
    used = {name for objective in goal.objectives for name in objective.names}
    for name, every in (goal.constants | values).items():
        if name in used or name in values.ragged or goal.cases.split(name)[0] not in (None, case):
            continue
        if every.shape[:-1] == (length,) and np.isrealobj(every):
            x = every[:, 0 if name in goal.constants else best]
            if ((every == x[:, None]) | np.isnan(every)).all() and (np.diff(x) > 0).all():
                return name, x
    return "index", np.arange(length, dtype=float)


def _with_gaps(node: Node) -> Node:
    """As it was before the data's gaps were left out."""
    if node.kind == "present":
        return node.operands[0]
    return node.mapped(_with_gaps) if node.is_elementwise else node


def _of_trial(node: Node, values: TableValues, row: int) -> Any:
    with np.errstate(all="ignore"):
        return node.value_in(values.of_trial(row, node.names())).ravel()


def _title(goal: Goal, node: Node) -> str:
    """A name, with any function around it, or failing that the names that it is made of."""
    if node.kind in ("parameter", "data", "output"):
        return str(node.detail)
    if node.kind == "interp":
        return _title(goal, node.operands[2])
    if node.kind in ("vector", "cases"):
        titles = (goal.cases.split(_title(goal, part))[1] for part in node.operands)
        return ", ".join(list(dict.fromkeys(titles))[:4])
    if node.kind in ("index", "present"):
        return _title(goal, node.operands[0])
    if len(node.operands) == 1 and node.kind.isidentifier():
        return f"{node.kind}({_title(goal, node.operands[0])})"
    return f"f({', '.join(node.names()[:3])})"


def _rms(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.hypot.reduce(np.abs(known)) / np.sqrt(len(known))) if len(known) else np.inf
