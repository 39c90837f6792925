"""How a study differs from the one that gave its journal's results, in words."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Self

from cuckoopt._goal import Goal
from cuckoopt._optimizer import Search, continue_as, follows_a_design
from cuckoopt._space import Choice, nominal
from cuckoopt._study.definition.setup import Setup
from cuckoopt._study.definition.study import Study
from cuckoopt._study.journal.journal import Journal

REMEDY = (
    "give `run`, `ask` or `tell` --keep-results to go on from the results so far, or "
    "--discard-results if they no longer hold"
)
_CHANGES_SHOWN = 8


class Changes(NamedTuple):
    """How the study differs from the one that gave the journal's results."""

    before: Setup
    now: Setup
    search: list[str]
    rules: list[str]
    """The names of the outputs."""
    harmless: list[str]
    """What needs no flag: a new case or tolerance, or a search that goes on from a plain design."""
    misread: Mapping[str, str] = {}
    """The outputs that this release reads otherwise than the one that read them, in words."""

    @classmethod
    def of(cls, journal: Journal, study: Study) -> Self:
        """A raised budget, or another patience or precision, is simply taken over."""
        before = Setup(*stored) if (stored := journal.setup()) else None
        now = Setup.of(study, before)
        before = before or (now if journal.is_new else now._replace(rules={}, reader=1))
        search, harmless = _search_changes(journal, study)
        return cls(before, now, search, before.changed_rules(now), harmless)

    def needing_a_word(self) -> list[str]:
        rules = (_rule_change(name, self.before, self.now) for name in self.rules)
        return [*self.search, *self.before.changed_inputs(self.now), *rules]

    def needing_a_warning(self) -> list[str]:
        """A file that the command names may be a script, whose edits seldom touch the results."""
        edits = (f"{name} was edited" for name in self.before.edited_named(self.now))
        return [*edits, *self.misread.values()]

    def message(self, study: Study) -> str | None:
        if changes := self.needing_a_word():
            return (
                f"{study.paths.file.name} has changed since its results came: {listed(changes)}. "
                f"Undo that, or {REMEDY}"
            )
        if edits := self.needing_a_warning():
            return f"{listed(edits)}, so old results may not agree with new ones; {REMEDY}"
        if self.harmless:
            return f"{listed(self.harmless)}, which the next `run`, `ask` or `tell` takes up"
        return None


def listed(changes: list[str]) -> str:
    hidden = len(changes) - _CHANGES_SHOWN
    return "; ".join(changes[:_CHANGES_SHOWN]) + (f"; and {hidden} more" if hidden > 0 else "")


def _new_cases(before: Goal, after: Goal) -> list[str]:
    """Nothing, unless the cases so far are all still there, and as they were."""
    old, new = before.cases.describe(), after.cases.describe()
    if not old or list(old) == list(new) or any(new.get(name) != old[name] for name in old):
        return []
    added = [f"the case {name!r} is new" for name in new if name not in old]
    return added or ["the cases are in another order"]


def _search_changes(journal: Journal, study: Study) -> tuple[list[str], list[str]]:
    """Those that need a flag, and those that are harmless."""
    saved = journal.search
    before = saved.settings()
    usual = {"from_start": False, "method": journal.default_method(), "seed": before["seed"]}
    wanted = study.new_search(**usual)
    changes, cases = list(space_changes(saved, wanted)), _new_cases(saved.goal, wanted.goal)
    if not changes and follows_a_design(saved, wanted):
        return [], [f"the method was {before['method']}, and now is {wanted.settings()['method']}"]
    tolerances = list(_tolerance_changes(saved, wanted))
    if changes := [*changes, *_goal_changes(saved, wanted, bool(cases))]:
        return changes, cases
    if (seed := study.settings.get("seed", journal.seed())) != journal.seed():
        return [f"seed was {journal.seed()}, and now is {seed}"], cases
    if tolerances:
        return [], cases + tolerances
    if cases:  # compare all else
        wanted = replace(study, settings=study.settings | saved.goal.describe()).new_search(**usual)
    try:
        continue_as(saved, wanted)
    except ValueError as difference:
        return [str(difference)], cases
    if saved.settings() != before:
        journal.adopt(saved)
    return [], cases


def space_changes(saved: Search, wanted: Search) -> Iterator[str]:
    before, after = (
        dict(zip(s.space.names, s.space.variables, strict=True)) for s in (saved, wanted)
    )
    for name in before | after:
        old, new = before.get(name), after.get(name)
        if old is None or new is None:
            yield f"{name!r} is {'gone' if old else 'new'}"
        # 1, 1.0 and true are equal to Python, but not to the program.
        elif nominal(old) != nominal(new) or (
            isinstance(old, Choice) and repr(nominal(old)) != repr(nominal(new))
        ):
            yield f"{name!r} was {old}, and now is {new}"


def _tolerance_changes(saved: Search, wanted: Search) -> Iterator[str]:
    before = dict(zip(saved.space.names, saved.space.variables, strict=True))
    for name, variable in zip(wanted.space.names, wanted.space.variables, strict=True):
        old, new = (getattr(v, "tolerance", None) for v in (before.get(name), variable))
        if old != new:
            yield f"the tolerance of {name!r} was {old or 0}, and now is {new or 0}"


def _goal_changes(saved: Search, wanted: Search, has_new_cases: bool) -> Iterator[str]:
    if saved.goal.difference(wanted.goal) is None:
        return
    before, after = saved.goal.describe(), wanted.goal.describe()
    for key in ("objective", "maximize"):
        if before[key] != after[key]:
            yield f"{key} was {before[key]!r}, and now is {after[key]!r}"
    old, new = before["constraints"], after["constraints"]
    yield from (f"the constraint {text!r} is gone" for text in old if text not in new)
    yield from (f"the constraint {text!r} is new" for text in new if text not in old)
    yield from _table_changes("formula", before.get("formulas", {}), after.get("formulas", {}))
    old_cases, new_cases = before.get("cases", {}), after.get("cases", {})
    yield from _table_changes("case", old_cases, new_cases, new_too=not has_new_cases)
    own_data = (name for name in after["data"] if wanted.goal.cases.split(name)[0] is not None)
    of_new_cases = {name for name in own_data if wanted.goal.cases.split(name)[0] not in old_cases}
    for name in before["data"] | after["data"]:
        was, now = before["data"].get(name), after["data"].get(name)
        if name not in of_new_cases and was != now and repr(was) != repr(now):  # of NaN
            yield f"the data {name!r} has changed"


def _table_changes(
    noun: str, before: Mapping[str, Any], after: Mapping[str, Any], *, new_too: bool = True
) -> Iterator[str]:
    for name, value in before.items():
        if after.get(name) != value:
            yield f"the {noun} {name!r} {'has changed' if name in after else 'is gone'}"
    yield from (f"the {noun} {name!r} is new" for name in after if new_too and name not in before)


def _rule_change(name: str, before: Setup, now: Setup) -> str:
    if name in before.rules and name in now.rules:
        return f"the output {name!r} is read in another way"
    return f"the rule for the output {name!r} is {'new' if name in now.rules else 'gone'}"
