"""Reading [outputs] and [data] from a study file."""

from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from cuckoopt._base.platform import is_anchored, normal_path
from cuckoopt._base.text import counted, suggestion
from cuckoopt._goal import Cases, Goal
from cuckoopt._study.definition import keys
from cuckoopt._study.definition.cases import CASE
from cuckoopt._study.definition.keys import NAME_OR_NUMBER, TEXT
from cuckoopt._study.outcome import Value
from cuckoopt._study.program.command import Text
from cuckoopt._study.reading.reader import Reader, read_data
from cuckoopt._study.reading.rules import Rule

_RULE_KEYS = {
    **dict.fromkeys(("file", "pattern", "key", "after", "until", "take", "decimal"), TEXT),
    **dict.fromkeys(("column", "occurrence", "table"), NAME_OR_NUMBER),
}
_BY_CASE = ("file", "column", "key", "after", "table")
"""The keys of a rule in [data] that may hold a case's {name}."""


def read_outputs(entries: Mapping[str, Any], goal: Goal) -> Reader:
    """One reader serves all cases. It also looks for the outputs that only formulas use."""
    space, cases = goal.space, goal.cases
    roles = {
        **dict.fromkeys([*space.names, *space.vectors], "a parameter"),
        **dict.fromkeys((cases.split(name)[1] for name in goal.data), "data"),
        **dict.fromkeys(cases.value_names, "a value of the cases"),
        **dict.fromkeys(goal.formulas, "a formula"),
    }
    in_formulas = (name for formula in goal.formulas.columns.values() for name in formula.names)
    needed = [cases.split(name)[1] for name in goal.output_names]
    needed += [plain for name in in_formulas if (plain := cases.split(name)[1]) not in roles]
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
    data: dict[str, Any] = {}
    shared, by_case = {}, {}
    for name, entry in entries.items():
        if isinstance(entry, dict) and entry and entry.keys() <= cases.keys() - _RULE_KEYS.keys():
            data[name] = entry  # a number or a list for each case
        elif not isinstance(entry, dict | str):
            data[name] = entry
            if isinstance(entry, list) and (gaps := sum(item != item for item in entry)):
                warn(f"[data] {name} has {counted(gaps, 'gap')}, left out of the goal")
        elif texts := _placeholders(name, entry, cases):
            by_case[name] = texts
        else:
            shared[name] = _data_rule(name, entry)

    @cache
    def read(rules: tuple[tuple[str, Rule], ...]) -> dict[str, Value]:
        return read_data(dict(rules), folder, warn)

    data |= read(tuple(shared.items()))
    for case in cases.values() if by_case else ():
        values = {CASE: case.name} | case
        own = []
        for name, texts in by_case.items():
            filled = {key: text.filled(values) for key, text in texts.items()}
            own.append((name, _data_rule(name, entries[name] | filled)))
        data |= {f"{case.name}.{name}": value for name, value in read(tuple(own)).items()}
    return data


def _placeholders(name: str, entry: Any, cases: Cases) -> dict[str, Text]:
    """The texts of a rule that differ by case."""
    if not cases or not isinstance(entry, dict):
        return {}
    names = {CASE, *cases.value_names}
    given = {key: entry[key] for key in _BY_CASE if isinstance(entry.get(key), str)}
    kind = "a value of the cases"
    texts = {key: Text(text, names, f"[data] {name}: {key}", kind) for key, text in given.items()}
    return {key: text for key, text in texts.items() if text.names}


def _data_rule(name: str, entry: Any) -> Rule:
    rule = _rule("data", name, entry)
    if "file" not in entry:
        raise ValueError(f"[data] {name}: file is missing")
    return rule


def _rule(section: str, name: str, entry: Any) -> Rule:
    try:
        if not isinstance(entry, dict):
            raise ValueError(f'write {{ file = "out.csv", column = 2 }}, not {entry!r:.80}')
        keys.check_keys(entry, _RULE_KEYS)
        file: dict[str, Any] = {"file": normal_path(entry["file"])} if entry.get("file") else {}
        return Rule(**entry | file)
    except ValueError as error:
        raise ValueError(f"[{section}] {name}: {error}") from None
