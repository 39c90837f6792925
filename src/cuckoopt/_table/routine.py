"""A goal over single numbers, as steps by which the binding judges a result without Python."""

from collections.abc import Iterator
from typing import TypeAlias

from cuckoopt._core import ROUTINE_STEPS, Engine, Routine
from cuckoopt._goal import VIOLATION, Node
from cuckoopt._space import Choice
from cuckoopt._table.judging import point_columns
from cuckoopt._table.store import HEAD, ID, SECONDS, SHORTFALL, VIOLATION_SUM
from cuckoopt._table.table import Table

_Step: TypeAlias = tuple[str, float]
_WAITING_ROWS = 128


class _NoRoutine(Exception):
    """The goal has an array, a choice, or a function that C might round otherwise than NumPy."""


def routine_for(table: Table, engine: Engine) -> Routine | None:
    """It holds for the table's present outputs and scales, and gives the bits of `Table.judge`."""
    layout, point = table.store.layout, point_columns(table.goal)
    if list(layout.values()) != list(range(point.stop, point.stop + len(layout))):
        return None
    try:
        steps = [(ROUTINE_STEPS.index(step), operand) for step, operand in _goal_steps(table)]
    except _NoRoutine:
        return None
    columns = {"id": ID, "seconds": SECONDS, "violation": VIOLATION_SUM, "shortfall": SHORTFALL}
    columns |= {"value": HEAD, "x": point.start, "outputs": point.stop}
    return Routine(engine, tuple(layout), columns, steps, _WAITING_ROWS)


def _goal_steps(table: Table) -> Iterator[_Step]:
    goal = table.goal
    for column, objective in enumerate(goal.objectives, HEAD):
        yield from _steps(objective.tree, table)
        yield "store", column
    for k, limit in enumerate([*goal.limits, *goal.known]):
        if limit.slack is not None:
            raise _NoRoutine
        yield from _steps(limit.difference.tree, table)
        yield "excess", _scale(table, k)
    if VIOLATION in table.store.layout:
        yield "cell", _single(table.store.layout[VIOLATION])
        yield "excess", _scale(table, -1)


def _scale(table: Table, k: int) -> float:
    return _single(1.0 if table.scales is None else table.scales[k])


def _single(number: object) -> float:
    if not isinstance(number, int | float):
        raise _NoRoutine
    return number


def _steps(node: Node, table: Table) -> Iterator[_Step]:
    if node.kind == "number":
        yield "number", node.detail
    elif node.kind == "name":
        yield _lookup(node.detail, table)
    elif node.kind in ("+", "*"):
        for k, (sign, operand) in enumerate(zip(node.detail, node.operands, strict=True)):
            yield from _steps(operand, table)
            if k or sign == "-":
                yield sign if k else "negate", 0
    elif node.kind in ("abs", "sqrt", "**"):
        for operand in node.operands:
            yield from _steps(operand, table)
        yield node.kind, 0
    else:
        raise _NoRoutine


def _lookup(name: str, table: Table) -> _Step:
    goal = table.goal
    if name in goal.output_names:
        return "cell", _single(table.store.layout.get(name))
    if name in goal.data:
        return "number", _single(goal.data[name])
    j = goal.space.positions[name]
    if isinstance(goal.space.variables[j], Choice):
        raise _NoRoutine
    return "cell", point_columns(goal).start + j
