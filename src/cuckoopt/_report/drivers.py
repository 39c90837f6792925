"""Which parameters drive each output, as far as the guide's models can tell."""

from typing import NamedTuple

import numpy as np

from cuckoopt._base.numbers import Floats
from cuckoopt._report.explain import Explanation, explain
from cuckoopt._report.limits import limited_quantity
from cuckoopt._report.scales import PENALTY
from cuckoopt._report.wording import counted, listed, percent
from cuckoopt._table import Table

MAX_OUTPUTS = 12
_MAX_BARS = 8


class Driven(NamedTuple):
    name: str
    shares: dict[str, float]
    """The largest first."""
    note: str


class Drivers(NamedTuple):
    explained: list[Driven]
    omissions: list[str]


def find_drivers(table: Table) -> Drivers:
    if ties := [limit.text for limit in table.goal.known if limit.slack is not None]:
        reason = (
            f"{listed(ties)} ties the parameters together, so their effects can't be told apart"
        )
        return Drivers([], [f"This is left out, because {reason}."])
    explained = []
    unexplained: dict[str, list[str]] = {}
    outputs = _outputs(table)
    genuine = {
        name: np.where(np.abs(values) < PENALTY, values, np.nan)
        for name, values in list(outputs.items())[:MAX_OUTPUTS]
    }
    for name, found in explain(table.space, table.x, genuine).items():
        if isinstance(found, str):
            unexplained.setdefault(found, []).append(name)
        else:
            explained.append(_driven(name, table, found))
    if others := list(outputs)[MAX_OUTPUTS:]:
        unexplained[f"only the first {MAX_OUTPUTS} outputs are modelled"] = others
    omissions = [
        f"What drives {listed(names)} is left out, because {reason}."
        for reason, names in unexplained.items()
    ]
    return Drivers(explained, omissions)


def _outputs(table: Table) -> dict[str, Floats]:
    """The objectives, then what the limits are on, then the other outputs."""
    goal = table.goal
    wanted = {o.text: v for o, v in zip(goal.objectives, table.objectives.T, strict=True)}
    others = {name: values for name, values in table.outputs.items() if values.dtype != object}
    limited: set[str] = set()
    for limit in goal.limits if table.best is not None else ():
        name, values = limited_quantity(table, limit)
        wanted.setdefault(name, values)
        limited.update(limit.names)
    return wanted | {n: v for n, v in others.items() if n not in wanted and n not in limited}


def _driven(name: str, table: Table, explanation: Explanation) -> Driven:
    indices, score, logarithmic = explanation
    order = np.argsort(-indices, kind="stable").tolist()
    note = f"The model predicts {percent(min(score, 0.999))} of the variation in unseen trials."
    if logarithmic:
        note = f"On a logarithmic scale. {note}"
    if rest := order[_MAX_BARS:]:
        largest = percent(float(indices[rest[0]]))
        note += f" Not shown: {counted(len(rest), 'parameter')} with {largest} or less."
    return Driven(name, {table.space.names[j]: float(indices[j]) for j in order[:_MAX_BARS]}, note)
