"""How a study differs from the one that gave its journal's results, and what is done about it."""

import json
from dataclasses import replace
from typing import Literal, TypeAlias

from cuckoopt._optimizer import continue_as, follows_a_design
from cuckoopt._space import Choice, Space, nominal
from cuckoopt._study.definition.parameters import point_of
from cuckoopt._study.definition.setup import Setup
from cuckoopt._study.definition.study import Study
from cuckoopt._study.journal.journal import Journal
from cuckoopt._study.journal.revision import Revision, discard_results, misread_outputs

OldResults: TypeAlias = Literal["keep", "discard"] | None

_REMEDY = (
    "give `run`, `ask` or `tell` --keep-results to go on from the results so far, or "
    "--discard-results if they no longer hold"
)
_CHANGES_SHOWN = 8


class Changes:
    """In words. A raised budget, or another patience or precision, is simply taken over."""

    def __init__(self, journal: Journal, study: Study) -> None:
        self._journal, self._study = journal, study
        stored = json.loads(journal.fact("setup") or "null")
        before = Setup(*stored) if stored else None
        self.setup = now = Setup.of(study, before)
        self._before = before or (now if journal.is_new else now._replace(rules={}, reader=1))
        self._rules = self._before.changed_rules(now)

        self._of_space = _space_changes(journal.search.space, study.space, as_drawn=True)
        of_search, self._harmless = self._search_changes()
        """The harmless need no flag: a new case or tolerance, or going on from a plain design."""
        self._doubtful = [f"{name} was edited" for name in self._before.edited_named(now)]
        """These draw a warning: a file that the command names may be a script, and no input."""
        self._of_inputs = self._before.changed_inputs(now)
        self._serious = [*of_search, *self._of_inputs, *map(self._of_rule, self._rules)]
        """These are refused without a flag."""

    def warning(self) -> str | None:
        """For one who only looks at the results."""
        message = self._message()
        return message if message and self._is_at_stake() else None

    def follow(self, old_results: OldResults, *, beside_a_run: bool = False) -> list[str]:
        """Bring the journal in line with the study, and return what to tell the user of that."""
        journal, study, setup, before = self._journal, self._study, self.setup, self._before
        is_same_reader = before.reader == setup.reader
        misread = {} if is_same_reader else misread_outputs(journal, study, self._rules)
        self._doubtful += misread.values()
        message, notes = self._message(), []
        is_changed = self._serious or self._harmless
        if beside_a_run and (is_changed or (message and old_results)):
            raise ValueError(f"{message}, once its run has stopped")
        if message is None:
            if not beside_a_run and self._has_new_start():
                journal.rebuild()
        elif not self._is_at_stake():  # and the change may be the cure
            if is_changed:
                is_same_program = not (self._of_space or self._of_inputs or self._doubtful)
                Revision(journal, study, self._rules).start_over(is_same_program)
        elif old_results == "discard":
            notes.append(discard_results(journal))
        elif self._serious and not old_results:
            raise ValueError(message)
        else:
            rules = [*self._rules, *misread] if old_results else []
            if is_changed or rules:
                notes.append(Revision(journal, study, rules).keep_results())
            if self._doubtful and not old_results:  # the warning stays until it is answered
                reader = before.reader if misread else setup.reader
                setup = setup._replace(named=before.named, reader=reader)
                notes.append(f"cuckoopt: warning: {message}")
        if (stored := json.dumps(setup)) != journal.fact("setup"):
            journal.set_facts(setup=stored)
        return notes

    def refuse_edits(self) -> None:
        """During a run, which must not go on with other inputs."""
        now = self.setup.with_inputs_of(self._study)
        if edits := self.setup.changed_inputs(now):
            raise ValueError(
                f"{_listed(edits)}, so the study stopped. Undo that and run again, or {_REMEDY}"
            )
        self.setup = now

    def _message(self) -> str | None:
        if self._serious:
            return (
                f"{self._study.paths.file.name} has changed since its results came: "
                f"{_listed(self._serious)}. Undo that, or {_REMEDY}"
            )
        if self._doubtful:
            return (
                f"{_listed(self._doubtful)}, so old results may not agree with new ones; {_REMEDY}"
            )
        if self._harmless:
            return f"{_listed(self._harmless)}, which the next `run`, `ask` or `tell` takes up"
        return None

    def _is_at_stake(self) -> bool:
        """Whether there is a result, or a trial that someone may be carrying out."""
        trials = "source = 'ask' OR arrival OR (status = 'pending' AND outputs IS NOT NULL)"
        return bool(self._journal.count(trials) or self._journal.count("reason IS NULL", "runs"))

    def _has_new_start(self) -> bool:
        """Whether the study file has a start that the optimizer has never been given."""
        search, start = self._journal.search, self._study.starting_point()
        x = point_of(search.space, start) if start else None
        is_known = x is None or (search.table.starts == x).all(axis=1).any()
        return not is_known and self._journal.is_start_due(self._study)

    def _of_rule(self, name: str) -> str:
        was_there, is_there = name in self._before.rules, name in self.setup.rules
        if was_there and is_there:
            return f"the output {name!r} is read in another way"
        return f"the rule for the output {name!r} is {'new' if is_there else 'gone'}"

    def _search_changes(self) -> tuple[list[str], list[str]]:
        """The serious changes of the space, the goal and the settings, and the harmless."""
        journal, study = self._journal, self._study
        saved, before = journal.search, journal.search.settings()
        usual = {"from_start": False, "method": journal.default_method(), "seed": before["seed"]}
        wanted = study.new_search(**usual)
        if not self._of_space and follows_a_design(saved, wanted):
            method = wanted.settings()["method"]
            return [], [f"the method was {before['method']}, and now is {method}"]
        of_goal = list(saved.goal.differences(wanted.goal))
        old, new = saved.goal.cases.describe(), wanted.goal.cases.describe()
        keeps_cases = old and all(new.get(name) == old[name] for name in old)
        harmless = [change for change in of_goal if keeps_cases and change.startswith("the case")]
        if serious := self._of_space + [change for change in of_goal if change not in harmless]:
            return serious, []
        if (seed := study.settings.get("seed", journal.seed())) != journal.seed():
            return [f"seed was {journal.seed()}, and now is {seed}"], []
        if harmless := _space_changes(saved.space, wanted.space) + harmless:  # compare all else
            settings = study.settings | saved.goal.describe()
            wanted = replace(study, space=saved.space, settings=settings).new_search(**usual)
        try:
            continue_as(saved, wanted)
        except ValueError as difference:
            return [str(difference)], []
        if saved.settings() != before:
            journal.adopt(saved)
        return [], harmless


def _listed(changes: list[str]) -> str:
    hidden = len(changes) - _CHANGES_SHOWN
    return "; ".join(changes[:_CHANGES_SHOWN]) + (f"; and {hidden} more" if hidden > 0 else "")


def _space_changes(saved: Space, wanted: Space, *, as_drawn: bool = False) -> list[str]:
    """`as_drawn` leaves their tolerances out."""
    before, after = (dict(zip(s.names, s.variables, strict=True)) for s in (saved, wanted))
    changes = [f"{name!r} is gone" for name in before if name not in after]
    for name in (name for name in after if name in before):
        old, new = (nominal(side[name]) if as_drawn else side[name] for side in (before, after))
        # 1, 1.0 and true are equal to Python, but not to the program.
        if old != new or (isinstance(old, Choice) and repr(old) != repr(new)):
            changes.append(f"{name!r} was {before[name]}, and now is {after[name]}")
    return changes + [f"{name!r} is new" for name in after if name not in before]
