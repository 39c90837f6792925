"""Reading a study file."""

import math
import re
import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cuckoopt._base.numbers import whole_number
from cuckoopt._base.text import decode, read_at_most, suggestion
from cuckoopt._optimizer import DEFAULT_METHOD, Optimizer, Search, search_of
from cuckoopt._space import Choice, Integer, Real, Space, Variable, parse_space
from cuckoopt._study.program.command import Command, spelling

VERSION = 1
MAX_MEGABYTES = 16
MAX_WORKERS = 100_000
MAX_TIMEOUT = 1e9
RESULT_COLUMNS = ("id", "value", "violation")

_KINDS: dict[str, tuple[type, ...]] = {
    "a number": (int, float),
    "true or false": (bool,),
    "text in quotes": (str,),
    'a list, like ["a", "b"]': (list,),
    "a table": (dict,),
}
_NUMBER, _FLAG, _TEXT, _LIST, _TABLE = _KINDS
_SEARCH_KEYS = {
    "budget": _NUMBER,
    "method": _TEXT,
    "seed": _NUMBER,
    "population": _NUMBER,
    "maximize": _FLAG,
    "target": _NUMBER,
}
_KEYS = _SEARCH_KEYS | {
    "command": _LIST,
    "workers": _NUMBER,
    "timeout": _NUMBER,
    "parameters": _TABLE,
    "options": _TABLE,
    "version": _NUMBER,
}
_PARAMETER_KEYS = {
    "low": _NUMBER,
    "high": _NUMBER,
    "log": _FLAG,
    "integer": _FLAG,
    "choices": _LIST,
}
_SYNONYMS = {"min": "low", "max": "high", "values": "choices", "cmd": "command"}


@dataclass(frozen=True)
class Study:
    path: Path
    space: Space
    settings: dict[str, Any]
    """The optimizer's arguments, as far as the file gives them."""
    command: Command | None
    workers: int | None
    timeout: float | None

    def beside(self, suffix: str) -> Path:
        return self.path.with_name(self.path.stem + suffix)

    def new_search(self, default_method: str = DEFAULT_METHOD) -> Search:
        settings: dict[str, Any] = {"method": default_method} | self.settings
        return search_of(Optimizer(self.space, **settings))


def read_study(path: Path) -> Study:
    try:
        with path.open("rb") as file:
            table = _parse(read_at_most(file, MAX_MEGABYTES))
        return _study(path.parent.resolve() / path.name, table)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from None


def _parse(data: bytes) -> dict[str, Any]:
    lines = re.split(r"\r\n|\r|\n", decode(data))
    try:
        table = tomllib.loads("\n".join(lines))
    except RecursionError:
        raise ValueError("lists or tables are nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        quoted = f": {lines[int(place[1]) - 1]!r:.120}" if place else ""
        raise ValueError(f"not valid TOML: {error}{quoted}") from None
    if "\ufffd" in repr(table):  # in a comment it does no harm
        number = next((n for n, line in enumerate(lines, 1) if re.match("[^#]*\ufffd", line)), 0)
        where = f"line {number}" if number else "a value"
        raise ValueError(f"{where} is not UTF-8; save the file as UTF-8")
    return table


def _study(path: Path, table: dict[str, Any]) -> Study:
    if table.get("version", VERSION) != VERSION:
        raise ValueError(
            f"this study file has version {table['version']!r}, and this release reads {VERSION}"
        )
    _check_keys(table, _KEYS)
    parameters = table.get("parameters", {})
    variables = {name: _variable(name, entry) for name, entry in parameters.items()}
    if "budget" not in table:
        raise ValueError("budget is missing: give the number of trials, like budget = 300")
    if not variables:
        raise ValueError("[parameters] is missing or empty: add one like x = { low = 0, high = 1 }")
    timeout, workers = table.get("timeout"), table.get("workers")
    if timeout is not None and not 0 < timeout <= MAX_TIMEOUT:
        raise ValueError(f"timeout must be above 0 and at most {MAX_TIMEOUT:g} s, not {timeout}")
    settings = {key: table[key] for key in _SEARCH_KEYS if key in table}
    space = parse_space(variables)
    options = table.get("options", {})
    known = search_of(Optimizer(space, **settings)).settings().keys() - _SEARCH_KEYS.keys()
    for name in options.keys() - known:
        raise ValueError(f"[options] {_unknown(name, known)}")
    study = Study(
        path=path,
        space=space,
        settings=settings | options,
        command=_command(table["command"], variables, path.parent) if "command" in table else None,
        workers=None if workers is None else whole_number("workers", workers, 1, MAX_WORKERS),
        timeout=timeout,
    )
    study.new_search()  # it checks the options' values
    return study


def _check_keys(table: dict[str, Any], kinds: dict[str, str]) -> None:
    for key, value in table.items():
        if key not in kinds:
            raise ValueError(_unknown(key, kinds))
        if type(value) not in _KINDS[kinds[key]]:
            raise ValueError(f"{key} must be {kinds[key]}, not {value!r:.80}")


def _unknown(key: str, known: Collection[str]) -> str:
    if key.lower() in ("minimize", "minimise", "direction") and "maximize" in known:
        return f"unknown key {key!r}; a study minimises, unless it has maximize = true"
    hint = suggestion(_SYNONYMS.get(key, key), known)
    return f"unknown key {key!r}" + (
        hint or f"; the keys are: {', '.join(sorted(known)) or 'none'}"
    )


def _command(words: list[Any], names: Collection[str], folder: Path) -> Command:
    if not words or words[0] == "":
        raise ValueError("command must begin with the program to run")
    return Command([_scalar("command", word) for word in words], names, folder)


def _scalar(where: str, given: Any) -> str:
    if type(given) not in (str, bool, int, float):
        raise ValueError(f"{where} may hold text, numbers, true and false, but not {given!r:.80}")
    if "\0" in str(given) or (isinstance(given, float) and not math.isfinite(given)):
        raise ValueError(f"{where} can't hold {given!r:.80}")
    return spelling(given)


def _variable(name: str, entry: Any) -> Variable:
    if name in _KEYS and not isinstance(entry, dict):
        raise ValueError(f"{name} belongs above the line [parameters]")
    try:
        if name in RESULT_COLUMNS:
            raise ValueError("results files have a column of that name, so choose another")
        if not name or name != name.strip() or not name.isprintable() or {"{", "}"} & set(name):
            raise ValueError("a name needs printable text, with no braces or outer spaces")
        if not isinstance(entry, dict):
            raise ValueError(
                f"write {{ low = 0, high = 1 }} or {{ choices = [...] }}, not {entry!r:.80}"
            )
        _check_keys(entry, _PARAMETER_KEYS)
        return _choice(entry) if "choices" in entry else _range(entry)
    except ValueError as error:
        raise ValueError(f"parameter {name!r}: {error}") from None


def _choice(entry: dict[str, Any]) -> Choice:
    for key in entry.keys() - {"choices"}:
        raise ValueError(f"{key} does not go with choices")
    seen = set()
    for text in (_scalar("choices", choice) for choice in entry["choices"]):
        if text in seen:
            raise ValueError(f"the choice {text!r} is there twice")
        seen.add(text)
    return Choice(entry["choices"])


def _range(entry: dict[str, Any]) -> Real | Integer:
    for key in ("low", "high"):
        if key not in entry:
            raise ValueError(f"{key} is missing")
    kind = Integer if entry.get("integer") else Real
    return kind(entry["low"], entry["high"], entry.get("log", False))
