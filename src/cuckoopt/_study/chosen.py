"""`cuckoopt run STUDY depth=40`: one design that the user chooses, at no cost to the budget."""

from collections.abc import Mapping, Sequence
from typing import Any

from cuckoopt._base.text import suggestion
from cuckoopt._space import Choice, Integer, Space, Variable
from cuckoopt._study.definition.parameters import starting_point
from cuckoopt._study.definition.study import Study
from cuckoopt._study.journal.entries import Entry
from cuckoopt._study.journal.journal import Journal
from cuckoopt._study.reading.numerals import plain_number
from cuckoopt._study.sheets.cells import Labels

_FOLDER = "chosen-"


def read_values(
    assignments: Sequence[str], space: Space, *, anywhere: bool = False
) -> dict[str, Any]:
    """From `NAME=VALUE` texts. A vector takes one value for all its elements, or a list.

    A number must lie within its range, unless `anywhere`.
    """
    values: dict[str, Any] = {}
    for assignment in assignments:
        try:
            for name, text in _elements(assignment, space):
                if name in values:
                    raise ValueError(f"{name} is given twice")
                values[name] = _value(space.variables[space.positions[name]], text, anywhere)
        except ValueError as error:
            raise ValueError(f"{assignment!r:.80}: {error}") from None
    return values


def chosen_params(journal: Journal, study: Study, values: Mapping[str, Any]) -> dict[str, Any]:
    """The other parameters are those of the best design, or else of the start."""
    base = starting_point(study.space, study.start)
    waiting = [entry for entry in journal.unfinished() if entry.turn is not None]
    if (row := journal.search.table.best) is not None:
        best = journal.results()[row][0].params
    else:  # all may be waiting for a new case
        best = waiting[0].params if waiting else {}
    params = {name: best.get(name, value) for name, value in base.items()}
    return study.as_written(params | dict(values))


def chosen_entry(journal: Journal, study: Study, values: Mapping[str, Any]) -> Entry:
    """A new trial, unless a run of the same design was cut short."""
    params, earlier = chosen_params(journal, study, values), journal.entries(source="chosen")
    for entry in earlier:
        if entry.status == "pending" and entry.params == params:
            return entry
    numbers = (int(str(entry.name).removeprefix(_FOLDER)) for entry in earlier)
    folder = f"{_FOLDER}{max(numbers, default=0) + 1}"
    return journal.insert(Entry(None, "chosen", "pending", params, label=folder))


def _elements(assignment: str, space: Space) -> list[tuple[str, str]]:
    name, equals, text = assignment.partition("=")
    if not equals:
        raise ValueError("write NAME=VALUE, with no space around the =")
    if name in space.positions:
        return [(name, text)]
    if name not in space.vectors:
        hint = suggestion(name, [*space.vectors, *space.names])
        raise ValueError(f"the study has no parameter {name!r:.80}{hint}")
    names, texts = space.names[space.vectors[name]], text.strip("[] ").split(",")
    if len(texts) not in (1, len(names)):
        raise ValueError(f"{name} has {len(names)} elements, not {len(texts)}")
    return list(zip(names, texts * len(names), strict=False))


def _value(variable: Variable, text: str, anywhere: bool) -> Any:
    if isinstance(variable, Choice):
        return variable.choices[Labels(variable.choices).index(text)]
    number = plain_number(text.strip())
    if number is None:
        raise ValueError(f"{text!r:.80} is not a number; write it like 0.5 or 330e3")
    if not (anywhere or variable.low <= number <= variable.high):
        raise ValueError(f"it is outside the range from {variable.low:g} to {variable.high:g}")
    if isinstance(variable, Integer) and not number.is_integer():
        raise ValueError("it must be a whole number")
    return int(number) if isinstance(variable, Integer) else number
