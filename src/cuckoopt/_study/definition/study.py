"""Reading a study file."""

import hashlib
import os
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from cuckoopt._base.numbers import whole_number
from cuckoopt._base.text import decode, read_at_most
from cuckoopt._goal import Cases, Goal, read_cases
from cuckoopt._optimizer import DEFAULT_METHOD, Optimizer, Search, search_of
from cuckoopt._space import Choice, Space
from cuckoopt._study.definition import keys, parameters, program
from cuckoopt._study.definition.keys import CASE, FLAG, NUMBER, TABLE, TEXT, TEXTS
from cuckoopt._study.definition.outputs import read_all_data, read_outputs
from cuckoopt._study.outcome import CaseName
from cuckoopt._study.paths import Paths, case_folder
from cuckoopt._study.program.command import Command
from cuckoopt._study.program.inputs import Inputs
from cuckoopt._study.program.rounding import as_written, formula_as_written
from cuckoopt._study.program.templates import Variables
from cuckoopt._study.program.trial import Program
from cuckoopt._study.reading.reader import Reader

VERSION = 3
MAX_MEGABYTES = 16
MAX_WORKERS = 100_000
MAX_SECONDS = 1e9
MAX_KEY_DEPTH = 32
_KEY_PART = r"""[\w-]++|"(?:[^"\\]|\\.)*+"|'[^']*+'"""
_DEEP_KEY = re.compile(rf"(?:\.\s*+(?:{_KEY_PART})\s*+){{{MAX_KEY_DEPTH}}}")

_SEARCH_KEYS = {
    **dict.fromkeys(("budget", "seed", "population", "target", "patience", "precision"), NUMBER),
    **dict.fromkeys(("objective", "constraints"), TEXTS),
    **dict.fromkeys(("noisy", "surrogate"), FLAG),
    **dict.fromkeys(("cases", "formulas"), TABLE),
    "method": TEXT,
    "maximize": keys.FLAGS,
}
_KEYS = {
    **_SEARCH_KEYS,
    **program.KEYS,
    **dict.fromkeys(("workers", "timeout", "max_time", "version"), NUMBER),
    **dict.fromkeys(("parameters", "outputs", "data", "options", "slurm"), TABLE),
}
_MAY_NAME_A_VALUE = ("budget", "method", "population", "seed", "target", "version")
"""Keys that are also likely names in [cases], [formulas] and [env]."""
_SHELL_WORDS = {
    "&&": 'give a list of steps: command = [["mesh", "a.geo"], ["solve", "a"]]',
    "|": 'pass a file between steps: command = [{ run = ["a"], stdout = "a.txt" }, '
    '{ run = ["b"], stdin = "a.txt" }]',
    "<": 'write stdin = "input.txt"',
    ">": 'stdout.txt keeps the output, or write command = [{ run = ["a"], stdout = "a.txt" }]',
}


@dataclass(frozen=True)
class Study:
    paths: Paths
    space: Space
    goal: Goal
    settings: dict[str, Any]
    """The optimizer's arguments, as far as the file gives them."""
    start: dict[str, Any]
    """Of the parameters that have one."""
    command: Command | None
    inputs: Inputs
    reader: Reader
    workers: int | None
    timeout: float | None
    max_time: float | None
    slurm: list[str] | None
    """The options for sbatch, if the runs go to a queue."""
    remarks: list[str]
    """On its data, such as how many gaps that has."""

    def new_search(
        self, *, from_start: bool = True, method: str = DEFAULT_METHOD, seed: int | None = None
    ) -> Search:
        """`method` is for a file that names none. `seed` replaces the file's."""
        settings: dict[str, Any] = {"method": method} | self.settings
        settings |= {} if seed is None else {"seed": seed}
        x0 = self.starting_point() if from_start else None
        return search_of(Optimizer(self.space, x0=x0, keep_trials=True, **settings))

    def starting_point(self) -> dict[str, Any] | None:
        return parameters.starting_point(self.space, self.start) if self.start else None

    @property
    def cases(self) -> Collection[CaseName]:
        return self.goal.cases or (None,)

    @cached_property
    def used(self) -> set[str]:
        """The names that have a field or a placeholder."""
        return self.inputs.names | (self.command.names if self.command else set())

    def names_behind(self, field: str) -> set[str]:
        """The parameters and the cases' values that a vector or a formula is made of."""
        name = field.partition("[")[0]
        if field not in self.space.vectors and name not in self.goal.formulas:
            return set()
        return {self.goal.cases.split(n)[1] for n in self.goal.expression(f"`{name}`").names}

    def values(self, params: Mapping[str, Any], case: CaseName) -> dict[str, Any]:
        """What the fields and placeholders of one run are filled with."""
        x = parameters.point_of(self.space, params)
        assert x is not None
        values = self.goal.fields(x, case) | {name: params[name] for name in self.space.names}
        for name in (name for name in values if name.partition("[")[0] in self.goal.formulas):
            values[name] = formula_as_written(values[name], self.inputs.widths.get(name))
        return {CASE: case} | values if CASE in self.used else values

    def as_written(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """The point that the program gets."""
        return as_written(params, self.inputs.widths, self.goal)

    def program(self, purpose: str = "") -> Program:
        """A run ends what an earlier one left behind, unless that had another `purpose`."""
        if self.command is None:
            raise ValueError(
                f"{self.paths.file.name} has no command; add one, or use `ask` and `tell`"
            )
        study = hashlib.sha256(os.fsencode(self.paths.journal) + purpose.encode()).hexdigest()[:16]
        mark = f"{study}-{os.urandom(6).hex()}-"
        return Program(self.command, self.inputs, self.reader, self.paths, f"{study}-", mark)

    def warnings(self) -> Iterator[str]:
        yield from self.remarks
        if not self.command:
            return
        for word in sorted(_SHELL_WORDS.keys() & self.command.words):
            fault = "which reaches the program as it is, since there is no shell"
            yield f"command has {word!r}, {fault}; {_SHELL_WORDS[word]}"
        used, cases = self.used.union(*map(self.names_behind, self.used)), self.goal.cases
        unused = [name for name in self.space.names if name not in used]
        for file in self.command.shared_files() if unused else ():
            if field := self.inputs.field_in(self.paths.file.parent / file, unused):
                yield f"{file} has {field}, which is filled in only if templates lists that file"
        if self.inputs.templates:  # or the program may well take its values from standard input
            idle = [f"the parameter {name!r}" for name in unused]
            if cases and not used & {CASE, *cases.value_names}:
                idle += [f"the cases' value {name!r}" for name in cases.value_names[:1]]
            yield from (f"{what} is in no template, nor in the command" for what in idle)


def read_study(path: Path) -> Study:
    try:
        with path.open("rb") as file:
            table = _parse(read_at_most(file, MAX_MEGABYTES))
        return _study(Paths(path), table)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from None


def _parse(data: bytes) -> dict[str, Any]:
    lines = re.split(r"\r\n|\r|\n", decode(data))
    for number, line in enumerate(lines, 1):  # the parser's time and memory grow with its square
        if line.count(".") >= MAX_KEY_DEPTH and _DEEP_KEY.search(line):
            raise ValueError(f"line {number} has a key of over {MAX_KEY_DEPTH} parts, the limit")
    try:
        table = tomllib.loads("\n".join(lines))
    except RecursionError:
        raise ValueError("lists or tables are nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        quoted = f": {lines[int(place[1]) - 1]!r:.120}" if place else ""
        hint = "; put a pattern in 'single quotes'" if "'\\'" in str(error) else ""
        raise ValueError(f"not valid TOML: {error}{quoted}{hint}") from None
    if "\ufffd" in repr(table):  # in a comment it does no harm
        number = next((n for n, line in enumerate(lines, 1) if re.match("[^#]*\ufffd", line)), 0)
        where = f"line {number}" if number else "a value"
        raise ValueError(f"{where} is not UTF-8; save the file as UTF-8")
    return table


def _study(paths: Paths, table: dict[str, Any]) -> Study:
    _check_layout(table)
    space, start = parameters.read_parameters(table["parameters"])
    settings = {key: table[key] for key in _SEARCH_KEYS if key in table}
    cases, remarks = _cases(table.get("cases")), list[str]()
    if "data" in table:
        settings["data"] = read_all_data(table["data"], paths.file.parent, cases, remarks.append)
    plain = search_of(Optimizer(space, **settings))
    options = table.get("options", {})
    known = (plain.settings().keys() - _SEARCH_KEYS.keys() - {"keep_trials"}) | {"surrogate"}
    for name in options.keys() - known:
        raise ValueError(f"[options] {keys.unknown_key(name, known)}")
    goal, workers = plain.goal, table.get("workers")
    reader = read_outputs(table.get("outputs", {}), goal)
    files = {rule.file for rule in reader.rules.values()}
    command, inputs = program.read_program(table, paths, _variables(goal), files)
    study = Study(
        paths=paths,
        space=space,
        goal=goal,
        settings=settings | options,
        start=start,
        command=command,
        inputs=inputs,
        reader=replace(reader, has_steps=bool(command and command.given["steps"][1:])),
        workers=None if workers is None else whole_number("workers", workers, 1, MAX_WORKERS),
        timeout=_seconds(table, "timeout"),
        max_time=_seconds(table, "max_time"),
        slurm=program.read_slurm_options(table["slurm"]) if "slurm" in table else None,
        remarks=remarks,
    )
    for name in sorted(study.used.difference(goal.field_names)):
        if name.partition("[")[0] in goal.formulas:
            where = "a template" if name in inputs.names else "the command"
            raise ValueError(f"{where} has the formula {name}, which needs an output of the run")
    try:
        study.new_search()  # it checks the options' values, and the start
    except ValueError as error:
        message = re.sub(r"\bx0\b(?!')", "the start", str(error))
        raise ValueError(message.partition("; to learn from")[0]) from None
    return study


def _check_layout(table: dict[str, Any]) -> None:
    if table.get("version", VERSION) not in range(1, VERSION + 1):
        raise ValueError(
            f"this study file has version {table['version']!r}, and this release reads up to "
            f"{VERSION}"
        )
    keys.check_keys(table, _KEYS)
    for section in ("parameters", "outputs", "data", "cases", "formulas", "env"):
        free = (*table, *_MAY_NAME_A_VALUE) if section in ("cases", "formulas", "env") else ()
        for name, entry in table.get(section, {}).items():
            is_key = name in _KEYS and name not in free
            if is_key and not isinstance(entry, dict) and _KEYS[name].admits(entry):
                raise ValueError(f"{name} belongs above the line [{section}]")
    if "budget" not in table:
        raise ValueError("budget is missing: give the number of trials, like budget = 300")
    if not table.get("parameters"):
        raise ValueError("[parameters] is missing or empty: add one like x = { low = 0, high = 1 }")


def _seconds(table: dict[str, Any], key: str) -> float | None:
    seconds: float | None = table.get(key)
    if seconds is not None and not 0 < seconds <= MAX_SECONDS:
        raise ValueError(f"{key} must be above 0 and at most {MAX_SECONDS:g} s, not {seconds}")
    return seconds


def _cases(table: Mapping[str, Any] | None) -> Cases:
    """Each value must be one that a deck can hold, and each case needs a folder of its own."""
    if table is not None and not table:
        raise ValueError("[cases] is empty: add one like lift = { fz = -900 }, or take it out")
    cases, folders = read_cases(table), dict[str, str]()
    for name, case in cases.items():
        for key, value in case.items():
            for item in keys.as_list(value):
                keys.scalar_text(f"[cases] {key}", item)
        if (other := folders.setdefault(case_folder(name).casefold(), name)) != name:
            raise ValueError(f"the cases {other!r} and {name!r} would share a folder: rename one")
    return cases


def _variables(goal: Goal) -> Variables:
    """Formulas of outputs are among them, so that they are refused for what they are."""
    space, cases = goal.space, goal.cases
    variables: Variables = dict.fromkeys(goal.field_names)
    for name in set(goal.formulas) - variables.keys():
        variables[name] = variables[f"{name}[0]"] = None
    if cases:
        variables.setdefault(CASE, Choice(list(cases)))
    for name in cases.value_names:
        values = {repr(case[name]): case[name] for case in cases.values()}.values()
        variables[name] = None if list in map(type, values) else Choice(list(values))
    return variables | dict(zip(space.names, space.variables, strict=True))
