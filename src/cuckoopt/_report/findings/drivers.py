"""Which parameters drive each output, as far as a model of the trials can tell."""

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._goal import Terms
from cuckoopt._report.columns import Columns
from cuckoopt._report.findings.explain import Explanation, explain
from cuckoopt._report.wording import listed
from cuckoopt._table import Table

MAX_OUTPUTS = 12


def find_drivers(table: Table, columns: Columns) -> dict[str, Explanation | str]:
    """For each output its explanation, or why it has none."""
    outputs = _outputs(table, columns) if len(table) > 1 and columns.parameters[1:] else {}
    if ties := [limit.text for limit in table.goal.known if limit.slack is not None]:
        reason = (
            f"{listed(ties)} ties the parameters together, so their effects can't be told apart"
        )
        return dict.fromkeys(outputs, reason)
    unexplained = dict.fromkeys(outputs, f"only the first {MAX_OUTPUTS} outputs are modelled")
    first, best = dict(list(outputs.items())[:MAX_OUTPUTS]), columns.best
    return unexplained | explain(
        table.space, table.x, first, None if best is None else table.x[best]
    )


def _outputs(table: Table, columns: Columns) -> dict[str, Floats]:
    """The objectives, then what the limits are on, then the other outputs."""
    goal = table.goal
    wanted = {objective.name: objective.values for objective in columns.objectives}
    if (terms := Terms(goal)).has_squares:
        # The residuals are as smooth as the model behind them, which their summed squares are not.
        with np.errstate(all="ignore"):
            found, kinds = terms.read(table.values(), table.costs)
        if kinds.largest.stop == kinds.squared.stop and not np.nan_to_num(found[:, 0]).any():
            wanted[columns.objectives[0].name] = found[:, kinds.squared]
    for sides in columns.limits:
        wanted.setdefault(sides.name, sides.values)
    limited = {goal.cases.split(name)[1] for limit in goal.limits for name in limit.names}
    if goal.cases:  # or each case's copy of the objective would get its own bars
        limited |= {goal.cases.split(name)[1] for name in goal.output_names}
    others = {
        name: values
        for name, values in table.outputs.items()
        if values.dtype == np.float64 and goal.cases.split(name)[1] not in limited
    }
    return wanted | {name: values for name, values in others.items() if name not in wanted}
