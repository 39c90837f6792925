"""Reopening finished trials when a study's cases change, so that only the new cases are run."""

import numpy as np

from cuckoopt._goal import Goal
from cuckoopt._study.definition.parameters import point_of
from cuckoopt._study.journal.entries import Entry
from cuckoopt._study.journal.journal import Journal
from cuckoopt._study.outcome import Outcome, by_case, is_sound, joined, only


class Reopening:
    """Make it while the journal still has the search as it was. `goal` is the new one."""

    def __init__(self, journal: Journal, goal: Goal) -> None:
        self._goal, self._before = goal, journal.search.goal.cases
        old, new = self._before.describe(), goal.cases.describe()
        self._kept = {name for name in new if old.get(name) == new[name]}
        self._is_changed = old != new
        self._turns = _turns(journal) if self._is_changed else {}

    def applied_to(self, entry: Entry) -> Entry:
        """Without the cases that are gone or have changed, and pending if it then lacks any.

        A trial stays as it is if nobody could run it, or if it has failed in a case that stays.
        """
        if not self._is_changed:
            return entry
        goal, outcome = self._goal, only(entry.outcome, self._kept, self._before)
        parts = by_case(outcome.outputs, goal.cases)
        has_failed = entry.outcome.reason and not all(
            is_sound(parts.get(case), case, goal) for case in self._kept
        )
        is_lacking = len(self._kept) < (len(goal.cases) or 1)
        can_run = entry.source != "warm start" and point_of(goal.space, entry.params) is not None
        if entry.status == "told" and is_lacking and can_run and not has_failed:
            turn = self._turns.get(entry.key, len(self._turns))
            return entry._replace(
                status="pending", outcome=outcome._replace(reason=None), turn=turn
            )
        if entry.status == "told" and outcome.outputs is None:
            outcome = outcome._replace(reason=outcome.reason or "it was run in other cases")
        return entry._replace(outcome=outcome)


def gather_runs(journal: Journal) -> None:
    """Move the good runs of unfinished trials into the trials, where changes will reach them."""
    for entry in journal.unfinished():
        if runs := {case: run for case, run in journal.runs(entry.name).items() if not run.reason}:
            outputs = (entry.outcome.outputs or {}) | (joined(runs).outputs or {})
            journal.update(entry._replace(outcome=entry.outcome._replace(outputs=outputs)))
    journal.drop_runs()


def to_try_again(held: Entry, goal: Goal) -> Entry:
    """A reopened trial keeps its good cases. Any other runs afresh: the program may be mended."""
    if held.turn is None:
        return held._replace(status="pending", outcome=Outcome())
    parts = by_case(held.outcome.outputs, goal.cases)
    sound = {case for case, outputs in parts.items() if is_sound(outputs, case, goal)}
    outcome = only(held.outcome, sound, goal.cases)._replace(reason=None)
    return held._replace(status="pending", outcome=outcome)


def _turns(journal: Journal) -> dict[int | None, int]:
    """By each result's key, its rank from the best on."""
    table, keys = journal.search.table, [entry.key for entry, _ in journal.results()]
    is_behind = ~np.isin(np.arange(len(table)), table.leaders)
    order = np.lexsort(
        (table.costs[:, 0], table.shortfalls, is_behind, table.outside, table.failed)
    )
    return {keys[row]: turn for turn, row in enumerate(order.tolist())}
