"""Driving a study by `ask` and `tell`."""

from collections import defaultdict
from dataclasses import dataclass, field

from cuckoopt._base.numbers import Floats
from cuckoopt._base.text import counted
from cuckoopt._optimizer import Batch
from cuckoopt._study.journal import Journal
from cuckoopt._study.lock import is_running
from cuckoopt._study.numerals import is_rounding_of
from cuckoopt._study.outcome import Outcome
from cuckoopt._study.sheets.reports import Report, Reports

_WARNINGS_SHOWN = 5
_FAR_OFF = 0.05  # of a parameter's range: more than rounding or a machine's tolerance explains
_IF_FOREIGN = "for another study's results, add --warm-start"


@dataclass
class Receipt:
    """What became of the rows of a file."""

    unfinished: int
    told: int = 0
    added: int = 0
    failed: int = 0
    repeated: int = 0
    warnings: list[str] = field(default_factory=list)

    def lines(self) -> list[str]:
        warnings = self.warnings[:_WARNINGS_SHOWN]
        if hidden := len(self.warnings) - len(warnings):
            warnings.append(f"and {counted(hidden, 'more such row')}")
        parts = [f"recorded {counted(self.told, 'result')}"]
        parts += [f" and {counted(self.added, 'warm start')}"] if self.added else []
        parts += [f" ({self.failed} failed)"] if self.failed else []
        parts += [f"; {self.repeated} already recorded"] if self.repeated else []
        parts += [f"; {self.unfinished} not finished"] if self.unfinished else []
        return [*(f"cuckoopt: warning: {warning}" for warning in warnings), "".join(parts)]


def outstanding(journal: Journal) -> Batch:
    """The trials that wait for a result, without those that a live `run` is working on."""
    pending = journal.search.pending
    if not is_running(journal.study):
        return pending
    asked = {entry.id for entry in journal.entries(source="ask", status="pending")}
    return pending[[index for index, trial in enumerate(pending) if trial.id in asked]]


def tell_sheet(journal: Journal, reports: Reports) -> Receipt:
    """Record every report, inside one `writing`. An error there undoes them all."""
    receipt = Receipt(reports.unfinished)
    _tell_trials(journal, reports, receipt)
    _warm_start(journal, reports.finished, receipt)
    return receipt


def _tell_trials(journal: Journal, reports: Reports, receipt: Receipt) -> None:
    rows: dict[int, int] = {}
    far_off: list[str] = []
    # In the order of ids, so that sorting the sheet does not change the search.
    numbered = sorted((r.id, n, r) for n, r in enumerate(reports.finished) if r.id is not None)
    for trial_id, _, report in numbered:
        place = f"row {report.row.number}"
        entry = journal.entry(trial_id)
        if entry is None:
            raise ValueError(
                f"{place}: the id {trial_id} is unknown: it was never asked; {_IF_FOREIGN}"
            )
        if entry.status != "told":
            journal.tell(trial_id, report.outcome)
            rows[trial_id] = report.row.number
            receipt.told += 1
            receipt.failed += report.outcome.value is None
            if name := reports.stray_parameter(report.row, entry.x):
                asked = journal.study.space.params(entry.x)[name]
                stray = (
                    f"{place}: trial {trial_id} was asked with {name} = {asked!r}, not "
                    f"{report.row.cells[name]!r:.80}"
                )
                receipt.warnings.append(f"{stray}; its result counts for the point as asked")
                if reports.stray_parameter(report.row, entry.x, _FAR_OFF):
                    far_off.append(stray)
        elif _agree(entry.outcome, report.outcome):
            receipt.repeated += 1
        else:
            where = f"in row {rows[trial_id]}" if trial_id in rows else "in the journal"
            raise ValueError(
                f"{place}: trial {trial_id} is {_describe(report.outcome)} here, but "
                f"{_describe(entry.outcome)} {where}; a result can't be changed"
            )
    if len(far_off) > max(1, receipt.told / 2):
        raise ValueError(
            f"{far_off[0]}, and most rows are as far off. Was one column sorted alone? "
            f"Otherwise, {_IF_FOREIGN}"
        )


def _warm_start(journal: Journal, reports: list[Report], receipt: Receipt) -> None:
    points = [(r.row.number, r.x, r.outcome) for r in reports if r.x is not None]
    if not points:
        return
    seen = set()
    nearby: defaultdict[str, list[tuple[Floats, Outcome]]] = defaultdict(list)
    for entry in journal.entries(status="told"):
        seen.add((*entry.x, *entry.outcome[:2]))
        nearby[_neighbourhood(entry.x)].append((entry.x, entry.outcome))
    pending = {tuple(trial.x): trial.id for trial in journal.search.pending}
    for row, x, outcome in points:
        if (*x, *outcome[:2]) in seen or any(
            _agree(earlier, outcome) and all(map(is_rounding_of, point, x))
            for point, earlier in nearby[_neighbourhood(x)]
        ):
            receipt.repeated += 1
            continue
        seen.add((*x, *outcome[:2]))
        journal.add(x, outcome)
        receipt.added += 1
        receipt.failed += outcome.value is None
        if (trial_id := pending.get(tuple(x))) is not None:
            receipt.warnings.append(
                f"row {row} is the point of trial {trial_id}, which stays pending until it is told "
                "with its number in a column named id"
            )


def _neighbourhood(x: Floats) -> str:
    return " ".join(f"{coordinate:.3g}" for coordinate in x.tolist())


def _agree(recorded: Outcome, told: Outcome) -> bool:
    if recorded.value is None or told.value is None:
        return recorded.value is told.value
    violation = told.violation
    same_violation = violation is None or is_rounding_of(recorded.violation or 0.0, violation)
    return same_violation and is_rounding_of(recorded.value, told.value)


def _describe(outcome: Outcome) -> str:
    if outcome.value is None:
        return "failed"
    violation = "" if outcome.violation is None else f" with violation {outcome.violation}"
    return f"{outcome.value}{violation}"
