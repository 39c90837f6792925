"""Going on from a checkpoint that has no table: one of version 1, or one that a C program saved."""

import numpy as np

from cuckoopt._core import Engine
from cuckoopt._goal import Goal
from cuckoopt._optimizer.plan import Plan
from cuckoopt._optimizer.state import SearchState
from cuckoopt._space import Box
from cuckoopt._table import judge_numbers

_TOLD_ROWS = 600  # of version 1's archive, by id in a ring; the rows after them hold added points


def state_of(engine: Engine, box: Box, archive: bytes) -> SearchState:
    """The table starts with what the checkpoint has: the surrogate's archive, and the best."""
    settings = engine.settings()
    plan = Plan(surrogate=bool(settings.get("surrogate")))
    goal = Goal(box.space, maximize=settings["maximize"])
    table = plan.new_table(goal, engine.budget)
    table.starts = np.reshape(engine.starts(), (-1, engine.dim))

    rows = np.frombuffer(archive).reshape(-1, 2 + box.dim)
    places = np.flatnonzero(~np.isnan(rows[:, 0]) & np.isfinite(rows[:, 2:]).all(axis=1))
    latest = engine.next_id - 1
    ids = np.where(places < _TOLD_ROWS, latest - (latest - places) % _TOLD_ROWS, -1)
    ids[np.isin(ids, engine.pending()[0])] -= _TOLD_ROWS
    x, values, violations = box.decode(rows[places, 2:]), rows[places, 0], rows[places, 1]
    values = np.where(np.isfinite(values), values * goal.signs[0], np.nan)
    violations = np.where(np.isnan(values), 0, violations)
    if best := engine.best():
        best_x, value, violation, best_id = best
        is_best = (values == value) & np.isclose(x, best_x, rtol=1e-12, atol=1e-300).all(axis=1)
        best_id = ids[is_best.argmax()] if is_best.any() else best_id
        ids, x = np.append(ids[~is_best], best_id), np.vstack([x[~is_best], best_x])
        values = np.append(values[~is_best], value)
        violations = np.append(violations[~is_best], violation)
    order = np.argsort(ids, kind="stable")
    judged = judge_numbers(table, ids[order].clip(-1), x[order], values[order], violations[order])
    table.append(judged, (ids[order] + 1).clip(0, engine.evaluations))
    return SearchState(engine, box, table, plan, is_bare=True)
