"""Reading all the outputs of a trial, and the data of a study."""

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

from cuckoopt._base.text import suggestion
from cuckoopt._study.outcome import Outcome, Value, check_spelling, fault_of
from cuckoopt._study.reading.printed import flattened, last_line, result_line
from cuckoopt._study.reading.rules import STDOUT, Rule
from cuckoopt._study.reading.source import Found, Source, open_source

MAX_UNASKED_VALUES = 10_000  # in arrays; an output of its own counts as ten
MAX_TEXT = 1000


class Reading(NamedTuple):
    value: Value
    file: str
    line: int | None = None
    fault: str | None = None


@dataclass(frozen=True)
class Reader:
    """`needed` are the outputs that the goal uses. `taken` are the names of parameters and data."""

    rules: Mapping[str, Rule]
    needed: tuple[str, ...]
    taken: frozenset[str] = frozenset()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.needed, *self.rules]))

    def outcome(self, folder: Path, stdout: BinaryIO | None = None) -> Outcome:
        readings = self.read(folder, stdout)
        outputs = {name: reading.value for name, reading in readings.items()}
        faults = (readings[name].fault for name in (*self.needed, "violation") if name in readings)
        return Outcome(outputs, "; ".join(list(dict.fromkeys(filter(None, faults)))[:3]) or None)

    def read(
        self, folder: Path, stdout: BinaryIO | None = None, *, lines: bool = False
    ) -> dict[str, Reading]:
        """Counting `lines` takes a pass over each file."""
        readings: dict[str, Reading] = {}
        with ExitStack() as stack:
            files = _Files(folder, self.rules, stack, stdout)
            for name, file, found in self._find(files):
                if isinstance(found, str):
                    readings[name] = Reading(math.nan, file, fault=found)
                    continue
                value = found.value[:MAX_TEXT] if isinstance(found.value, str) else found.value
                line = files[file].line_number(found.place) if lines and found.place else None
                used = name in self.needed or name == "violation" or not isinstance(value, str)
                fault = fault_of({name: value}, name) if used else None
                readings[name] = Reading(value, file, line, fault)
        return readings

    def _find(self, files: "_Files") -> Iterator[tuple[str, str, Found | str]]:
        """Each output's name, its file, and its value or why there is none."""
        printed: dict[str, Found] = {}
        unreadable = None
        try:
            printed = self._on_last_line(files[STDOUT])
            if "value" in self.needed:
                check_spelling(printed.keys() - set(self.names) | printed.keys() & {"violation"})
        except (OSError, ValueError) as error:
            unreadable = str(error)
        for name in self.names:
            rule = self.rules.get(name, Rule())
            if name in printed and name not in self.rules:
                yield name, STDOUT, unreadable or printed[name]
                continue
            try:
                yield name, rule.file, rule.read(files[rule.file], name, self.names)
            except (OSError, ValueError) as error:
                fault = f"no {name} in {rule.file}: {_cause(error)}"
                if name not in self.rules and printed:
                    fault += f", and the last line has only {', '.join(printed):.200}"
                    fault += suggestion(name, printed)
                elif name == "value" and name not in self.rules:
                    fault = unreadable or fault
                yield name, rule.file, fault
        room = MAX_UNASKED_VALUES
        for name, found in printed.items():
            if name not in self.names and name not in self.taken:
                size = len(found.value) if isinstance(found.value, list) else 10
                if size <= room or name == "violation":
                    room -= size
                    yield name, STDOUT, found

    def _on_last_line(self, stdout: Source) -> dict[str, Found]:
        line, place = last_line(stdout)
        if not line.startswith("{") and ("value" not in self.needed or "value" in self.rules):
            return {}
        fields = result_line(line)
        if fields.get("violation") is None:
            fields.pop("violation", None)
        elif not isinstance(fields["violation"], float | str):
            fields["violation"] = str(fields["violation"])  # which fails the trial, and says why
        return {name: Found(value, place) for name, value in flattened(fields)}


def read_data(rules: Mapping[str, Rule], folder: Path) -> dict[str, Value]:
    data = {}
    with ExitStack() as stack:
        files = _Files(folder, rules, stack)
        for name, rule in rules.items():
            try:
                data[name] = _complete(rule.read(files[rule.file], name, rules), files[rule.file])
            except (OSError, ValueError) as error:
                raise ValueError(f"[data] {name}, in {rule.file}: {_cause(error)}") from None
    return data


def _complete(found: Found, source: Source) -> Value:
    if isinstance(found.value, str):
        raise ValueError(f"{found.value!r:.80} is not a number")
    numbers = found.value if isinstance(found.value, list) else [found.value]
    for count, number in enumerate(numbers, 1):
        if not math.isfinite(number):
            start = (
                f", counting from line {source.line_number(found.place)}," if found.place else ""
            )
            raise ValueError(f"value {count}{start} is missing or infinite")
    return found.value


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
