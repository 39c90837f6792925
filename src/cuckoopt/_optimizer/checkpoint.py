"""Checkpoint files. The core writes the format; names and choices go in its note, as JSON."""

from typing import Any

import numpy as np

from cuckoopt._core import Engine
from cuckoopt._space import Choice, Space, from_row


def encode(engine: Engine, space: Space) -> bytes:
    import json  # here, since it would add a sixth to the time of `import cuckoopt`

    choices = {
        j: [_to_json(space.names[j], choice) for choice in variable.choices]
        for j, variable in enumerate(space.variables)
        if isinstance(variable, Choice)
    }
    note: dict[str, Any] = {"names": space.given_names, "choices": choices}
    if space.problem:
        note["problem"] = space.problem
    return engine.save(json.dumps(note).encode())


def decode(data: bytes) -> tuple[Engine, Space]:
    import json

    engine, text = Engine.load(data)
    rows = engine.variables()
    variables = [from_row(*row) for row in rows]
    if not text:  # a C program saved it
        return engine, Space(variables)
    try:
        note = json.loads(text)
        for j, choices in note["choices"].items():
            variables[int(j)] = Choice([_from_json(choice) for choice in choices])
        space = Space(variables, note["names"], note.get("problem"))
        fits = space.rows() == rows and len(set(space.names)) == len(rows)
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
        fits = False
    if not fits:
        raise ValueError("the checkpoint is corrupt: its names and choices do not fit its space")
    return engine, space


def _to_json(name: str, choice: Any) -> Any:
    """Containers are tagged, so that a tuple comes back a tuple and a dict keeps its keys."""
    if isinstance(choice, np.generic):
        choice = choice.item()
    if choice is None or type(choice) in (bool, int, float, str):
        return choice
    if type(choice) in (list, tuple, dict):
        items = choice.items() if isinstance(choice, dict) else choice
        return {type(choice).__name__: [_to_json(name, item) for item in items]}
    raise TypeError(
        f"a checkpoint holds only plain data, and {name!r} has the choice {choice!r:.80}: "
        "use a string in its place, and look the object up in the objective"
    )


def _from_json(stored: Any) -> Any:
    if not isinstance(stored, dict):
        return stored
    ((kind, items),) = stored.items()
    return {"list": list, "tuple": tuple, "dict": dict}[kind](map(_from_json, items))
