"""`run --check`: one design in each case, shown step by step, and not recorded."""

import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from cuckoopt._base.text import counted, printable
from cuckoopt._optimizer import Search
from cuckoopt._running.loop import run_concurrently
from cuckoopt._running.objective import Failure
from cuckoopt._study.chosen import chosen_params
from cuckoopt._study.definition.parameters import point_of
from cuckoopt._study.definition.study import Study
from cuckoopt._study.designs import Design
from cuckoopt._study.journal.entries import Entry, judged
from cuckoopt._study.journal.journal import Journal
from cuckoopt._study.layout import aligned, shown_margin, shown_path, shown_value
from cuckoopt._study.outcome import CaseName, Outcome, unused_constraints
from cuckoopt._study.program.command import spelling
from cuckoopt._study.program.execution import PARAMS, STDERR, STDOUT
from cuckoopt._study.program.launchers import launcher_for
from cuckoopt._study.program.messages import last_lines
from cuckoopt._study.program.trial import Program, Run
from cuckoopt._study.status import margins_of
from cuckoopt._table import formula_columns

_FOLDER = "check"
_LINES_SHOWN = 15
_CASES_SHOWN = 12


class _Ledger:
    """It hands out the runs of one design, until one has failed."""

    def __init__(self, design: Design) -> None:
        self.outcomes: dict[CaseName, Outcome] = {}
        self.failed: list[CaseName] = []
        self._design = design

    def take(self, idle: bool) -> Run | None:
        return self._design.next_run(None) if self._design.to_run and not self.failed else None

    def settle(self, run: Run, outcome: Outcome | Failure) -> None:
        outcome = Outcome(reason=outcome.reason) if isinstance(outcome, Failure) else outcome
        self.outcomes[run.case] = self._design.add(run.case, outcome)
        self.failed += [run.case] if outcome.outputs is None else []


def check_study(study: Study, scheduler: str | None, chosen: Mapping[str, Any]) -> Iterator[str]:
    """Yields the report as it grows, and then raises a ValueError if anything is amiss."""
    program, search = study.program(_FOLDER), study.new_search()
    params = study.as_written(study.space.scalars(search.ask(1)[0].x))
    if chosen:
        with Journal.snapshot(study.paths, study) as journal:
            params = chosen_params(journal, study, chosen)
    study.inputs.sources()  # which names a missing file before anything is made
    yield _preface(study, program, params, "design" if chosen else None)

    design = Design(Entry(None, "chosen", "pending", params, label=_FOLDER), study, {})
    ledger = _Ledger(design)
    with launcher_for(program, study.workers, scheduler, study.slurm) as launcher:
        run_concurrently(ledger, launcher.submit, launcher.workers)
        for case in ledger.outcomes:
            launcher.forget(Run(_FOLDER, {}, case))
    read = [c for c in study.cases if c in ledger.outcomes and c not in ledger.failed]
    faults = {case: ledger.outcomes[case].reason for case in ledger.failed}
    for number, case in enumerate(read):
        text, fault = _readings(study, case, ledger.outcomes[case])
        if number < _CASES_SHOWN or (fault and not faults):
            yield text
        faults |= {case: fault} if fault else {}
    if len(read) > _CASES_SHOWN:
        yield f"and so on, in {counted(len(read), 'case')}\n"
    for case, fault in faults.items():
        yield from (_end_of(study.paths.folder(_FOLDER, case) / name) for name in (STDOUT, STDERR))
        raise ValueError(f"the check failed: {'' if case is None else f'case {case}: '}{fault}")
    yield from _verdict(study, search, design.result())
    yield "The check passed. Nothing was recorded.\n"


def _preface(study: Study, program: Program, params: dict[str, Any], title: str | None) -> str:
    """What is about to run: the first case's steps stand for the others."""
    case = next(iter(study.cases))
    plan = program.plan(Run(_FOLDER, study.values(params, case), case))
    rows = [("folder", shown_path(study.paths.folder(_FOLDER)))]
    rows += [] if case is None else [("cases", f"{len(study.cases)}, of which {case} runs this:")]
    for number, step in enumerate(plan["steps"], 1):
        line = shlex.join(step["arguments"])
        line += "" if step["stdin"] == PARAMS else f"  (stdin is {step['stdin']})"
        line += "" if step["stdout"] == STDOUT else f"  (stdout is {step['stdout']})"
        rows.append((f"step {number}" if step["name"] else "command", line))
    rows += [("env", f"{name}={value}") for name, value in plan["env"].items()]
    rows.append((title or ("start" if study.start else "first point"), ""))
    rows += [(f"  {name}", spelling(value)) for name, value in params.items()]
    return aligned([(label, printable(text)) for label, text in rows])


def _readings(study: Study, case: CaseName, outcome: Outcome) -> tuple[str, str | None]:
    """Where each output of a run was found, and the first fault in one that it should have."""
    readings = study.reader.read(study.paths.folder(_FOLDER, case), lines=True)
    rows = []
    for name, reading in readings.items():
        rows.append((f"  {printable(name)}", shown_value(reading.value), printable(reading.place)))
        rows += [("", "", printable(note)) for note in reading.notes]
    title = "outputs" if case is None else f"outputs in case {printable(case)}"
    text = f"{title}, after {outcome.seconds:.3g} s\n{aligned(rows)}"
    is_lacking = case is not None and outcome.reason
    faults = (readings[name].fault for name in study.reader.rules if case is None)
    return text, outcome.reason if is_lacking else next(filter(None, faults), None)


def _verdict(study: Study, search: Search, result: Entry) -> Iterator[str]:
    (entry,) = judged([result], search.table)
    if entry.outcome.reason:
        last = study.paths.folder(_FOLDER, list(study.cases)[-1])
        yield from (_end_of(last / name) for name in (STDOUT, STDERR) if result.outcome.reason)
        raise ValueError(f"the check failed: {entry.outcome.reason}")
    x = point_of(study.space, entry.params)
    assert x is not None
    search.add_rows([entry.row(x, study.goal)], strict=False)
    yield _goal(search)
    names = dict.fromkeys(study.goal.cases.split(name)[1] for name in entry.outcome.outputs or ())
    yield from (f"warning: {w}\n" for w in unused_constraints(names, study.reader.needed))


def _goal(search: Search) -> str:
    table, goal = search.table, search.goal
    shown = {None, *list(goal.cases)[:_CASES_SHOWN]}
    formulas = {name: column[0] for name, column in formula_columns(table).items()}
    rows = []
    for title, values in (("data", goal.data), ("formulas", formulas)):
        rows += [(title, "")] if values else []
        own = (name for name in values if goal.cases.split(name)[0] in shown)
        rows += [(f"  {printable(name)}", shown_value(values[name])) for name in own]
    objectives = zip(goal.objectives, table.objectives[0].tolist(), strict=True)
    aims = [(part.text, shown_value(value)) for part, value in objectives if table.has_objective]
    governing = table.governing_cases(0)
    aims += [(t, shown_margin(m, governing.get(t))) for t, m in margins_of(table, 0).items()]
    rows += [("goal", "" if aims else "none"), *((f"  {printable(t)}", v) for t, v in aims)]
    return aligned(rows)


def _end_of(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        lines = last_lines(file)[-_LINES_SHOWN:]
    shown = "".join(f"  {printable(line):.200}\n" for line in lines)
    return f"the end of {path.name}\n{shown}" if lines else ""
