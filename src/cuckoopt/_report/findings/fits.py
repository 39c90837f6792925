"""A calibration's curves: the best trial's and the start's, over the data."""

from collections.abc import Iterator

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import Goal, Node, Terms, Values
from cuckoopt._report.columns import Columns
from cuckoopt._report.wording import number
from cuckoopt._table import Table

_MAX_FITS = 12
_FEWEST_POINTS = 3  # of single numbers, to make a curve


class Fit:
    """What is computed, in the `trials` "start" and "best". Without data, it should be 0."""

    def __init__(self, table: Table, model: Node, data: Node | None, trials: dict[str, Values]):
        self.name, self.measured = _title(table.goal, model), data and _title(table.goal, data)
        curves = {kind: model.value_in(trial).ravel() for kind, trial in trials.items()}
        shape = curves["best"].shape
        # The data may be one number for all, or a column that ends in gaps.
        target = np.resize(data.value_in(trials["best"]) if data else 0, shape)
        start = curves.get("start")
        if start is not None and (start.shape != shape or not np.isfinite(start).any()):
            del curves["start"]
        *before, now = (number(_rms(curve - target), 3) for curve in curves.values())
        subject = f"{self.name} - {self.measured}" if data else self.name
        self.summary = f"The root mean square of {subject} is {now}"
        self.summary += f", and was {before[0]} at the start." if before else "."
        if data:
            curves |= {"data": target, "residuals": curves["best"] - target}
        if any(map(np.iscomplexobj, curves.values())):
            self.name, curves = f"abs({self.name})", {kind: abs(c) for kind, c in curves.items()}
        self.along, x = _abscissa(table, model, trials["best"], len(target))
        order = np.argsort(x, kind="stable")
        self.series = {kind: values[order] for kind, values in ({"x": x} | curves).items()}


@np.errstate(all="ignore")
def find_fits(table: Table, columns: Columns) -> list[Fit]:
    """One for each array whose squares, or whose distance from data, an objective adds up."""
    goal, values, rows = table.goal, table.values(), {"start": columns.start, "best": columns.best}
    trials = {kind: values.of_trial(row, values) for kind, row in rows.items() if row is not None}
    if "best" not in trials:
        return []
    minimised = [o.tree for o, up in zip(goal.objectives, goal.maximize, strict=True) if not up]
    # Squares alone are residuals only where they are summed, and not in max(sqrt(x**2 + y**2)).
    has_squares, curves, numbers = Terms(goal).has_squares, [], []
    for model, data in (pair for tree in minimised for pair in _pairs(tree)):
        if model.value_in(trials["best"]).size > 1:
            curves += [(model, data)] if data or has_squares else []
        elif data:
            numbers.append((model, data))
    if len(numbers) >= _FEWEST_POINTS:
        models, measured = zip(*numbers, strict=True)
        curves.append((Node("vector", models), Node("vector", measured)))
    return [Fit(table, model, data, trials) for model, data in curves[:_MAX_FITS]]


def _pairs(node: Node) -> Iterator[tuple[Node, Node | None]]:
    """Within each square or absolute value: what is computed, and the data taken from it."""
    if not (node.base_of_square or node.kind == "abs"):
        for operand in node.operands:
            yield from _pairs(operand)
        return
    inner = node.operands[0]
    for difference in (part for part in inner.walk() if part.kind == "+" and part.detail == "+-"):
        for model, data in (difference.operands, difference.operands[::-1]):
            if data.names() and data.names() == data.names("data") and model.names("output"):
                yield _with_gaps(model), _with_gaps(data)
                return
    if node.kind != "abs" and inner.names("output"):
        yield inner, None


def _with_gaps(node: Node) -> Node:
    """As it was before the data's gaps were left out."""
    if node.kind == "present":
        return node.operands[0]
    return node.mapped(_with_gaps) if node.is_elementwise else node


def _abscissa(table: Table, model: Node, best: Values, length: int) -> tuple[str, Floats]:
    """The places of an `interp`, or else an array that rises and never changes, as times do."""
    goal, values = table.goal, table.values()
    for at in (node.operands[0] for node in model.walk() if node.kind == "interp"):
        if len(x := at.value_in(best).ravel()) == length:
            return _title(goal, at), x
    case = goal.cases.split(model.names()[-1])[0]
    used = {name for objective in goal.objectives for name in objective.names}
    for name, every in (goal.constants | values).items():
        if name in used or name in values.ragged or goal.cases.split(name)[0] not in (None, case):
            continue
        if every.shape[:-1] == (length,) and np.isrealobj(every):
            x = np.fmin.reduce(every, axis=1)
            if (x == np.fmax.reduce(every, axis=1)).all() and (np.diff(x) > 0).all():
                return name, x
    return "index", np.arange(length, dtype=float)


def _title(goal: Goal, node: Node) -> str:
    """A name, with any function around it, or failing that the names that it is made of."""
    if node.kind in ("parameter", "data", "output"):
        return str(node.detail)
    if node.kind in ("interp", "index", "present"):
        return _title(goal, node.operands[-1])
    if node.kind in ("vector", "cases"):
        titles = (goal.cases.split(_title(goal, part))[1] for part in node.operands)
        return ", ".join(list(dict.fromkeys(titles))[:4])
    if len(node.operands) == 1 and node.kind.isidentifier():
        return f"{node.kind}({_title(goal, node.operands[0])})"
    return f"f({', '.join(node.names()[:3])})"


def _rms(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.hypot.reduce(np.abs(known)) / np.sqrt(len(known))) if len(known) else np.inf
