"""Checkpoints. The core writes the frames, and what Python knows goes in each frame's note.

A note is JSON, a zero byte, and the numbers of the table's rows that earlier frames lack.
"""

import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from cuckoopt._base.files import FilePath, write_atomically
from cuckoopt._base.warn import warn
from cuckoopt._core import Engine
from cuckoopt._goal import Goal, to_plain
from cuckoopt._optimizer.plan import Plan
from cuckoopt._optimizer.saving.plain import from_json, to_json
from cuckoopt._optimizer.state import SearchState
from cuckoopt._optimizer.variant import Variant
from cuckoopt._space import Box, Choice, Integer, Real, Space, from_row
from cuckoopt._table import Table, judge_numbers

_CORRUPT = "the checkpoint is corrupt: its names and choices, or its trials, do not fit its space"
_HEADER = struct.Struct("<8sQQQ")  # the magic, the version, the frame's size, the note's size
_APPENDS_ABOVE = 2**20  # bytes of rows; below it, writing the whole file costs no more
_TOLD_ROWS = 600  # of version 1's archive, by id in a ring; the rows after them hold added points


def encode(
    state: SearchState, memory: Any, first_row: int | None = 0, *, portable: bool = True
) -> bytes:
    """One frame, with the rows from `first_row` on, or with None no rows.

    What is not `portable` leaves out the variables and a Method, for a pickle that holds them.
    """
    import json  # here, since it would add a sixth to the time of `import cuckoopt`

    space, table = state.space, state.catch_up()
    rows, numbers = (None, b"") if first_row is None else table.dump(first_row)
    note = {
        "names": space.given_names,
        "problem": space.problem,
        "variables": _special_variables(space) if portable else {},
        "sorts": state.box.sorts,
        "goal": table.goal.describe(),
        "plan": vars(state.plan),
        "starts": table.starts.tolist(),
        "scales": to_plain(table.scales),
        "kept": table.kept,
        "bare": state.is_bare,
        "memory": memory | {"corners": to_plain(state.corners)},
        "runs": to_plain(state.waiting),
        "rows": rows,
    }
    if portable and state.variant:
        note["method"] = state.variant.described()
    text = json.dumps(note, default=float)  # a tolerance may be a number of NumPy's
    return state.engine.save(b"".join([text.encode(), b"\0", numbers]))


@contextmanager
def decoded(data: bytes, space: Space | None, variant: Any) -> Iterator[tuple[SearchState, Any]]:
    """The state and the memory. An error while they are taken up shows the file to be corrupt."""
    import json

    engine, last_note, archive, size = Engine.load(data)
    if size < len(data):
        warn("the checkpoint's last save was cut short; the one before it stands")
    try:
        text, has_table, _ = last_note.partition(b"\0")
        note = json.loads(text) if text else {}  # a C program writes none
        if variant is not None:
            Variant(*variant[:-1]).resume(engine, *variant[-1])
        elif engine.is_hosted:
            Variant.attach(engine, note["method"])
        space = space or _space(note, engine)
        box = Box(space, sorts=bool(note.get("sorts")))
        if box.rows != engine.variables() or len(set(space.names)) != len(box.rows):
            raise ValueError
        if not has_table:
            yield _state_without_table(engine, box, archive), None
            return
        plan, goal = Plan(**note["plan"]), Goal(space, **note["goal"])
        table = Table(goal, kept=bool(note["kept"]), noisy=plan.noisy)
        table.starts = np.array(note["starts"], dtype=np.float64).reshape(-1, engine.dim)
        for frame_note in _notes(data, size):
            text, _, numbers = frame_note.partition(b"\0")
            if (rows := json.loads(text)["rows"]) is not None:
                table.load(rows, numbers)
        table.resume(note["scales"])
        state = SearchState(engine, box, table, plan, bool(note["bare"]))
        state.waiting.load(note.get("runs", {}), goal)
        for trial_id, x in note["memory"].get("corners", {}).items():
            state.corners[int(trial_id)] = np.array(x, dtype=np.float64).reshape(engine.dim)
        yield state, note["memory"]
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise ValueError(_CORRUPT) from None


def _state_without_table(engine: Engine, box: Box, archive: bytes) -> SearchState:
    """From version 1, or a C program. The table gets the surrogate's archive, and the best."""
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


class Saver:
    """Saves a growing run again and again, in a time that does not grow with its table."""

    def __init__(self) -> None:
        self._stamp: tuple[int, ...] = ()
        self._saved: tuple[Table | None, object, int] = (None, None, 0)
        self._size_when_whole = 0

    def save(self, path: FilePath, state: SearchState, memory: Any) -> None:
        """Append the new rows, if the file is as it was left and the old rows have not changed."""
        table, (saved_table, saved_scales, saved_rows) = state.catch_up(), self._saved
        has_only_grown = table is saved_table and table.scales is saved_scales
        stamp, self._stamp = self._stamp, ()  # so a save that fails is followed by a whole one
        if has_only_grown and stamp == _stamp(path) and stamp[0] < 2 * self._size_when_whole:
            with open(path, "ab") as file:
                file.write(encode(state, memory, saved_rows))
                file.flush()
                os.fsync(file.fileno())
        else:
            write_atomically(path, data := encode(state, memory))
            self._size_when_whole = len(data)
        size = self._size_when_whole if table.arrays else table.cells.nbytes
        if table.kept and size > _APPENDS_ABOVE:
            self._saved, self._stamp = (table, table.scales, len(table)), _stamp(path)


def _stamp(path: FilePath) -> tuple[int, ...]:
    try:
        status = os.stat(path)
    except OSError:
        return (0,)
    return status.st_size, status.st_dev, status.st_ino, status.st_mtime_ns


def _notes(data: bytes, size: int) -> Iterator[bytes]:
    start = 0
    while start < size:
        _, _, frame_size, note_size = _HEADER.unpack_from(data, start)
        yield data[start + _HEADER.size : start + _HEADER.size + note_size]
        start += frame_size


def _special_variables(space: Space) -> dict[int, dict[str, Any]]:
    """Those that the engine's own row does not describe."""
    special: dict[int, dict[str, Any]] = {}
    for j, variable in enumerate(space.variables):
        given = {key: getattr(variable, key, None) for key in ("series", "tolerance", "size")}
        keywords = {key: value for key, value in given.items() if value is not None}
        if isinstance(variable, Choice):
            choices = [_stored_choice(space.names[j], choice) for choice in variable.choices]
            special[j] = {"choices": choices, "ordered": variable.ordered, **keywords}
        elif keywords or variable.step is not None:
            kind, number = ("Integer", int) if isinstance(variable, Integer) else ("Real", float)
            ends, step = [number(variable.low), number(variable.high)], variable.step
            special[j] = {kind: [*ends, bool(variable.log), step and number(step)], **keywords}
    return special


def _stored_choice(name: str, choice: Any) -> Any:
    try:
        return to_json(choice.item() if isinstance(choice, np.generic) else choice)
    except TypeError:
        raise TypeError(
            f"a checkpoint holds only plain data, and {name!r} has the choice {choice!r:.80}: "
            "use a string in its place, and look the object up in the objective"
        ) from None


def _space(note: dict[str, Any], engine: Engine) -> Space:
    variables = [from_row(*row) for row in engine.variables()]
    of_version_1 = {j: {"choices": choices} for j, choices in note.get("choices", {}).items()}
    for j, stored in (of_version_1 | note.get("variables", {})).items():
        if "choices" in stored:
            variables[int(j)] = Choice(map(from_json, stored.pop("choices")), **stored)
        else:
            kind = Integer if "Integer" in stored else Real
            variables[int(j)] = kind(*stored.pop(kind.__name__), **stored)
    names = note["names"] if note else None
    if not all(isinstance(name, str) for name in names or ()):
        raise ValueError
    return Space(variables, names, note.get("problem"))
