"""Running a study to its end."""

import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from cuckoopt._optimizer import Result
from cuckoopt._running.loop import run_concurrently
from cuckoopt._running.progress import ProgressBar
from cuckoopt._study.definition.study import Study
from cuckoopt._study.journal.changes import OldResults
from cuckoopt._study.journal.journal import Journal
from cuckoopt._study.journal.lock import sole_runner
from cuckoopt._study.ledger import StudyLedger
from cuckoopt._study.program.launchers import launcher_for
from cuckoopt._study.program.shared_files import SharedFiles
from cuckoopt._study.program.trial import Run
from cuckoopt._study.status import whereabouts


def run_study(
    study: Study, *, scheduler: str | None, keep_going: bool, old_results: OldResults
) -> bool:
    """Returns whether it stopped for `max_time`."""
    program, paths = study.program(), study.paths
    with sole_runner(paths), Journal(paths, study) as journal:
        ledger = StudyLedger(journal, study, keep_going=keep_going, old_results=old_results)
        journal.database.write_ahead()
        with (
            launcher_for(program, study.workers, scheduler) as launcher,
            _progress(journal, ledger.result) as show_progress,
        ):
            watch = SharedFiles(paths.file.parent, program.steps.shared_files())
            ledger.after_result += [watch.warn_of_changes, show_progress]
            run_concurrently(
                ledger,
                lambda batch: launcher.submit(Run(batch[0].id, study.as_written(batch[0].params))),
                launcher.workers,
            )
        if cause := ledger.give_up():
            with journal.writing():
                failure = journal.last_failure()
            assert failure is not None and failure.id is not None  # noqa: PT018
            raise ValueError(
                f"{cause}. Trial {failure.id}: {failure.outcome.reason} (its output is in "
                f"{paths.folder(failure.id)}). Fix that and run again, or add --keep-going"
            )
    return ledger.is_out_of_time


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
        if row is None or row == shown:
            return
        shown, result = row, current_result()
        values = table.objectives[row] if table.estimate is None else [table.estimate.value]
        line = f"{result.nfev}/{budget} {'front' if is_front else 'best'} "
        line += ", ".join(f"{value:.8g}" for value in values)
        line += "" if table.feasible[row] else ", infeasible"
        print(f"{line} ({whereabouts(journal.paths, int(table.ids[row]))})", file=sys.stderr)

    yield log_improvement
