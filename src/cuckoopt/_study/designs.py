"""A design while its runs are made, and telling whether two designs have the same deck."""

import hashlib
import json
from collections import deque
from collections.abc import Mapping
from typing import Any

from cuckoopt._study.definition.parameters import point_of
from cuckoopt._study.definition.setup import Setup
from cuckoopt._study.definition.study import Study
from cuckoopt._study.journal.entries import Entry
from cuckoopt._study.outcome import CaseName, Outcome, by_case, is_sound, joined
from cuckoopt._study.program.trial import Run


class Design:
    """A trial of `run`. It has its result once the runs of all its cases are in.

    `finished` are the runs that an earlier runner made. A trial that has been reopened for a new
    case brings the outputs of its other cases too.
    """

    def __init__(self, entry: Entry, study: Study, finished: Mapping[CaseName, Outcome]) -> None:
        self._study = study
        self._entry = entry
        earlier = by_case(entry.outcome.outputs, study.goal.cases)
        self._runs = {case: Outcome(outputs) for case, outputs in earlier.items()} | dict(finished)
        self.to_run = deque(case for case in study.cases if case not in self._runs)

    @property
    def name(self) -> int | str:
        return self._entry.name

    @property
    def is_begun(self) -> bool:
        return bool(self._runs)

    @property
    def is_complete(self) -> bool:
        return len(self._runs) == len(self._study.cases)

    def next_run(self, ticket: str | None) -> Run:
        case = self.to_run.popleft()
        return Run(self.name, self._study.values(self._entry.params, case), case, ticket)

    def add(self, case: CaseName, outcome: Outcome) -> Outcome:
        """Return the outcome as it counts: a case may lack what only other cases need."""
        if (
            outcome.reason
            and case is not None
            and is_sound(outcome.outputs, case, self._study.goal)
        ):
            outcome = outcome._replace(reason=None)
        self._runs[case] = outcome
        return outcome

    def copy(self, twin: Entry) -> None:
        """Take the result of a trial with the same deck, in place of any run."""
        outcome = twin.outcome._replace(seconds=None)
        self._entry = self._entry._replace(
            outcome=outcome, twin=twin.name if twin.twin is None else twin.twin
        )
        self._runs.clear()
        self.to_run.clear()

    def result(self) -> Entry:
        entry = self._entry
        if not self._runs:
            return entry
        outcome = joined({case: self._runs[case] for case in self._study.cases})
        seconds = (entry.outcome.seconds or 0) + (outcome.seconds or 0)
        return entry._replace(outcome=outcome._replace(seconds=seconds or None), twin=None)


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
