"""Checkpoints. The core writes the frames, and what Python knows goes in each frame's note.

A note is JSON, a zero byte, and the numbers of the table's rows that earlier frames lack.
"""

import os
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cuckoopt._base.files import FilePath, write_atomically
from cuckoopt._base.warn import warn
from cuckoopt._core import Engine
from cuckoopt._goal import Goal
from cuckoopt._optimizer.plan import Plan
from cuckoopt._optimizer.saving import former
from cuckoopt._optimizer.saving.plain import from_json, to_json
from cuckoopt._optimizer.telling.runs import WaitingRuns
from cuckoopt._optimizer.variant import Variant, variant_of
from cuckoopt._space import Box, Choice, Integer, Real, Space, Variable, from_row
from cuckoopt._table import Table

CORRUPT = "the checkpoint is corrupt: its names and choices, or its trials, do not fit its space"

_HEADER = struct.Struct("<8sQQQ")  # the magic, the version, the frame's size, the note's size
_APPENDS_ABOVE = 2**20  # bytes of rows; below it, writing the whole file costs no more


class Parts(NamedTuple):
    """All that a search is made of."""

    engine: Engine
    box: Box
    table: Table
    plan: Plan
    is_bare: bool
    memory: dict[str, Any] | None = None
    waiting: WaitingRuns | None = None


def encode(parts: Parts, first_row: int | None = 0, *, portable: bool = True) -> bytes:
    """One frame, with the rows from `first_row` on, or with None no rows.

    What is not `portable` leaves out the variables and a Method, for a pickle that holds them.
    """
    import json  # here, since it would add a sixth to the time of `import cuckoopt`

    space, table = parts.box.space, parts.table
    rows, numbers = (None, b"") if first_row is None else table.dump(first_row)
    note = {
        "names": space.given_names,
        "problem": space.problem,
        "variables": _special_variables(space) if portable else {},
        "sorts": parts.box.sorts,
        "goal": table.goal.describe(),
        "plan": parts.plan._asdict(),
        "starts": table.starts.tolist(),
        "scales": table.scales and [np.asarray(scale).tolist() for scale in table.scales],
        "kept": table.kept,
        "bare": parts.is_bare,
        "memory": parts.memory,
        "rows": rows,
    }
    if parts.waiting:
        note["runs"] = parts.waiting.dump()
    if portable and (variant := variant_of(parts.engine)):
        note["method"] = variant.described()
    return parts.engine.save(b"".join([json.dumps(note).encode(), b"\0", numbers]))


def decode(data: bytes, space: Space | None = None, variant: Any = None) -> Parts:
    """A pickle gives the `space` and the `variant` that it holds."""
    import json

    engine, last_note, archive, size = Engine.load(data)
    if size < len(data):
        warn("the checkpoint's last save was cut short; the one before it stands")
    try:
        text, has_table, _ = last_note.partition(b"\0")
        note = json.loads(text) if text else {}  # a C program writes none
        if variant is not None:
            Variant.attach_pickled(engine, variant)
        elif engine.is_hosted:
            Variant.attach(engine, note["method"])
        if space is None:
            space = _space(note, engine)
        box = Box(space, sorts=bool(note.get("sorts")))
        if box.rows != engine.variables() or len(set(space.names)) != len(box.rows):
            raise ValueError
        if not has_table:
            return Parts(engine, box, *former.table_and_plan(engine, box, archive), is_bare=True)
        plan = Plan.read(**note["plan"])
        table = Table(Goal(space, **note["goal"]), kept=bool(note["kept"]), noisy=plan.noisy)
        table.starts = np.array(note["starts"], dtype=np.float64).reshape(-1, len(box.rows))
        for frame_note in _notes(data, size):
            text, _, numbers = frame_note.partition(b"\0")
            if (rows := json.loads(text)["rows"]) is not None:
                table.load(rows, numbers)
        table.resume(note["scales"])
        is_bare = bool(note["bare"]) and table.goal.is_plain
        waiting = WaitingRuns(table.goal.cases, note.get("runs"))
        return Parts(engine, box, table, plan, is_bare, note["memory"], waiting)
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise ValueError(CORRUPT) from None


class Saver:
    """Saves a growing run again and again, in a time that does not grow with its table."""

    def __init__(self) -> None:
        self._stamp: tuple[int, ...] = ()
        self._saved: tuple[Table | None, object, int] = (None, None, 0)
        self._size_when_whole = 0

    def save(self, path: FilePath, parts: Parts) -> None:
        """Append the new rows, if the file is as it was left and the old rows have not changed."""
        table, (saved_table, saved_scales, saved_rows) = parts.table, self._saved
        is_long = table.kept and table.cells.nbytes > _APPENDS_ABOVE
        has_only_grown = is_long and table is saved_table and table.scales is saved_scales
        stamp, self._stamp = self._stamp, ()  # so a save that fails is followed by a whole one
        if has_only_grown and stamp == _stamp(path) and stamp[0] < 2 * self._size_when_whole:
            with open(path, "ab") as file:
                file.write(encode(parts, saved_rows))
                file.flush()
                os.fsync(file.fileno())
        else:
            data = encode(parts)
            write_atomically(path, data)
            self._size_when_whole = len(data)
        if is_long:
            self._saved = (table, table.scales, len(table))
            self._stamp = _stamp(path)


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
        tolerance, series = getattr(variable, "tolerance", None), getattr(variable, "series", None)
        if not isinstance(tolerance, str | None):
            tolerance = float(tolerance)
        keywords = {"series": series, "tolerance": tolerance, "size": variable.size}
        keywords = {key: value for key, value in keywords.items() if value is not None}
        if isinstance(variable, Choice):
            choices = [_stored_choice(space.names[j], choice) for choice in variable.choices]
            special[j] = {"choices": choices, "ordered": variable.ordered, **keywords}
        elif keywords or variable.step is not None:
            number = int if isinstance(variable, Integer) else float
            ends, step = [number(variable.low), number(variable.high)], variable.step
            arguments = [*ends, bool(variable.log), step and number(step)]
            special[j] = {type(variable).__name__: arguments, **keywords}
    return special


def _space(note: dict[str, Any], engine: Engine) -> Space:
    variables = [from_row(*row) for row in engine.variables()]
    special = {
        j: {"choices": choices} for j, choices in note.get("choices", {}).items()
    }  # version 1
    for j, stored in (special | note.get("variables", {})).items():
        variables[int(j)] = _variable(stored)
    names = note["names"] if note else None
    if not all(isinstance(name, str) for name in names or ()):
        raise ValueError
    return Space(variables, names, note.get("problem"))


def _variable(stored: dict[str, Any]) -> Variable:
    keywords = {key: stored[key] for key in stored.keys() - {"choices", "Integer", "Real"}}
    if "choices" in stored:
        return Choice([from_json(choice) for choice in stored["choices"]], **keywords)
    if "Integer" in stored:
        return Integer(*stored["Integer"], **keywords)
    return Real(*stored["Real"], **keywords)


def _stored_choice(name: str, choice: Any) -> Any:
    try:
        return to_json(choice.item() if isinstance(choice, np.generic) else choice)
    except TypeError:
        raise TypeError(
            f"a checkpoint holds only plain data, and {name!r} has the choice {choice!r:.80}: "
            "use a string in its place, and look the object up in the objective"
        ) from None
