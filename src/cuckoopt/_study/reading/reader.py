"""Reading all the outputs of a trial, and the data of a study."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from cuckoopt._base.text import counted, suggestion
from cuckoopt._study.outcome import Outcome, Value, check_spelling, fault_of
from cuckoopt._study.reading.findings import Findings, Found
from cuckoopt._study.reading.numerals import not_a_number, plain_number
from cuckoopt._study.reading.printed import (
    MAX_RESULT_LINES,
    flattened,
    json_lines,
    last_line,
    named_lines,
    result_line,
)
from cuckoopt._study.reading.rules import STDOUT, Rule
from cuckoopt._study.reading.source import Source, open_source

VERSION = 2
"""Raise it when a file that was read before may now give other numbers."""
MAX_UNASKED_VALUES = 10_000  # in arrays; an output of its own counts as ten
MAX_TEXT = 1000
_NO_OUTPUT = "no output was found; print lines like 'mass = 5.4', or give rules under [outputs]"


class Reading(NamedTuple):
    value: Value
    fault: str | None = None
    doubts: tuple[tuple[str, str], ...] = ()
    """Warnings, each with its topic."""
    place: str = ""
    """The file, the lines and how many values, or else the fault."""
    notes: tuple[str, ...] = ()
    """The other places at which the rule matches, and the warnings."""


@dataclass(frozen=True)
class Reader:
    """`needed` are the outputs that the goal uses. `taken` are the names of parameters and data."""

    rules: Mapping[str, Rule]
    needed: tuple[str, ...]
    taken: frozenset[str] = frozenset()
    is_survey: bool = False
    """Whether the goal says too little to choose outputs by, so that all printed ones are kept."""
    has_steps: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.needed, *self.rules]))

    def file_of(self, name: str) -> str:
        return self.rules[name].file if name in self.rules else STDOUT

    def outcome(self, folder: Path, stdout: BinaryIO | None = None) -> Outcome:
        readings = self.read(folder, stdout)
        outputs = {name: reading.value for name, reading in readings.items()}
        faults = (readings[name].fault for name in (*self.needed, "violation") if name in readings)
        reason = "; ".join(list(dict.fromkeys(filter(None, faults)))[:3]) or None
        reason = reason if readings else _NO_OUTPUT
        doubts = tuple(doubt for reading in readings.values() for doubt in reading.doubts)
        return Outcome(outputs, reason, doubts=doubts)

    def read(
        self, folder: Path, stdout: BinaryIO | None = None, *, lines: bool = False
    ) -> dict[str, Reading]:
        """With `lines` it also gives each `place` and the `notes`, which takes longer."""
        readings: dict[str, Reading] = {}
        with ExitStack() as stack:
            files = _Files(folder, self.rules, stack, stdout)
            for name, file, found, findings in self._find(files, is_thorough=lines):
                if isinstance(found, str):
                    readings[name] = Reading(math.nan, found, place=found)
                    continue
                value = found.value[:MAX_TEXT] if isinstance(found.value, str) else found.value
                used = name in self.needed or name == "violation" or not isinstance(value, str)
                is_sound = isinstance(value, list) and findings.count and not findings.missing_line
                fault = fault_of({name: value}, name) if used and not is_sound else None
                if fault and findings.missing_line:
                    fault += f", in {file}, {files[file].at(findings.missing_line)}"
                doubts = tuple(
                    (f"{name}: {topic}", f"the output {name}, in {file}: {message}")
                    for topic, message in findings.doubts.items()
                )
                readings[name] = Reading(value, fault, doubts)
                if lines:
                    findings.others.discard(files[file].line_number(found.place))
                    place = fault or f"{file}, {_place(found, findings, files[file])}"
                    notes = _notes(findings, files[file])
                    readings[name] = readings[name]._replace(place=place, notes=notes)
        return readings

    def _find(
        self, files: "_Files", *, is_thorough: bool
    ) -> Iterator[tuple[str, str, Found | str, Findings]]:
        """Each output's name, its file, its value or why there is none, and what else was seen."""
        printed: dict[str, Found] = {}
        unreadable = None
        try:
            printed = self._printed(files[STDOUT])
            if "value" in self.needed:
                check_spelling(printed.keys() - set(self.names) | printed.keys() & {"violation"})
        except (OSError, ValueError) as error:
            unreadable = str(error)
        names = self.names
        for name in names:
            rule, findings = self.rules.get(name, Rule()), Findings(is_thorough)
            if name in printed and name not in self.rules:
                yield name, STDOUT, unreadable or printed[name], findings
                continue
            try:
                yield name, rule.file, rule.read(files[rule.file], name, names, findings), findings
            except (OSError, ValueError) as error:
                fault = f"no {name} in {rule.file}: {_cause(error)}"
                if name not in self.rules and printed:
                    fault += f", and the last line has only {', '.join(printed):.200}"
                    fault += suggestion(name, printed)
                elif name == "value" and name not in self.rules:
                    fault = unreadable or fault
                yield name, rule.file, fault, findings
        room = MAX_UNASKED_VALUES
        for name, found in printed.items():
            if name not in names and name not in self.taken:
                size = np.size(found.value) if isinstance(found.value, list) else 10
                if size <= room or name == "violation":
                    room -= size
                    yield name, STDOUT, found, Findings()

    def _printed(self, stdout: Source) -> dict[str, Found]:
        """The outputs on the last line and, if there are steps, on any line of JSON."""
        results = list(islice(json_lines(stdout), MAX_RESULT_LINES)) if self.has_steps else []
        line, place = last_line(stdout)
        if line.startswith("{") or ("value" in self.needed and "value" not in self.rules):
            try:
                results.insert(0, (result_line(line), place))
            except ValueError:
                if line.startswith("{") or not any("value" in fields for fields, _ in results):
                    raise
        elif self.is_survey and (number := plain_number(line)) is not None:
            results.insert(0, ({"value": number}, place))
        named = named_lines(stdout) if self.is_survey else {}
        printed = {name: found for name, found in named.items() if name not in (*self.names, "id")}
        for fields, place in reversed(results):
            if fields.get("violation") is None:
                fields.pop("violation", None)
            elif not isinstance(fields["violation"], float | str):
                fields["violation"] = str(fields["violation"])  # which fails the trial, saying why
            printed |= {name: Found(value, place) for name, value in flattened(fields)}
        return printed


def read_data(
    rules: Mapping[str, Rule], folder: Path, warn: Callable[[str], None] = lambda _: None
) -> dict[str, Value]:
    """A gap is NaN. `warn` is told of the gaps, and of each doubt."""
    data = {}
    with ExitStack() as stack:
        files = _Files(folder, rules, stack)
        for name, rule in rules.items():
            where, findings = f"[data] {name}, in {rule.file}", Findings(is_data=True)
            try:
                data[name] = rule.read(files[rule.file], name, rules, findings).value
                gaps = _count_gaps(data[name])
            except (OSError, ValueError) as error:
                raise ValueError(f"{where}: {_cause(error)}") from None
            for message in findings.doubts.values():
                warn(f"{where}: {message}")
            if gaps:
                line = findings.missing_line
                first = f"; the first is in {files[rule.file].at(line)}" if line else ""
                warn(
                    f"{where}, has {counted(gaps, 'gap')} among its {np.size(data[name])} values, "
                    f"which the goal leaves out{first}"
                )
    return data


def _count_gaps(value: Value) -> int:
    if isinstance(value, str):
        raise not_a_number(value)
    numbers = np.ravel(value)
    if np.isinf(numbers).any():
        raise ValueError(f"value {np.isinf(numbers).argmax() + 1} is infinite")
    if np.isnan(numbers).all():
        raise ValueError("it has only gaps" if len(numbers) > 1 else "the value is missing")
    return int(np.isnan(numbers).sum())


def _place(found: Found, findings: Findings, source: Source) -> str:
    lines = source.at(source.line_number(found.place), findings.last_line)
    count = findings.count or np.size(found.value)
    return f"{lines}, {counted(count, 'value')}"


def _notes(findings: Findings, source: Source) -> tuple[str, ...]:
    others = (
        [f"the rule also matches at {findings.other_places(source)}"] if findings.others else []
    )
    return (*others, *(f"warning: {message}" for message in findings.doubts.values()))


def _cause(error: Exception) -> str:
    return str(error.strerror if isinstance(error, OSError) else error)


class _Files(dict[str, Source]):
    """Opens each file at its first use."""

    def __init__(
        self,
        folder: Path,
        rules: Mapping[str, Rule],
        stack: ExitStack,
        stdout: BinaryIO | None = None,
    ) -> None:
        self._folder = folder
        self._stack = stack
        self._words: Collection[str] = [*rules, *(w for rule in rules.values() for w in rule.words)]
        if stdout is not None:  # the program may have deleted its own folder
            self[STDOUT] = Source(stdout, self._words)

    def __missing__(self, name: str) -> Source:
        self[name] = self._stack.enter_context(open_source(self._folder / name, self._words))
        return self[name]
