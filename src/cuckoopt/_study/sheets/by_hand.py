"""Recording the results that `tell` is given."""

from collections import Counter, defaultdict
from typing import Any, TypeAlias

import numpy as np

from cuckoopt._base.text import counted, within
from cuckoopt._study.journal import Entry, Journal, judged
from cuckoopt._study.outcome import Outputs, Value, is_missing, unused_constraints
from cuckoopt._study.sheets.reports import Report, Reports, is_same

Results: TypeAlias = list[tuple[Report, Entry]]

_WARNINGS_SHOWN = 5
_FAR_OFF = 0.05  # of a parameter's range: more than rounding or a machine's tolerance explains
_FOREIGN = "; for another study's results, add --warm-start"


class Teller:
    """Records a sheet, inside one `writing`. An error there undoes all of it."""

    def __init__(self, journal: Journal, reports: Reports, *, amend: bool, as_run: bool) -> None:
        self._journal, self._reports, self._amend, self._as_run = journal, reports, amend, as_run
        self._waiting = {entry.id: entry for entry in journal.waiting() if entry.id is not None}
        self._counts: Counter[str] = Counter()
        names = dict.fromkeys(name for report in reports.filled for name in report.told.found)
        self._warnings = unused_constraints(names, reports.columns.needed)
        self._places: dict[int | None, str] = {}
        """Of the rows that were recorded so far, by the key of their entry."""

    def tell(self) -> list[str]:
        """Return the warnings, and what became of the rows."""
        # In the order of ids, so that sorting the sheet does not change the search.
        numbered = [(r.told.id, r) for r in self._reports.filled if r.told.id is not None]
        results, others = [], []
        for trial_id, report in sorted(numbered, key=lambda pair: pair[0]):
            with within(f"{report.row.place}: "):
                if trial_id not in self._waiting:
                    others.append((trial_id, report))
                elif entry := self._with_result(self._waiting[trial_id], report):
                    results.append((report, entry))
                    del self._waiting[trial_id]
        self._record(results, "told")
        for trial_id, report in others:
            with within(f"{report.row.place}: "):
                if (entry := self._journal.entry(trial_id)) is None:
                    raise ValueError(f"the id {trial_id} is unknown: it was never asked{_FOREIGN}")
                self._tell_again(entry, self._params(entry, report), report)
        self._check_points(results)
        self._record(self._warm_starts(), "added")
        for empty in self._reports.empty:
            self._counts["unfinished" if empty in self._waiting else "blank"] += 1
        return self._receipt()

    def _params(self, entry: Entry, report: Report) -> dict[str, Any]:
        return self._reports.as_run(report.row, entry.params) if self._as_run else entry.params

    def _with_result(self, entry: Entry, report: Report) -> Entry | None:
        """None if the row lacks an output. A reopened trial keeps those of its other cases."""
        params, earlier = self._params(entry, report), entry.found if entry.is_reopened else {}
        for name, value in self._differences(entry, report.told).items() if earlier else ():
            if name in earlier and not is_missing(value):
                raise ValueError(f"trial {entry.id} has another {name}; finish it before --amend")
        if lacking := [name for name in report.lacking if name not in earlier]:
            for name in lacking:
                self._reports.check_column(name, is_required=True)
            self._counts["unfinished"] += 1
            place = report.row.place
            self._warnings.append(f"{place} waits for its {lacking[0]}; write nan if it has none")
            return None
        outputs = (report.told.found | earlier) or None
        reason = None if report.lacking else report.told.reason
        return entry._replace(params=params, outputs=outputs, reason=reason, seconds=None)

    def _record(self, results: Results, count_as: str) -> None:
        """Many at once cost far less than each alone."""
        search, places = self._journal.search, [report.row.place for report, _ in results]
        entries = judged([entry for _, entry in results], search.table, places)
        points = [row.x for row in self._journal.tell(entries)]
        self._places |= zip((entry.key for entry in entries), places, strict=True)
        inside = int(search.space.holds(np.array(points)).sum()) if points else 0
        self._counts[count_as] += len(entries)
        self._counts["failed"] += sum(bool(entry.reason) for entry in entries)
        self._counts["outside"] += len(entries) - inside

    def _check_points(self, results: Results) -> None:
        """Warn of rows whose parameters are not as asked, and refuse them if most are far off."""
        far_off = []
        for report, entry in () if self._as_run else results:
            if name := self._reports.stray_parameter(report.row, entry.params):
                stray = (
                    f"{report.row.place}: trial {entry.id} was asked with {name} = "
                    f"{entry.params.get(name)!r}, not {report.row.cells[name]!r:.80}"
                )
                self._warnings.append(
                    f"{stray}; its result counts for the point as asked. If it was run as the row "
                    "says, tell it again with --as-run --amend"
                )
                if self._reports.stray_parameter(report.row, entry.params, _FAR_OFF):
                    far_off.append(stray)
        if len(far_off) > max(1, len(results) / 2):
            raise ValueError(
                f"{far_off[0]}, and most rows are as far off. Was one column sorted alone? "
                f"If the trials were run so, add --as-run{_FOREIGN}"
            )

    def _tell_again(self, entry: Entry, params: dict[str, Any], report: Report) -> None:
        """An output that the trial never had may be added freely."""
        changed = self._differences(entry, report.told)
        conflicts = [
            f"is {_shown(name, value)} here, but {_shown(name, entry.found.get(name))}"
            for name, value in changed.items()
            if name in entry.found or name == "violation" or entry.outputs is None
        ]
        moved = [name for name in params if params[name] != entry.params.get(name)]
        conflicts += [f"has {n} = {params[n]!r} here, but {entry.params.get(n)!r}" for n in moved]
        if report.told.outputs is None and not entry.reason:
            conflicts.append("is failed here, but not")
        if not (changed or conflicts):
            self._counts["repeated"] += 1
            return
        if conflicts and (entry.key in self._places or not self._amend):
            place = self._places.get(entry.key, "the journal; to correct it, add --amend")
            raise ValueError(f"trial {entry.id} {conflicts[0]} in {place}")
        outputs = None if report.told.outputs is None else entry.found | changed
        deck = None if moved else entry.deck
        new = entry._replace(params=params, outputs=outputs, reason=report.told.reason, deck=deck)
        self._journal.amend(entry, *judged([new], self._journal.search.table, [entry.title]))
        self._places[entry.key] = report.row.place
        self._counts["amended"] += 1

    def _warm_starts(self) -> Results:
        """Those that are new. Any others are passed over, or amended."""
        reports, results = [report for report in self._reports.filled if report.told.id is None], []
        nearby: defaultdict[str, list[Entry]] = defaultdict(list)
        for entry in self._journal.counting() if reports else ():
            nearby[self._neighbourhood(entry)].append(entry)
        for report in reports:
            with within(f"{report.row.place}: "):
                neighbours = nearby[self._neighbourhood(new := report.told)]
                told = [entry for entry in neighbours if entry.status == "told"]
                if self._is_repeat(new, told):
                    self._counts["repeated"] += 1
                elif self._amend and (twins := [entry for entry in told if _is_at(entry, new)]):
                    if len(twins) > 1:
                        raise ValueError(f"{len(twins)} results have this point, so give the id")
                    if twins[0].key is None:
                        raise ValueError("an earlier row has this point, with another result")
                    self._tell_again(twins[0], twins[0].params, report)
                else:
                    self._check_warm_start(report, neighbours)
                    neighbours.append(new)
                    results.append((report, new))
        return results

    def _check_warm_start(self, report: Report, neighbours: list[Entry]) -> None:
        place = report.row.place
        for name in report.lacking:
            self._reports.check_column(name, is_required=False)
        if report.lacking:
            self._warnings.append(f"{place} has no {report.lacking[0]}, so it can't be the best")
        if ids := [e.id for e in neighbours if e.id in self._waiting and _is_at(e, report.told)]:
            self._warnings.append(
                f"{place} is the point of trial {ids[-1]}, which stays pending until it is told "
                "with its number in a column named id"
            )

    def _neighbourhood(self, entry: Entry) -> str:
        values = map(entry.params.get, self._reports.columns.variables)
        return " ".join(f"{v:.3g}" if isinstance(v, float) else repr(v) for v in values)

    def _is_repeat(self, new: Entry, entries: list[Entry]) -> bool:
        """One output is compared first, since a search leaves many results at nearly one point."""
        name = next((name for name in self._reports.columns.outputs if name in new.found), "")
        alike = (entry for entry in entries if is_same(entry.found.get(name), new.found.get(name)))
        return any(_is_at(entry, new) and not self._differences(entry, new) for entry in alike)

    def _differences(self, entry: Entry, new: Entry) -> Outputs:
        """The outputs that matter to the study, and are told otherwise than recorded."""
        before, columns = {"violation": 0.0} | entry.found, self._reports.columns
        return {
            name: value
            for name, value in new.found.items()
            if (columns.is_open or name in columns.outputs or (self._amend and name in before))
            and not (name == "violation" and entry.outputs is None)
            and not is_same(before.get(name), value)
        }

    def _receipt(self) -> list[str]:
        counts, warnings = self._counts, self._warnings[:_WARNINGS_SHOWN]
        if hidden := len(self._warnings) - len(warnings):
            warnings.append(f"and {counted(hidden, 'more such row')}")
        blank = counted(counts["blank"], "row")
        parts = {
            "added": f" and {counted(counts['added'], 'warm start')}",
            "failed": " ({} failed)",
            "outside": "; {} outside the ranges, and so never the best",
            "amended": "; {} amended",
            "repeated": "; {} already recorded",
            "unfinished": "; {} not finished",
            "blank": f"; ignored {blank} with no result and no waiting trial",
        }
        rest = "".join(part.format(counts[name]) for name, part in parts.items() if counts[name])
        summary = f"recorded {counted(counts['told'], 'result')}{rest}"
        return [*(f"cuckoopt: warning: {warning}" for warning in warnings), summary]


def _is_at(entry: Entry, new: Entry) -> bool:
    return all(is_same(entry.params.get(name), value) for name, value in new.params.items())


def _shown(name: str, value: Value | None) -> str:
    if name == "value":
        return "failed" if is_missing(value) else f"{value!r:.80}"
    return f"without {name}" if is_missing(value) else f"with {name} = {value!r:.80}"
