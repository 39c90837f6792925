"""`run --check`: one trial, shown step by step, and not recorded."""

import shlex
from collections.abc import Iterator, Mapping
from concurrent.futures import wait
from pathlib import Path
from typing import Any

from cuckoopt._base.text import printable
from cuckoopt._optimizer import Search
from cuckoopt._study.chosen import chosen_params
from cuckoopt._study.definition.study import Study
from cuckoopt._study.journal.entries import Entry
from cuckoopt._study.journal.journal import Journal
from cuckoopt._study.outcome import unused_constraints
from cuckoopt._study.program.command import spelling
from cuckoopt._study.program.launchers import launcher_for
from cuckoopt._study.program.messages import last_lines
from cuckoopt._study.program.trial import Run
from cuckoopt._study.status import aligned, margins_of, shown_margin, shown_path, shown_value

_FOLDER = "check"
_LINES_SHOWN = 15


def check_study(study: Study, scheduler: str | None, chosen: Mapping[str, Any]) -> Iterator[str]:
    """Yields the report as it grows, and then raises a ValueError if anything is amiss."""
    program, folder = study.program(_FOLDER), study.paths.folder(_FOLDER)
    search = study.new_search()
    params = study.as_written(study.space.scalars(search.ask(1)[0].x))
    if chosen:
        with Journal.snapshot(study.paths, study) as journal:
            params = chosen_params(journal, study, chosen)
    run = Run(_FOLDER, study.values(params, None))
    study.inputs.sources()  # which names a missing file before anything is made
    yield aligned(
        [
            ("folder", shown_path(folder)),
            *(
                ("command", printable(shlex.join(s["arguments"])))
                for s in program.plan(run)["steps"]
            ),
            ("design" if chosen else "start" if study.start else "first point", ""),
            *((f"  {name}", printable(spelling(value))) for name, value in params.items()),
        ]
    )
    with launcher_for(program, 1, scheduler, study.slurm) as launcher:
        job = launcher.submit(run)
        while not wait([job], 1).done:  # an endless wait may sleep through a signal
            pass
        outcome = job.result()
        launcher.forget(run)
    fault = outcome.reason
    if getattr(outcome, "outputs", None) is not None:
        readings = study.reader.read(folder, lines=True)
        rows = []
        for name, (value, file, line, why) in readings.items():
            place = why or (f"{file}, line {line}" if line else file)
            rows.append((f"  {printable(name)}", shown_value(value), printable(place)))
        yield f"outputs, after {outcome.seconds:.3g} s\n{aligned(rows)}"
        entry = Entry(None, "warm start", "told", params, None, outcome).judged(search.table)
        faults = (readings[name].fault for name in study.reader.rules)
        if not (fault := entry.outcome.reason or next(filter(None, faults), None)):
            search.add_rows([entry.row(search.space.points(params)[0])], strict=False)
            yield _goal(search)
            yield from (
                f"warning: {w}\n" for w in unused_constraints(readings, study.reader.needed)
            )
    if fault:
        yield from map(_end_of, (folder / "stdout.txt", folder / "stderr.txt"))
        raise ValueError(f"the check failed: {fault}")
    yield "The check passed. Nothing was recorded.\n"


def _goal(search: Search) -> str:
    table, goal = search.table, search.goal
    rows: list[tuple[str, Any]] = [("data", "")] if goal.data else []
    rows += [(f"  {name}", shown_value(value)) for name, value in goal.describe()["data"].items()]
    rows.append(("goal", ""))
    for objective, value in zip(goal.objectives, table.objectives[0].tolist(), strict=True):
        rows.append((f"  {printable(objective.text)}", shown_value(value)))
    rows += [(f"  {printable(text)}", shown_margin(m)) for text, m in margins_of(table, 0).items()]
    return aligned(rows)


def _end_of(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        lines = last_lines(file)[-_LINES_SHOWN:]
    shown = "".join(f"  {printable(line):.200}\n" for line in lines)
    return f"the end of {path.name}\n{shown}" if lines else ""
