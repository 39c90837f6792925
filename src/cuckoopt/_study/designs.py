"""The designs of `run`: one while its runs are made, its deck, and one that the user chooses."""

import hashlib
import json
from collections import deque
from collections.abc import Mapping
from typing import Any

from cuckoopt._running.objective import Failure
from cuckoopt._study.definition.parameters import point_of, starting_point
from cuckoopt._study.definition.setup import Setup
from cuckoopt._study.definition.study import Study
from cuckoopt._study.journal import Entry, Journal
from cuckoopt._study.outcome import CaseName, Outcome, by_case, first_fault, joined
from cuckoopt._study.program.trial import Run

_CHOSEN = "chosen-"


class Design:
    """A trial of `run`. It has its result once the runs of all its cases are in.

    `finished` are the runs that an earlier runner made. A trial that has been reopened for a new
    case brings the outputs of its other cases too.
    """

    def __init__(self, entry: Entry, study: Study, finished: Mapping[CaseName, Outcome]) -> None:
        self.entry, self._study = entry, study
        earlier = by_case(entry.outputs, study.goal.cases)
        self.runs = {case: Outcome(outputs) for case, outputs in earlier.items()} | dict(finished)
        self.to_run = deque(case for case in study.cases if case not in self.runs)

    def next_run(self, ticket: str | None) -> Run:
        case = self.to_run.popleft()
        return Run(self.entry.name, self._study.values(self.entry.params, case), case, ticket)

    def add(self, case: CaseName, outcome: Outcome | Failure) -> Outcome:
        """Return the outcome as it counts: a case may lack what only other cases need."""
        if isinstance(outcome, Failure):  # the run took its Dask worker down
            outcome = Outcome(reason=outcome.reason)
        needed = self._study.goal.run_outputs(case)
        if case is not None and outcome.outputs and not first_fault(outcome.outputs, needed):
            outcome = outcome._replace(reason=None)
        self.runs[case] = outcome
        return outcome

    def result(self) -> Entry:
        runs = {case: self.runs[case] for case in self._study.cases if case in self.runs}
        outputs, reason, seconds, _ = joined(runs)
        seconds = (self.entry.seconds or 0) + (seconds or 0) or None
        return self.entry._replace(outputs=outputs, reason=reason, seconds=seconds, twin=None)


class Decks:
    """Digests of all that the runs of a design are given. Under noise they are empty.

    A program may read any parameter or formula from params.json, so each counts. The exception
    is a parameter that only feeds a formula in a field of fixed width, where the rounded formula
    stands for it.
    """

    def __init__(self, study: Study, setup: Setup) -> None:
        assert study.command is not None
        self._study = study
        self._common = [study.command.description(), setup.digests()]
        rounded = {p for name in study.inputs.widths for p in study.names_behind(name)}
        rounded = {name for name in rounded if not {name, name.partition("[")[0]} & study.used}
        self._whole = [name for name in study.space.names if name not in rounded]
        fields = study.used if rounded else study.goal.field_names
        self._formulas = sorted(n for n in fields if n.partition("[")[0] in study.goal.formulas)

    def of(self, params: Mapping[str, Any]) -> str:
        study = self._study
        if study.settings.get("noisy") or point_of(study.space, params) is None:
            return ""
        given = [self._common, [params[name] for name in self._whole]]
        for case in study.cases if self._formulas else ():
            given.append(list(map(study.values(params, case).get, self._formulas)))
        return hashlib.sha256(json.dumps(given).encode()).hexdigest()[:32]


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
    last = max((int(entry.title.removeprefix(_CHOSEN)) for entry in earlier), default=0)
    return journal.save(Entry(None, "chosen", "pending", params, label=f"{_CHOSEN}{last + 1}"))
