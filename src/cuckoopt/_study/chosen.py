"""`cuckoopt run STUDY depth=40`: one design that the user chooses, at no cost to the budget."""

from collections.abc import Mapping, Sequence
from typing import Any

from cuckoopt._base.text import suggestion, within
from cuckoopt._space import Choice, Integer, Space, Variable
from cuckoopt._study.definition.parameters import starting_point
from cuckoopt._study.definition.study import Study
from cuckoopt._study.journal import Entry, Journal
from cuckoopt._study.reading.numerals import plain_number
from cuckoopt._study.sheets.columns import Labels

_FOLDER = "chosen-"


def read_values(words: Sequence[str], space: Space, *, anywhere: bool = False) -> dict[str, Any]:
    """From `NAME=VALUE` texts. A number must lie within its range, unless `anywhere`."""
    values: dict[str, Any] = {}
    for word in words:
        with within(f"{word!r:.80}: "):
            for name, text in _elements(word, space):
                if name in values:
                    raise ValueError(f"{name} is given twice")
                values[name] = _value(space.variables[space.positions[name]], text, anywhere)
    return values


def _elements(word: str, space: Space) -> list[tuple[str, str]]:
    """A vector takes one value for all its elements, or a list."""
    name, equals, text = word.partition("=")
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
    if (number := plain_number(text.strip())) is None:
        raise ValueError(f"{text!r:.80} is not a number; write it like 0.5 or 330e3")
    if not (anywhere or variable.low <= number <= variable.high):
        raise ValueError(f"it is outside the range from {variable.low:g} to {variable.high:g}")
    if isinstance(variable, Integer) and not number.is_integer():
        raise ValueError("it must be a whole number")
    return int(number) if isinstance(variable, Integer) else number


def chosen_params(journal: Journal, study: Study, values: Mapping[str, Any]) -> dict[str, Any]:
    """The other parameters are those of the best design, or else of the start."""
    best = journal.first("turn IS NOT NULL", order="turn")  # if all wait for a new case
    if (row := journal.search.table.best) is not None:
        best = journal.results()[row]
    start, known = starting_point(study.space, study.start), best.params if best else {}
    return study.as_written({name: known.get(name, start[name]) for name in start} | dict(values))


def chosen_entry(journal: Journal, study: Study, values: Mapping[str, Any]) -> Entry:
    """A new trial, unless a run of the same design was cut short."""
    params, earlier = chosen_params(journal, study, values), journal.entries("source = 'chosen'")
    for entry in earlier:
        if entry.status == "pending" and entry.params == params:
            return entry
    last = max((int(entry.title.removeprefix(_FOLDER)) for entry in earlier), default=0)
    return journal.save(Entry(None, "chosen", "pending", params, label=f"{_FOLDER}{last + 1}"))
