"""Reading [cases] from a study file, and the names that can fill a field."""

from collections.abc import Mapping
from typing import Any

from cuckoopt._goal import Cases, Goal, read_cases
from cuckoopt._space import Choice, Variable
from cuckoopt._study.definition.keys import scalar_text
from cuckoopt._study.paths import case_folder

CASE = "case"
"""As a field or a placeholder it is the case's name, unless the study defines it otherwise."""


def read_study_cases(table: Mapping[str, Any] | None) -> Cases:
    """Each value must be one that a deck can hold, and each case needs a folder of its own."""
    if table is not None and not table:
        raise ValueError("[cases] is empty: add one like lift = { fz = -900 }, or take it out")
    cases, folders = read_cases(table), dict[str, str]()
    for name, case in cases.items():
        for key, value in case.items():
            for item in value if isinstance(value, list) else [value]:
                scalar_text(f"[cases] {key}", item)
        if (other := folders.setdefault(case_folder(name).casefold(), name)) != name:
            raise ValueError(f"the cases {other!r} and {name!r} would share a folder: rename one")
    return cases


def fields_of(goal: Goal) -> dict[str, Variable | None]:
    """Each name that can fill a field, with the values that it takes if those are known."""
    space, cases = goal.space, goal.cases
    fields: dict[str, Variable | None] = dict.fromkeys(goal.field_names)
    if cases:
        fields.setdefault(CASE, Choice(list(cases)))
    for name in cases.value_names:
        values = {repr(case[name]): case[name] for case in cases.values()}.values()
        fields[name] = None if list in map(type, values) else Choice(list(values))
    return fields | dict(zip(space.names, space.variables, strict=True))
