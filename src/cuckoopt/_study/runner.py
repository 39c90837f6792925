"""Running a study to its end."""

import sys
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import closing, contextmanager, nullcontext
from typing import Any, NamedTuple

from cuckoopt._optimizer import Result
from cuckoopt._running.loop import run_concurrently
from cuckoopt._running.progress import ProgressBar
from cuckoopt._study.definition.study import Study
from cuckoopt._study.journal.changes import OldResults
from cuckoopt._study.journal.entries import Entry
from cuckoopt._study.journal.journal import Journal
from cuckoopt._study.ledger import StudyLedger
from cuckoopt._study.outcome import Outcome
from cuckoopt._study.program.launchers import launcher_for
from cuckoopt._study.program.shared_files import SharedFiles
from cuckoopt._study.status import whereabouts


class Stop(NamedTuple):
    is_out_of_time: bool
    chosen: Entry | None


def run_study(
    study: Study,
    *,
    scheduler: str | None,
    keep_going: bool,
    old_results: OldResults,
    chosen: Mapping[str, Any] | None = None,
) -> Stop:
    """With `chosen` values, only that design is run."""
    program, paths = study.program(), study.paths
    with paths.sole_runner(), Journal(paths, study) as journal:
        ledger = StudyLedger(
            journal, study, keep_going=keep_going, old_results=old_results, chosen=chosen
        )
        journal.database.write_ahead()
        progress = nullcontext(lambda: None) if chosen else _progress(journal, ledger.result)
        with (
            launcher_for(program, study.workers, scheduler, study.slurm, ledger.wanted) as launcher,
            progress as show_progress,
        ):
            watch = SharedFiles(paths.file.parent, program.steps.shared_files())
            ledger.after_result += [watch.warn_of_changes, show_progress]
            ledger.after_run.append(launcher.forget)
            run_concurrently(
                ledger,
                lambda job: launcher.submit(job.run) if job.run else _nothing_to_run(),
                launcher.workers,
            )
        if not chosen and (cause := ledger.give_up()):
            with journal.writing():
                failure = journal.last_failure()
            assert failure is not None
            where = f" (its output is in {folder})" if (folder := failure.folder(paths)) else ""
            raise ValueError(
                f"{cause}. {failure.title.capitalize()}: {failure.outcome.reason}{where}. "
                "Fix that and run again, or add --keep-going"
            )
    return Stop(ledger.is_out_of_time, ledger.chosen)


def _nothing_to_run() -> Future[Any]:
    future: Future[Any] = Future()
    future.set_result(Outcome())
    return future


@contextmanager
def _progress(
    journal: Journal, current_result: Callable[[], Result]
) -> Iterator[Callable[[], None]]:
    """Yield what to call after each result. A log file gets a line for each new best."""
    budget = journal.search.settings()["budget"]
    if sys.stderr.isatty():
        with closing(ProgressBar(budget, current_result)) as bar:
            bar.draw()
            yield bar.draw  # a frame that was skipped might stay missing for hours
        return
    shown = None

    def log_improvement() -> None:
        nonlocal shown
        table = journal.search.table
        is_front = len(table.goal.objectives) > 1 and len(table.front) > 0
        row = int(table.front.max()) if is_front else table.best
        is_confirmed = table.space.has_tolerances and current_result().success
        if row is None or (row, is_confirmed) == shown:
            return
        shown, result = (row, is_confirmed), current_result()
        values = table.objectives[row] if table.estimate is None else [table.estimate.value]
        line = f"{result.nfev}/{budget} {'front' if is_front else 'best'} "
        line += ", ".join(f"{value:.8g}" for value in values)
        if not table.feasible[row]:
            line += ", infeasible"
        elif table.space.has_tolerances:
            line += ", within tolerance" if is_confirmed else ", nominal only"
        trial_id = int(table.ids[row])
        entry = journal.entry(trial_id) if trial_id >= 0 else None
        where = whereabouts(journal.paths, entry) if entry else "outside the budget"
        print(f"{line} ({where})", file=sys.stderr)

    yield log_improvement
