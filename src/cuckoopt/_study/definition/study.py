"""Reading a study file."""

import hashlib
import os
import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from cuckoopt._base.numbers import whole_number
from cuckoopt._base.platform import normal_path
from cuckoopt._base.text import decode, read_at_most
from cuckoopt._goal import Goal
from cuckoopt._optimizer import DEFAULT_METHOD, Optimizer, Search, search_of
from cuckoopt._space import Space, parse_space
from cuckoopt._study.definition import keys, parameters, steps
from cuckoopt._study.definition.cases import CASE, fields_of, read_study_cases
from cuckoopt._study.definition.keys import FLAG, NUMBER, TABLE, TEXT, TEXTS
from cuckoopt._study.definition.outputs import read_all_data, read_outputs
from cuckoopt._study.outcome import CaseName
from cuckoopt._study.paths import Paths
from cuckoopt._study.program.inputs import Inputs, place_of
from cuckoopt._study.program.rounding import as_written, formula_as_written
from cuckoopt._study.program.slurm.commands import check_options
from cuckoopt._study.program.steps import Steps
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
    "budget": NUMBER,
    "method": TEXT,
    "seed": NUMBER,
    "population": NUMBER,
    "objective": TEXTS,
    "constraints": TEXTS,
    "maximize": keys.FLAGS,
    "target": NUMBER,
    "patience": NUMBER,
    "precision": NUMBER,
    "noisy": FLAG,
    "surrogate": FLAG,
    "cases": TABLE,
    "formulas": TABLE,
}
_KEYS = {
    **_SEARCH_KEYS,
    **steps.KEYS,
    "templates": TEXTS,
    "files": TEXTS,
    "marker": TEXT,
    "workers": NUMBER,
    "timeout": NUMBER,
    "max_time": NUMBER,
    "parameters": TABLE,
    "outputs": TABLE,
    "data": TABLE,
    "options": TABLE,
    "slurm": TABLE,
    "version": NUMBER,
}
_MAY_NAME_A_VALUE = ("budget", "method", "population", "seed", "target", "version")
"""Keys that are also likely names in [cases], [formulas] and [env]."""


@dataclass(frozen=True)
class Study:
    paths: Paths
    space: Space
    goal: Goal
    settings: dict[str, Any]
    """The optimizer's arguments, as far as the file gives them."""
    start: dict[str, Any]
    """Of the parameters that have one."""
    command: Steps | None
    inputs: Inputs
    reader: Reader
    workers: int | None
    timeout: float | None
    max_time: float | None
    slurm: tuple[str, ...] | None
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
        return Program(self.command, self.inputs, self.reader, self.paths, self.timeout, mark)

    def warnings(self) -> list[str]:
        """Without templates the program may well take its parameters from standard input."""
        if not self.command:
            return self.remarks
        used = self.used.union(*map(self.names_behind, self.used))
        unused = [name for name in self.space.names if name not in used]
        unfilled = [
            f"{file} has {field}, which is filled in only if templates lists that file"
            for file in self.command.shared_files()
            if unused and (field := self.inputs.field_in(file, unused))
        ]
        idle = [f"the parameter {name!r}" for name in unused]
        if self.goal.cases and not used & {CASE, *self.goal.cases.value_names}:
            idle += [f"the cases' value {name!r}" for name in self.goal.cases.value_names[:1]]
        nowhere = [f"{what} is in no template, nor in the command" for what in idle]
        remarks = [*self.remarks, *steps.shell_warnings(self.command), *unfilled]
        return remarks + nowhere if self.inputs.has_templates else remarks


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
    entries = table["parameters"]
    space = parse_space({name: parameters.read_variable(name, e) for name, e in entries.items()})
    settings = {key: table[key] for key in _SEARCH_KEYS if key in table}
    cases, remarks = read_study_cases(table.get("cases")), list[str]()
    if "data" in table:
        settings["data"] = read_all_data(table["data"], paths.file.parent, cases, remarks.append)
    plain = search_of(Optimizer(space, **settings))
    options = table.get("options", {})
    known = (plain.settings().keys() - _SEARCH_KEYS.keys() - {"keep_trials"}) | {"surrogate"}
    for name in options.keys() - known:
        raise ValueError(f"[options] {keys.unknown_key(name, known)}")
    reader = read_outputs(table.get("outputs", {}), plain.goal)
    variables = fields_of(plain.goal)
    command = steps.StepTables(table, paths.file.parent)
    templates, files = (keys.as_list(table.get(key, [])) for key in ("templates", "files"))
    templates = [*templates, *command.fed([*templates, *files], variables)]
    written = {rule.file for rule in reader.rules.values()} | command.written
    _check_places([*templates, *files], written)
    marker = table.get("marker", "@")
    if not marker or re.search(r"[\w\s:]", marker):
        raise ValueError(f"marker must be punctuation, like '@' or '%%', not {marker!r:.80}")
    local = {*map(place_of, [*templates, *files]), *written}
    workers = table.get("workers")
    program = command.steps(variables, local)
    study = Study(
        paths=paths,
        space=space,
        goal=plain.goal,
        settings=settings | options,
        start=parameters.read_starts(space, entries),
        command=program,
        inputs=Inputs(
            paths.trials, templates, files, variables=variables, marker=marker, written=written
        ),
        reader=replace(reader, has_steps=bool(program and program.steps[1:])),
        workers=None if workers is None else whole_number("workers", workers, 1, MAX_WORKERS),
        timeout=_seconds(table, "timeout"),
        max_time=_seconds(table, "max_time"),
        slurm=_slurm_options(table["slurm"]) if "slurm" in table else None,
        remarks=remarks,
    )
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


def _slurm_options(table: Mapping[str, Any]) -> tuple[str, ...]:
    try:
        keys.check_keys(table, {"options": TEXTS})
        options = keys.as_list(table.get("options", []))
        check_options(options)
    except ValueError as error:
        raise ValueError(f"[slurm] {error}") from None
    return tuple(options)


def _check_places(listed: list[str], written: Collection[str]) -> None:
    seen: dict[str, str] = {}
    for name, place in zip(listed, map(place_of, listed), strict=True):
        if place in written:
            raise ValueError(
                f"{name} is both given to each trial and read as its output, so an old result "
                "could pass for a new one; take it out of templates and files"
            )
        if normal_path(seen.setdefault(place, name)) != normal_path(name):
            raise ValueError(f"{seen[place]} and {name} would both be {place} in a trial's folder")
