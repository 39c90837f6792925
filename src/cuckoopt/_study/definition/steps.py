"""Reading `command`, `stdin`, `exit_codes`, `fail_on` and [env] from a study file."""

import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from cuckoopt._base.platform import is_anchored, normal_path
from cuckoopt._study.definition import keys
from cuckoopt._study.program.command import Command, Text
from cuckoopt._study.program.execution import OWN_FILES, PARAMS, STDOUT
from cuckoopt._study.program.inputs import place_of
from cuckoopt._study.program.steps import Step, Steps

MAX_STEPS = 1000

_CODES = keys.Kind("a list of whole numbers, like [0, 3]", (list, int), int)
KEYS = {
    "command": keys.LIST,
    "stdin": keys.TEXT,
    "exit_codes": _CODES,
    "fail_on": keys.TEXTS,
    "env": keys.TABLE,
}
_STEP_KEYS = {"run": keys.LIST, "stdin": keys.TEXT, "stdout": keys.TEXT, "exit_codes": _CODES}

_IN_TURN = 'give a list of steps: command = [["mesh", "a.geo"], ["solve", "a"]]'
_SHELL_WORDS = {
    "&&": _IN_TURN,
    "|": 'pass a file between steps: command = [{ run = ["a"], stdout = "a.txt" }, '
    '{ run = ["b"], stdin = "a.txt" }]',
    "<": 'write stdin = "input.txt"',
    ">": f'{STDOUT} keeps the output, or write command = [{{ run = ["a"], stdout = "a.txt" }}]',
}


class StepTables:
    """Each step of `command` as a table, with the study's `stdin` and `exit_codes` as defaults."""

    def __init__(self, study: Mapping[str, Any], folder: Path) -> None:
        self._study = study
        self._folder = folder
        self._tables: list[dict[str, Any]] = []
        given = study.get("command")
        if given is None:
            for key in KEYS.keys() & study.keys():
                raise ValueError(f"{key} goes with a command, and there is none")
            return
        steps = given if given and isinstance(given[0], list | dict) else [given]
        if len(steps) > MAX_STEPS:
            raise ValueError(f"command has over {MAX_STEPS:,} steps, the limit")
        defaults = {key: study[key] for key in ("stdin", "exit_codes") if key in study}
        for number, step in enumerate(steps, 1):
            try:
                self._tables.append(defaults | _as_table(step))
            except ValueError as error:
                where = f"step {number} of command" if steps is given else "command"
                raise ValueError(f"{where}{error}") from None

    @property
    def written(self) -> set[str]:
        """The files that take a step's standard output."""
        return {table["stdout"] for table in self._tables if "stdout" in table}

    def fed(self, listed: Collection[str], names: Collection[str]) -> Iterator[str]:
        """The `stdin` files that are not `listed`, nor made by a step. They are templates too."""
        own = {*map(place_of, listed), *OWN_FILES}
        for number, table in enumerate(self._tables):
            name = table.get("stdin", PARAMS)
            if Text(name, names, "stdin").names or normal_path(name) in own:
                pass
            elif (self._folder / name).is_file():
                if place_of(name) not in own:
                    yield name
            elif number == 0 and not any(normal_path(name).startswith(f"{p}/") for p in own):
                raise ValueError(f"stdin: there is no file {name!r:.80} beside the study file")
            own.add(table.get("stdout", STDOUT))

    def steps(self, names: Collection[str], local: Collection[str]) -> Steps | None:
        """`names` may be placeholders. `local` are the paths that each run has for itself."""
        if not self._tables:
            return None
        steps = [
            Step(
                Command(table["run"], names, self._folder, local),
                Text(_place(table.get("stdin", PARAMS)), names, "stdin"),
                table.get("stdout", STDOUT),
                _exit_codes(table.get("exit_codes", 0)),
            )
            for table in self._tables
        ]
        env = {n: _variable(n, value, names) for n, value in self._study.get("env", {}).items()}
        return Steps(steps, env, list(map(_pattern, keys.as_list(self._study.get("fail_on", [])))))


def shell_warnings(steps: Steps) -> list[str]:
    words = {word for step in steps.steps for word in step.command.words}
    return [
        f"command has {word!r}, which reaches the program as it is, since there is no shell; {form}"
        for word, form in _SHELL_WORDS.items()
        if word in words
    ]


def _as_table(step: Any) -> dict[str, Any]:
    """An error's text follows the step's name."""
    if not isinstance(step, list | dict):
        raise ValueError(f' must be a list, like ["ccx", "arm"], or a table, not {step!r:.80}')
    table: dict[str, Any] = step if isinstance(step, dict) else {"run": step}
    try:
        keys.check_keys(table, _STEP_KEYS)
        if "run" not in table:
            raise ValueError('run is missing, as in { run = ["ccx", "arm"] }')
        words = [keys.scalar_text("its arguments", word) for word in table["run"]]
        stdout = {"stdout": _stdout(table["stdout"])} if "stdout" in table else {}
    except ValueError as error:
        raise ValueError(f": {error}") from None
    if not words or not words[0]:
        raise ValueError(" must begin with the program to run")
    return table | {"run": words} | stdout


def _place(name: str) -> str:
    return PARAMS if normal_path(name) == PARAMS else place_of(name)


def _stdout(name: str) -> str:
    path = normal_path(name)
    if is_anchored(path) or "/" in path or "\0" in path or path in (".", "..", *OWN_FILES):
        raise ValueError(f"stdout must be a new file's name, with no folder, not {name!r:.80}")
    return path


def _exit_codes(given: int | list[int]) -> list[int]:
    codes = given if isinstance(given, list) else [given]
    if not codes or any(type(code) is not int or not 0 <= code < 2**32 for code in codes):
        raise ValueError(
            f"exit_codes must list the codes of success, like [0, 3], not {given!r:.80}"
        )
    return codes


def _variable(name: str, value: Any, names: Collection[str]) -> Text:
    if not re.fullmatch(r"[^=\0]+", name):
        raise ValueError(f"[env] can't have a variable called {name!r:.80}")
    return Text(keys.scalar_text(f"[env] {name}", value), names, f"[env] {name}")


def _pattern(text: str) -> str:
    from cuckoopt._study.reading.patterns import Pattern  # its library is slow to import

    try:
        Pattern(text, captures=False)
    except ValueError as error:
        raise ValueError(f"fail_on: {error}") from None
    return text
