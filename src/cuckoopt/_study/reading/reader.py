"""Reading all the outputs of a trial, and the data of a study."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from cuckoopt._base.text import counted, suggestion
from cuckoopt._study.outcome import Outcome, Value, check_spelling, fault_of
from cuckoopt._study.reading import printed
from cuckoopt._study.reading.lookup import look_up
from cuckoopt._study.reading.numerals import not_a_number, plain_number
from cuckoopt._study.reading.rules import STDOUT, Findings, Rule
from cuckoopt._study.reading.source import Found, Source, open_source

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
        doubts = tuple(doubt for reading in readings.values() for doubt in reading.doubts)
        return Outcome(outputs, reason if readings else _NO_OUTPUT, doubts=doubts)

    def read(
        self, folder: Path, stdout: BinaryIO | None = None, *, lines: bool = False
    ) -> dict[str, Reading]:
        """With `lines` it also gives each `place` and the `notes`, which takes longer."""
        readings, results, unreadable, names = {}, dict[str, Found](), None, self.names
        with _files(folder, self.rules, stdout) as source_of:
            try:
                results = self._results(source_of(STDOUT))
                if "value" in self.needed:
                    check_spelling(results.keys() - (set(names) - {"violation"}))
            except (OSError, ValueError) as error:
                unreadable = str(error)
            for name in (*names, *self._unasked(results)):
                rule = self.rules.get(name) or Rule()
                try:
                    findings = Findings(rule, source_of(rule.file), is_thorough=lines)
                    if name in results and name not in self.rules:
                        value, findings.place, _ = results[name]
                    else:
                        value = look_up(findings, name, names)
                    readings[name] = self._reading(name, value, findings)
                except (OSError, ValueError) as error:
                    fault = f"no {name} in {rule.file}: {getattr(error, 'strerror', error)}"
                    if results and name not in self.rules:
                        fault += f", and the last line has only {', '.join(results):.200}"
                        fault += suggestion(name, results)
                    readings[name] = Reading(math.nan, fault, place=fault)
        needs_line = "value" in self.needed and "value" not in self.rules
        if unreadable and (results or (needs_line and readings["value"].fault)):
            readings["value"] = Reading(math.nan, unreadable, place=unreadable)
        return readings

    def _reading(self, name: str, value: Value, findings: Findings) -> Reading:
        file, source = findings.rule.file, findings.source
        value = value[:MAX_TEXT] if isinstance(value, str) else value
        is_note = isinstance(value, str) and name not in (*self.needed, "violation")
        is_whole = isinstance(value, list) and findings.count and not findings.missing_line
        fault = None if is_note or is_whole else fault_of({name: value}, name)
        if fault and findings.missing_line:
            fault += f", in {file}, {source.at(findings.missing_line)}"
        doubts = tuple(
            (f"{name}: {topic}", f"the output {name}, in {file}: {message}")
            for topic, message in findings.doubts.items()
        )
        if not (findings.is_thorough and findings.place):
            return Reading(value, fault, doubts)
        first = source.line_number(findings.place)
        findings.others.discard(first)
        size = counted(findings.count or np.size(value), "value")
        notes = [f"the rule also matches at {findings.other_places}"] if findings.others else []
        notes += [f"warning: {message}" for message in findings.doubts.values()]
        place = f"{file}, {source.at(first, findings.last_line)}, {size}"
        return Reading(value, fault, doubts, fault or place, tuple(notes))

    def _results(self, stdout: Source) -> dict[str, Found]:
        """The outputs on the last line and, if there are steps, on any line of JSON."""
        most = printed.MAX_RESULT_LINES if self.has_steps else 0
        objects = list(islice(printed.json_lines(stdout), most))
        line, place = printed.last_line(stdout)
        if line.startswith("{") or ("value" in self.needed and "value" not in self.rules):
            try:
                objects.insert(0, (printed.result_line(line), place))
            except ValueError:
                if line.startswith("{") or not any("value" in fields for fields, _ in objects):
                    raise
        elif self.is_survey and (number := plain_number(line)) is not None:
            objects.insert(0, ({"value": number}, place))
        named = printed.named_lines(stdout) if self.is_survey else {}
        results = {name: found for name, found in named.items() if name not in (*self.names, "id")}
        for fields, place in reversed(objects):
            if fields.get("violation") is None:
                fields.pop("violation", None)
            elif not isinstance(fields["violation"], float | str):
                fields["violation"] = str(fields["violation"])  # which fails the trial, saying why
            results |= {name: Found(value, place) for name, value in printed.flattened(fields)}
        return results

    def _unasked(self, results: dict[str, Found]) -> Iterator[str]:
        """The printed outputs that the study does not name, as far as there is room for them."""
        room, known = MAX_UNASKED_VALUES, self.taken.union(self.names)
        for name, found in results.items():
            size = np.size(found.value) if isinstance(found.value, list) else 10
            if name not in known and (size <= room or name == "violation"):
                room -= size
                yield name


def read_data(
    rules: Mapping[str, Rule], folder: Path, warn: Callable[[str], None]
) -> dict[str, Value]:
    """A gap is NaN. `warn` is told of the gaps, and of each doubt."""
    data = {}
    with _files(folder, rules) as source_of:
        for name, rule in rules.items():
            where = f"[data] {name}, in {rule.file}"
            try:
                findings = Findings(rule, source_of(rule.file), is_data=True)
                data[name] = look_up(findings, name, rules)
                gaps = _count_gaps(data[name])
            except (OSError, ValueError) as error:
                raise ValueError(f"{where}: {getattr(error, 'strerror', error)}") from None
            for message in findings.doubts.values():
                warn(f"{where}: {message}")
            if gaps:
                line = findings.missing_line
                first = f"; the first is in {findings.source.at(line)}" if line else ""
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


@contextmanager
def _files(
    folder: Path, rules: Mapping[str, Rule], stdout: BinaryIO | None = None
) -> Iterator[Callable[[str], Source]]:
    """Opens each at its first use. `stdout` serves even if the program has deleted its folder."""
    words = [*rules, *(word for rule in rules.values() for word in rule.words)]
    sources = {STDOUT: Source(stdout, words)} if stdout else {}

    def source_of(name: str) -> Source:
        if name not in sources:
            sources[name] = stack.enter_context(open_source(folder / name, words))
        return sources[name]

    with ExitStack() as stack:
        yield source_of
