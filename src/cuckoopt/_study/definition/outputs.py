"""Reading [outputs] and [data] from a study file."""

from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from cuckoopt._base.platform import is_anchored, normal_path
from cuckoopt._base.text import counted, suggestion, within
from cuckoopt._goal import Cases, Goal
from cuckoopt._study.definition.keys import CASE, NAME_OR_NUMBER, TEXT, check_keys
from cuckoopt._study.outcome import Value
from cuckoopt._study.program.command import filled, placeholders
from cuckoopt._study.reading.reader import Reader, read_data
from cuckoopt._study.reading.rules import Rule

_RULE_KEYS = {
    **dict.fromkeys(("file", "pattern", "key", "after", "until", "take", "decimal"), TEXT),
    **dict.fromkeys(("column", "occurrence", "table"), NAME_OR_NUMBER),
}


def read_outputs(entries: Mapping[str, Any], goal: Goal) -> Reader:
    """One reader serves all cases. It also looks for the outputs that only formulas use."""
    cases, roles = goal.cases, goal.scope.roles
    in_formulas = (name for formula in goal.formula_columns.values() for name in formula.outputs)
    needed = [cases.split(name)[1] for name in (*goal.output_names, *in_formulas)]
    rules = {name: _rule("outputs", name, entry) for name, entry in entries.items()}
    for name in [*rules, *needed]:
        if role := roles.get(name, "a trial's id" if name == "id" else None):
            raise ValueError(f"the output {name!r} has the name of {role}: rename one")
    for name, rule in rules.items():
        if is_anchored(rule.file) or ".." in Path(rule.file).parts:
            raise ValueError(
                f"[outputs] {name}: {rule.file} is outside the trial's folder, where an old result "
                "could pass for a new one"
            )
    for name in set(needed) - rules.keys():
        if hint := suggestion(name, rules.keys() - set(needed), cutoff=0.8):
            raise ValueError(f"the goal uses {name!r}, which is not in [outputs]{hint}")
    is_survey = not (goal.needs_objective and goal.output_names)
    return Reader(rules, tuple(dict.fromkeys(needed)), frozenset(roles), is_survey)


def read_all_data(
    entries: Mapping[str, Any], folder: Path, cases: Cases, warn: Callable[[str], None]
) -> dict[str, Any]:
    """Numbers and lists stand for themselves. Data that differs by case is called `lift.gauge`."""
    data, shared, by_case = {}, {}, {}
    for name, entry in entries.items():
        is_table = isinstance(entry, dict) and entry
        has_cases = is_table and entry.keys() <= cases.keys() - _RULE_KEYS.keys()
        if has_cases or not isinstance(entry, dict | str):
            data[name] = entry
            if isinstance(entry, list) and (gaps := sum(item != item for item in entry)):
                warn(f"[data] {name} has {counted(gaps, 'gap')}, left out of the goal")
        elif is_table and cases and (keys := _keys_by_case(name, entry, cases)):
            by_case[name] = keys
        else:
            shared[name] = _rule("data", name, entry)

    @cache
    def read(rules: tuple[tuple[str, Rule], ...]) -> dict[str, Value]:
        return read_data(dict(rules), folder, warn)

    data |= read(tuple(shared.items()))
    for case in cases.values() if by_case else ():
        own = []
        for name, keys in by_case.items():
            texts = {key: filled(entries[name][key], {CASE: case.name} | case) for key in keys}
            own.append((name, _rule("data", name, entries[name] | texts)))
        data |= {f"{case.name}.{name}": value for name, value in read(tuple(own)).items()}
    return data


def _keys_by_case(name: str, entry: Any, cases: Cases) -> list[str]:
    """Those of a rule in [data] that hold a case's {name}."""
    keys, names = [], {CASE, *cases.value_names}
    for key in ("file", "column", "key", "after", "table"):
        text = entry.get(key)
        with within(f"[data] {name}: {key} has "):
            if isinstance(text, str) and placeholders(text, names, "a value of the cases"):
                keys.append(key)
    return keys


def _rule(section: str, name: str, entry: Any) -> Rule:
    with within(f"[{section}] {name}: "):
        check_keys(entry, _RULE_KEYS, '{ file = "out.csv", column = 2 }')
        if section == "data" and "file" not in entry:
            raise ValueError("file is missing")
        return Rule(**entry | {"file": normal_path(entry["file"])} if entry.get("file") else entry)
