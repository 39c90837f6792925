"""The columns of a study's sheets, and which column or choice a cell names."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import Any

from cuckoopt._base.text import suggestion, text_cell
from cuckoopt._goal import Goal
from cuckoopt._space import Choice
from cuckoopt._study.program.command import spelling
from cuckoopt._study.reading.numerals import readings

FAILED = "failed"
_NOTES = ("status", "reason", "seconds", "feasible", "front", "objective")
"""What `export` adds to a trial's parameters and outputs."""
_ELEMENT = re.compile(r"(.+)\[([0-9]{1,7})\]")


class Columns:
    """An array has a column for each element, such as `flow[0]`, and a case its own: `lift.sag`."""

    def __init__(self, goal: Goal, declared: Collection[str] = ()) -> None:
        self.variables = dict(zip(goal.space.names, goal.space.variables, strict=True))
        self.choices = {n: v.choices for n, v in self.variables.items() if isinstance(v, Choice)}
        self.needed = goal.output_names
        self.cases = goal.cases
        self.is_open = not (goal.needs_objective or self.needed or declared)
        """The study names no output, as a plain design need not, so any other column is one."""
        declared = ["value"] if self.is_open and "value" not in goal.scope.roles else declared
        if goal.cases:
            declared = [f"{case}.{name}" for case in goal.cases for name in declared]
        self.outputs = dict.fromkeys([*self.needed, *declared, "violation"]).keys()
        self.wanted = [n for n in self.outputs if n != "violation" or n in goal.needed]
        """The outputs that `ask` has a column for."""
        self.known = ("id", *self.outputs, *self.variables)
        self._folded = {name.casefold() for name in self.known}
        self._labels = Labels(self.known)
        objectives = [part.text for part in goal.objectives if goal.needs_objective]
        ours = (*map(self.note, _NOTES), *objectives, *goal.data, *goal.formula_columns)
        self._taken = self._folded | {name.casefold() for name in ours}

    def note(self, name: str) -> str:
        return f"{name} of trial" if name.casefold() in self._folded else name

    def unasked(self, name: str) -> str:
        """The title of an output that the study does not mention."""
        return f"{name} of program" if name.casefold() in self._taken else name

    def name_of(self, title: str) -> str | None:
        """A known name, or else the title itself. It is None for a column to pass over."""
        if known := self._known(title):
            return known
        title = title.strip("\ufeff").strip().removeprefix("'")
        array, index = split(title)
        if index is not None and (known := self._known(array)) in self.outputs:
            return f"{known}[{index}]"
        if title.casefold() == self.note("status"):
            return self.note("status")
        is_taken = {title.casefold(), array.casefold()} & self._taken
        return title if title and not is_taken else None

    def is_known(self, name: str) -> bool:
        return name in self.known or split(name)[0] in self.outputs

    def _known(self, title: str) -> str | None:
        found = self._labels.matches(title) or self._labels.matches(title.lstrip("# "))
        return self.known[min(found)] if len(found) == 1 else None


def split(name: str) -> tuple[str, int | None]:
    """`flow[3]` as the array's name and the index."""
    match = _ELEMENT.fullmatch(name)
    return (match[1], int(match[2])) if match else (name, None)


def cell(value: Any) -> str:
    return text_cell(value) if isinstance(value, str) else "" if value is None else spelling(value)


class Labels:
    """Finds the choice or column that a cell names, also after a spreadsheet has tidied it."""

    def __init__(self, labels: Sequence[Any]) -> None:
        self._labels = labels
        self._indices: dict[tuple[int, object], set[int]] = {}
        for index, label in enumerate(labels):
            for key in {(0, cell(label)), *_keys(spelling(label))[1:], *_keys(cell(label))[2:]}:
                self._indices.setdefault(key, set()).add(index)

    def matches(self, text: str) -> set[int]:
        """The labels that fit best. There are none, or several if the cell is ambiguous."""
        return next(filter(None, map(self._indices.get, _keys(text))), set())

    def index(self, text: str) -> int:
        if len(matches := self.matches(text)) == 1:
            return min(matches)
        if matches:
            rivals = " or ".join(repr(self._labels[index]) for index in sorted(matches))
            raise ValueError(f"{text!r:.80} may be {rivals}; format the column as text")
        if "\ufffd" in text:
            raise ValueError(f"{text!r:.80} is in an unknown encoding; save the file as UTF-8")
        hint = suggestion(text, map(spelling, self._labels))
        raise ValueError(f"{text!r:.80} is not one of {list(self._labels)!r:.200}{hint}")


def _keys(text: str) -> list[tuple[int, object]]:
    """From the strictest likeness to the loosest: 007 comes back as 7, and true as TRUE."""
    trimmed = unicodedata.normalize("NFC", text).replace("\r\n", "\n").strip("\ufeff\0").strip()
    number = list(readings(trimmed).values())[:1]
    return list(enumerate([text, text, trimmed, trimmed.casefold(), *number]))
