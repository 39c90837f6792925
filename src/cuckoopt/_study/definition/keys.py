"""The keys of a study file's tables, and what each may hold."""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from cuckoopt._base.text import suggestion
from cuckoopt._study.program.command import spelling

CASE = "case"
"""As a field or a placeholder it is the case's name, unless the study defines it otherwise."""


class Kind(NamedTuple):
    description: str
    types: tuple[type, ...]
    item: type = object
    """Of what a list holds."""

    def admits(self, value: Any) -> bool:
        items = value if isinstance(value, list) else ()
        return type(value) in self.types and all(isinstance(item, self.item) for item in items)


NUMBER = Kind("a number", (int, float))
FLAG = Kind("true or false", (bool,))
FLAGS = Kind("true or false, or a list of those", (bool, list), bool)
TEXT = Kind("text in quotes", (str,))
TEXTS = Kind("text in quotes, or a list of texts", (str, list), str)
NAME_OR_NUMBER = Kind("a name in quotes, or a whole number", (str, int))
SCALAR = Kind("a number, a text, true or false", (int, float, str, bool))
LIST = Kind('a list, like ["a", "b"]', (list,))
TABLE = Kind("a table", (dict,))

_SYNONYMS = {
    **{"min": "low", "max": "high", "values": "choices", "initial": "start", "x0": "start"},
    **{"cmd": "command", "regex": "pattern", "path": "file"},
}


def check_keys(table: Any, kinds: Mapping[str, Kind], example: str = "a table") -> None:
    if not isinstance(table, dict):
        raise ValueError(f"write {example}, not {table!r:.80}")
    for key, value in table.items():
        if key not in kinds:
            raise ValueError(unknown_key(key, kinds))
        if not kinds[key].admits(value):
            raise ValueError(f"{key} must be {kinds[key].description}, not {value!r:.80}")


def unknown_key(key: str, known: Collection[str]) -> str:
    if key.lower() in ("minimize", "minimise", "direction") and "maximize" in known:
        return f"unknown key {key!r}; a study minimises, unless it has maximize = true"
    choice = f"; the keys are: {', '.join(sorted(known)) or 'none'}"
    return f"unknown key {key!r}{suggestion(_SYNONYMS.get(key, key), known) or choice}"


def as_list(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [given]


def scalar_text(where: str, given: Any) -> str:
    if not SCALAR.admits(given):
        raise ValueError(f"{where} may hold text, numbers, true and false, but not {given!r:.80}")
    if "\0" in str(given) or (isinstance(given, float) and not math.isfinite(given)):
        raise ValueError(f"{where} can't hold {given!r:.80}")
    return spelling(given)
