"""`run --check`: one design in each case, shown step by step, and not recorded."""

import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from cuckoopt._base.text import printable
from cuckoopt._running.loop import run_concurrently
from cuckoopt._running.objective import Failure
from cuckoopt._study.answer import margins, parameter_lines
from cuckoopt._study.definition.study import Study
from cuckoopt._study.designs import Design, chosen_params
from cuckoopt._study.journal import Entry, Journal, judged
from cuckoopt._study.layout import Lines, aligned, indented, section, shown_path, shown_value
from cuckoopt._study.outcome import Outcome, unused_constraints
from cuckoopt._study.program.execution import PARAMS, STDERR, STDOUT, end_of
from cuckoopt._study.program.launchers import launcher_for
from cuckoopt._study.program.trial import Program, Run
from cuckoopt._study.reading.reader import Reading
from cuckoopt._table import Table, formula_columns

_FOLDER = "check"
_LINES_SHOWN = 15


class _Ledger(Design):
    """It hands out the design's runs, until one has crashed."""

    def take(self, idle: bool) -> Run | None:
        return self.next_run(None) if self.to_run else None

    def settle(self, run: Run, outcome: Outcome | Failure) -> None:
        if self.add(run.case, outcome).outputs is None:
            self.to_run.clear()


def check_study(study: Study, scheduler: str | None, chosen: Mapping[str, Any]) -> Iterator[str]:
    """Yields the report as it grows, and then raises a ValueError if anything is amiss."""
    program, search = study.program(_FOLDER), study.new_search()
    params = study.as_written(study.space.scalars(search.ask(1)[0].x))
    if chosen:
        with Journal.snapshot(study.paths, study) as journal:
            params = chosen_params(journal, study, chosen)
    study.inputs.sources()  # which names a missing file before anything is made
    title = "design" if chosen else "start" if study.start else "first point"
    yield aligned([*_plan(study, program, params), (title, ""), *parameter_lines(params)])

    design = _Ledger(Entry(None, "chosen", "pending", params, label=_FOLDER), study, {})
    with launcher_for(program, study.workers, scheduler, study.slurm) as launcher:
        run_concurrently(design, launcher.submit, launcher.workers)
        for case in design.runs:
            launcher.forget(Run(_FOLDER, {}, case))
    runs = {case: design.runs[case] for case in study.cases if case in design.runs}
    faults = []
    for case in (case for case, run in runs.items() if run.outputs is not None):
        readings = study.reader.read(study.paths.folder(_FOLDER, case), lines=True)
        title = "outputs" if case is None else f"outputs in case {printable(case)}"
        yield f"{title}, after {runs[case].seconds:.3g} s\n{_places(readings)}"
        if case is None:  # with cases, a rule may be meant for only some
            faults = [readings[name].fault for name in study.reader.rules if readings[name].fault]

    (entry,) = judged([design.result()], search.table)
    if faults or entry.reason:
        for case in [case for case, run in runs.items() if faults or run.reason][:1]:
            yield from (_shown_end(study.paths.folder(_FOLDER, case) / n) for n in (STDOUT, STDERR))
        raise ValueError(f"the check failed: {faults[0] if faults else entry.reason}")
    row = entry.row(study.goal)
    assert row is not None
    search.add_rows([row], strict=False)
    yield aligned(_goal(search.table))
    names = dict.fromkeys(study.goal.cases.split(name)[1] for name in entry.found)
    yield from (f"warning: {w}\n" for w in unused_constraints(names, study.reader.needed))
    yield "The check passed. Nothing was recorded.\n"


def _plan(study: Study, program: Program, params: dict[str, Any]) -> Lines:
    """What is about to run: the first case's steps stand for the others."""
    case = next(iter(study.cases))
    plan = program.command.plan(study.values(params, case))
    lines = [("folder", shown_path(study.paths.folder(_FOLDER)))]
    lines += [] if case is None else [("cases", f"{len(study.cases)}, of which {case} runs this:")]
    for number, step in enumerate(plan["steps"], 1):
        line = shlex.join(step["arguments"])
        line += "" if step["stdin"] == PARAMS else f"  (stdin is {step['stdin']})"
        line += "" if step["stdout"] == STDOUT else f"  (stdout is {step['stdout']})"
        lines.append((f"step {number}" if step["name"] else "command", line))
    lines += [("env", f"{name}={value}") for name, value in plan["env"].items()]
    return [(label, printable(text)) for label, text in lines]


def _places(readings: Mapping[str, Reading]) -> str:
    """Where each output of a run was found."""
    rows = []
    for name, reading in readings.items():
        rows.append((f"  {printable(name)}", shown_value(reading.value), printable(reading.place)))
        rows += [("", "", printable(note)) for note in reading.notes]
    return aligned(rows)


def _goal(table: Table) -> Lines:
    """The data, the formulas, the objectives and the limits, for a table's one row."""
    goal, formulas = table.goal, formula_columns(table)
    lines = section("data", ((name, shown_value(value)) for name, value in goal.data.items()))
    lines += section("formulas", ((name, shown_value(row)) for name, (row,) in formulas.items()))
    objectives = zip(goal.objectives, table.objectives[0].tolist(), strict=True)
    aims = [(part.text, shown_value(value)) for part, value in objectives if table.has_objective]
    aims += margins(table, 0)
    return [*lines, ("goal", "" if aims else "none"), *indented(aims)]


def _shown_end(path: Path) -> str:
    shown = "".join(f"  {printable(line):.200}\n" for line in end_of(path)[-_LINES_SHOWN:])
    return shown and f"the end of {path.name}\n{shown}"
