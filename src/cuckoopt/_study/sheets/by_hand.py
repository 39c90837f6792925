"""Driving a study by `ask` and `tell`."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cuckoopt._base.text import counted
from cuckoopt._goal import OutputError
from cuckoopt._study.journal.entries import Entry
from cuckoopt._study.journal.journal import Journal
from cuckoopt._study.outcome import Outcome, Value, is_missing, unused_constraints
from cuckoopt._study.reading.numerals import is_rounding_of
from cuckoopt._study.sheets.reports import Report, Reports

_WARNINGS_SHOWN = 5
_FAR_OFF = 0.05  # of a parameter's range: more than rounding or a machine's tolerance explains
_IF_FOREIGN = "for another study's results, add --warm-start"


@dataclass
class Receipt:
    """What became of the rows of a file."""

    told: int = 0
    added: int = 0
    failed: int = 0
    outside: int = 0
    amended: int = 0
    repeated: int = 0
    unfinished: int = 0
    blank: int = 0
    warnings: list[str] = field(default_factory=list)

    def lines(self) -> list[str]:
        warnings = self.warnings[:_WARNINGS_SHOWN]
        if hidden := len(self.warnings) - len(warnings):
            warnings.append(f"and {counted(hidden, 'more such row')}")
        blank = counted(self.blank, "row")
        parts = {
            f" and {counted(self.added, 'warm start')}": self.added,
            f" ({self.failed} failed)": self.failed,
            f"; {self.outside} outside the ranges, and so never the best": self.outside,
            f"; {self.amended} amended": self.amended,
            f"; {self.repeated} already recorded": self.repeated,
            f"; {self.unfinished} not finished": self.unfinished,
            f"; ignored {blank} with no result and no waiting trial": self.blank,
        }
        summary = f"recorded {counted(self.told, 'result')}" + "".join(filter(parts.get, parts))
        return [*(f"cuckoopt: warning: {warning}" for warning in warnings), summary]


def outstanding(journal: Journal) -> list[Entry]:
    """The trials that wait for a result, without those that a live `run` is working on."""
    sources = ("ask",) if journal.paths.is_running() else ("ask", "run")
    return [entry for entry in journal.waiting() if entry.source in sources]


class Teller:
    """Records a sheet, inside one `writing`. An error there undoes all of it."""

    def __init__(self, journal: Journal, reports: Reports, *, amend: bool, as_run: bool) -> None:
        self._journal = journal
        self._reports = reports
        self._amend = amend
        self._as_run = as_run
        self._receipt = Receipt()
        self._places: dict[int | None, str] = {}
        """Of the rows that were recorded so far, by the key of their entry."""
        self._far_off: list[str] = []
        self._waiting = {entry.id: entry for entry in journal.waiting()}
        self._ready: list[tuple[Report, Entry]] = []
        """Results that are yet to be recorded, since many at once cost far less."""

    def tell(self) -> Receipt:
        reports, receipt = self._reports, self._receipt
        names = dict.fromkeys(name for r in reports.filled for name in r.outcome.outputs or ())
        receipt.warnings += unused_constraints(names, reports.columns.needed)
        # In the order of ids, so that sorting the sheet does not change the search.
        numbered = sorted((r.id, n, r) for n, r in enumerate(reports.filled) if r.id is not None)
        for trial_id, _, report in numbered:
            if trial_id not in self._waiting:
                self._record()
            with _naming(report):
                self._tell_trial(trial_id, report)
        self._record()
        if len(self._far_off) > max(1, receipt.told / 2):
            raise ValueError(
                f"{self._far_off[0]}, and most rows are as far off. Was one column sorted alone? "
                f"If the trials were run so, add --as-run; {_IF_FOREIGN}"
            )
        self._warm_start([(r, r.params) for r in reports.filled if r.params is not None])
        unfinished = sum(i is not None and i in self._waiting for i in reports.empty)
        receipt.unfinished += unfinished
        receipt.blank = len(reports.empty) - unfinished
        return receipt

    def _tell_trial(self, trial_id: int, report: Report) -> None:
        journal, receipt = self._journal, self._receipt
        entry = self._waiting.get(trial_id) or journal.entry(trial_id)
        if entry is None:
            raise ValueError(f"the id {trial_id} is unknown: it was never asked; {_IF_FOREIGN}")
        params = self._reports.as_run(report.row, entry.params) if self._as_run else entry.params
        if not entry.is_waiting:
            self._tell_again(entry, params, report)
            return
        earlier = (entry.turn is not None and entry.outcome.outputs) or {}  # in its other cases
        lacking = [name for name in report.lacking if name not in earlier]
        for name in lacking:
            if (hint := self._reports.absence(name)) is not None:
                raise ValueError(f"the column {name} is missing{hint and _misspelt(hint)}")
        if lacking:
            receipt.unfinished += 1
            receipt.warnings.append(
                f"{report.row.place} waits for its {lacking[0]}; write nan if it has none"
            )
            return
        outcome = report.outcome
        if earlier:
            told = {n: v for n, v in (outcome.outputs or {}).items() if n not in earlier}
            outcome = Outcome(earlier | told, None if report.lacking else outcome.reason)
        self._ready.append((report, entry._replace(params=params, outcome=outcome)))
        del self._waiting[trial_id]
        receipt.told += 1
        if not self._as_run:
            self._check_point(entry, report)

    def _record(self) -> None:
        """Judge and record the results that are ready: all with an id, or all warm starts."""
        journal, ready = self._journal, self._ready
        if not ready:
            return
        try:
            entries = journal.judged([entry for _, entry in ready], strict=True)
        except OutputError:
            for report, entry in ready:  # to find the row
                with _naming(report):
                    journal.judged([entry], strict=True)
            raise
        if entries[0].id is None:
            journal.add(entries)
        else:
            journal.tell(entries)
            self._places |= {entry.key: report.row.place for report, entry in ready}
        space = journal.search.space
        points = np.array([x for entry in entries if (x := journal.point(entry)) is not None])
        self._receipt.failed += sum(entry.outcome.reason is not None for entry in entries)
        self._receipt.outside += len(entries) - (
            int(space.holds(points).sum()) if len(points) else 0
        )
        ready.clear()

    def _check_point(self, entry: Entry, report: Report) -> None:
        if name := self._reports.stray_parameter(report.row, entry.params):
            stray = (
                f"{report.row.place}: trial {entry.id} was asked with {name} = "
                f"{entry.params.get(name)!r}, not {report.row.cells[name]!r:.80}"
            )
            self._receipt.warnings.append(
                f"{stray}; its result counts for the point as asked. If it was run as the row "
                "says, tell it again with --as-run --amend"
            )
            if self._reports.stray_parameter(report.row, entry.params, _FAR_OFF):
                self._far_off.append(stray)

    def _tell_again(self, entry: Entry, params: dict[str, Any], report: Report) -> None:
        """An output that the trial never had may be added freely."""
        recorded = entry.outcome.outputs or {}
        changed = self._differences(entry.outcome, report.outcome)
        conflicts = [
            f"is {_shown(name, value)} here, but {_shown(name, recorded.get(name))}"
            for name, value in changed.items()
            if name in recorded or name == "violation" or entry.outcome.outputs is None
        ]
        conflicts += [
            f"has {name} = {value!r} here, but {entry.params.get(name)!r}"
            for name, value in params.items()
            if value != entry.params.get(name)
        ]
        if not changed and not conflicts:
            self._receipt.repeated += 1
            return
        if conflicts and entry.key in self._places:
            raise ValueError(f"trial {entry.id} {conflicts[0]} in {self._places[entry.key]}")
        if conflicts and not self._amend:
            raise ValueError(
                f"trial {entry.id} {conflicts[0]} in the journal; to correct it, add --amend"
            )
        outcome = Outcome(recorded | changed, report.outcome.reason, entry.outcome.seconds)
        new = entry._replace(params=params, outcome=outcome)
        new = new if params == entry.params else new._replace(deck=None)
        (new,) = self._journal.judged([new], strict=True)
        self._journal.amend(entry, new)
        self._places[entry.key] = report.row.place
        self._receipt.amended += 1

    def _warm_start(self, points: list[tuple[Report, dict[str, Any]]]) -> None:
        if not points:
            return
        journal, receipt = self._journal, self._receipt
        names = journal.search.space.names
        nearby: defaultdict[str, list[Entry]] = defaultdict(list)
        waiting = {}
        for entry in journal.entries():
            if entry.status == "told":
                nearby[_neighbourhood(entry.params, names)].append(entry)
            elif entry.is_waiting and entry.id is not None:
                waiting[repr([entry.params.get(name) for name in names])] = entry.id
        for report, params in points:
            neighbours = nearby[_neighbourhood(params, names)]
            with _naming(report):
                if self._is_repeat(report, params, neighbours):
                    receipt.repeated += 1
                elif self._amend and (twins := [e for e in neighbours if _is_at(e, params)]):
                    if len(twins) > 1:
                        raise ValueError(f"{len(twins)} results have this point, so give the id")
                    if twins[0].key is None:
                        raise ValueError("an earlier row has this point, with another result")
                    self._tell_again(twins[0], twins[0].params, report)
                else:
                    neighbours.append(self._add(report, params))
                    if (
                        waiting
                        and (trial_id := waiting.get(repr(list(params.values())))) is not None
                    ):
                        receipt.warnings.append(
                            f"{report.row.place} is the point of trial {trial_id}, which stays "
                            "pending until it is told with its number in a column named id"
                        )
        self._record()

    def _is_repeat(self, report: Report, params: dict[str, Any], entries: list[Entry]) -> bool:
        """One output is compared first, since a search leaves many results at nearly one point."""
        outputs = report.outcome.outputs or {}
        name = next((name for name in self._reports.columns.outputs if name in outputs), "")
        return any(
            _is_same((entry.outcome.outputs or {}).get(name), outputs.get(name))
            and _is_at(entry, params)
            and not self._differences(entry.outcome, report.outcome)
            for entry in entries
        )

    def _add(self, report: Report, params: dict[str, Any]) -> Entry:
        for name in report.lacking:
            if hint := self._reports.absence(name):
                raise ValueError(f"the column {name} is missing{_misspelt(hint)}")
        if report.lacking:
            self._receipt.warnings.append(
                f"{report.row.place} has no {report.lacking[0]}, so it can't be the best"
            )
        entry = Entry(None, "warm start", "told", params, None, report.outcome)
        self._ready.append((report, entry))
        self._receipt.added += 1
        return entry

    def _differences(self, recorded: Outcome, told: Outcome) -> dict[str, Value]:
        """The outputs that matter to the study, and are told otherwise than recorded."""
        before = {"violation": 0.0} | (recorded.outputs or {})
        columns = self._reports.columns
        return {
            name: value
            for name, value in (told.outputs or {}).items()
            if (columns.is_open or name in columns.outputs or (self._amend and name in before))
            and not (name == "violation" and recorded.outputs is None)
            and not _is_same(before.get(name), value)
        }


@contextmanager
def _naming(report: Report) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{report.row.place}: {error}") from None


def _misspelt(hint: str) -> str:
    return hint.replace("did you mean", "is it misspelt as")


def _neighbourhood(params: Mapping[str, Any], names: Collection[str]) -> str:
    values = (params.get(name) for name in names)
    return " ".join(f"{value:.3g}" if isinstance(value, float) else repr(value) for value in values)


def _is_at(entry: Entry, params: Mapping[str, Any]) -> bool:
    return all(_is_same(entry.params.get(name), value) for name, value in params.items())


def _is_same(recorded: Any, told: Any) -> bool:
    """As far as a spreadsheet's rounding shows. All ways to have no number are alike."""
    if isinstance(recorded, float) and isinstance(told, float) and math.isfinite(told):
        return is_rounding_of(recorded, told)
    if isinstance(told, list) and len(told) == 1 and not isinstance(recorded, list):
        return _is_same(recorded, told[0])  # one number, in the columns of an array
    if isinstance(recorded, list) and isinstance(told, list):
        return len(recorded) == len(told) and all(map(_is_same, recorded, told))
    if _is_void(recorded) or _is_void(told):
        return _is_void(recorded) and _is_void(told)
    return repr(recorded) == repr(told)


def _is_void(value: Any) -> bool:
    if isinstance(value, list):
        return not np.isfinite(value).any()
    return value is None or (isinstance(value, float) and not math.isfinite(value))


def _shown(name: str, value: Value | None) -> str:
    if name == "value":
        return "failed" if is_missing(value) else f"{value!r:.80}"
    return f"without {name}" if is_missing(value) else f"with {name} = {value!r:.80}"
