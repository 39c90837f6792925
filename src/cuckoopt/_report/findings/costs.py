"""How much better the objective could be, if one limit were eased or one tolerance halved."""

from contextlib import suppress
from typing import Any

import numpy as np

from cuckoopt._goal import Goal
from cuckoopt._report.findings.design import Design
from cuckoopt._report.wording import number
from cuckoopt._space import Choice, Real, Space
from cuckoopt._table import Table
from cuckoopt._tolerance import Assessment, RobustProblem
from cuckoopt._uncertainty.fitting import modelling

_EASING = 0.05
_MAX_PARAMETERS = 40  # without tolerances
_MAX_LIMITS = 12


def find_costs(table: Table, design: Design) -> dict[str, Any] | None:
    """`limits` and `parts` have rows of a name, the change to it, and the gain in the objective."""
    count, limits = len(design.parameters), {each.sides.limit.text: each for each in design.limits}
    is_small = table.space.has_tolerances or count <= _MAX_PARAMETERS
    has_margins = any(np.isfinite(each.margin) for each in design.limits)
    has_trials = (~table.failed).sum() >= count + 3
    if not (is_small and has_margins and has_trials) or table.goal.objectives[1:]:
        return None
    with modelling(), suppress(ValueError):  # no model fits, or the objective never changes
        table = _without_catalogues(table)
        start = Assessment(table, table.x[design.row])
        model, problem = start.model, RobustProblem(start, most_back_off=0)
        whole, unchanged = np.ones(count), np.zeros(len(model.texts))
        least, by_limit, by_part = problem.least_cost(whole, unchanged), [], []
        nearest_first = np.array(model.texts)[np.argsort(-start.worst[1])].tolist()
        for text in list(dict.fromkeys(nearest_first))[:_MAX_LIMITS]:
            # A limit of 0 has no size of its own.
            by = _EASING * (limits[text].size or np.nanmedian(np.abs(limits[text].sides.margins)))
            eased = model.from_excesses(by * np.equal(model.texts, text))
            by_limit.append((text, f"by {number(by, 3)}", least - problem.least_cost(whole, eased)))
        for j, axis in zip(start.parts, start.axes, strict=True):
            gain = least - problem.least_cost(whole - axis / 2, unchanged)
            by_part.append((table.space.names[j], design.parameters[j].tolerance, gain))
        return {"easing": _EASING, "limits": by_limit, "parts": by_part}
    return None


def _without_catalogues(table: Table) -> Table:
    """As if every value could be bought: each choice of numbers becomes a range of them."""
    space, relaxed = table.space, table.selection(np.arange(len(table)))
    variables = list(space.variables)
    for j, values in space.choice_values.items():
        if isinstance(old := variables[j], Choice) and old.ordered is not False:
            variables[j] = Real(min(values), max(values), tolerance=old.tolerance, size=old.size)
            relaxed.x[:, j] = space.number(j, table.x[:, j])
    relaxed.space = Space(variables, space.given_names)
    relaxed.goal = Goal(relaxed.space, **table.goal.describe())
    return relaxed
