"""The columns of a study's sheets, and which of them a header cell names."""

import re
from collections.abc import Collection

from cuckoopt._goal import Goal
from cuckoopt._study.sheets.cells import Labels

NOTES = ("status", "reason", "seconds", "feasible", "front", "objective")
"""What `export` adds to a trial's parameters and outputs."""

_ELEMENT = re.compile(r"(.+)\[([0-9]{1,7})\]")


class Columns:
    """An array has a column for each element, such as `flow[0]`, and a case its own: `lift.sag`."""

    def __init__(self, goal: Goal, declared: Collection[str] = ()) -> None:
        self.space = goal.space
        self.needed = goal.output_names
        self.cases = goal.cases
        self.is_open = not (goal.needs_objective or self.needed or declared)
        """The study names no output, as a plain design need not, so any other column is one."""
        declared = ["value"] if self.is_open and "value" not in goal.scope.roles else declared
        if goal.cases:
            declared = [f"{case}.{name}" for case in goal.cases for name in declared]
        self.outputs = tuple(dict.fromkeys([*self.needed, *declared, "violation"]))
        self.known = ("id", *self.outputs, *self.space.names)
        self._folded = {name.casefold() for name in self.known}
        self._labels = Labels(self.known)
        ours = (
            *map(self.note, NOTES),
            *(part.text for part in goal.objectives if goal.needs_objective),
            *goal.data,
            *goal.formulas.columns,
        )
        self._ours = {name.casefold() for name in ours}

    def note(self, name: str) -> str:
        return f"{name} of trial" if name.casefold() in self._folded else name

    def unasked(self, name: str) -> str:
        """The title of an output that the study does not mention."""
        return f"{name} of program" if name.casefold() in self._ours | self._folded else name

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
        is_ours = {title.casefold(), array.casefold()} & (self._ours | self._folded)
        return title if title and not is_ours else None

    def is_known(self, name: str) -> bool:
        return name in self.known or split(name)[0] in self.outputs

    def _known(self, title: str) -> str | None:
        found = self._labels.matches(title) or self._labels.matches(title.lstrip("# "))
        return self.known[min(found)] if len(found) == 1 else None


def split(name: str) -> tuple[str, int | None]:
    """`flow[3]` as the array's name and the index."""
    match = _ELEMENT.fullmatch(name)
    return (match[1], int(match[2])) if match else (name, None)
