"""Running a study to its end."""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from cuckoopt._optimizer import Result
from cuckoopt._running.loop import run_concurrently
from cuckoopt._running.progress import ProgressBar
from cuckoopt._study.definition import Study
from cuckoopt._study.journal import Journal
from cuckoopt._study.ledger import StudyLedger
from cuckoopt._study.lock import sole_runner
from cuckoopt._study.program.launchers import on_dask, on_this_machine
from cuckoopt._study.program.shared_files import SharedFiles
from cuckoopt._study.program.trial import Program


def run_study(study: Study, *, scheduler: str | None, keep_going: bool) -> None:
    if study.command is None:
        raise ValueError(f"{study.path.name} has no command; add one, or use `ask` and `tell`")
    study_mark = hashlib.sha256(os.fsencode(study.beside(".sqlite"))).hexdigest()[:16] + "-"
    run_mark = f"{study_mark}{os.urandom(6).hex()}-"
    program = Program(study.command, study.beside(".trials"), study.timeout, run_mark)
    place = (
        on_this_machine(program, study_mark, study.workers)
        if scheduler is None
        else on_dask(program, study_mark, study.workers, scheduler)
    )
    with sole_runner(study), Journal(study) as journal:
        ledger = StudyLedger(journal, study.command.words, keep_going)
        journal.database.write_ahead()
        budget = journal.search.settings()["budget"]
        with place as launcher, _progress(budget, ledger.result) as show_progress:
            watch = SharedFiles(study.path.parent, study.command.shared_files())
            ledger.after_result += [watch.warn_of_changes, show_progress]
            run_concurrently(ledger, launcher.submit, launcher.workers)
        if cause := ledger.give_up():
            with journal.reading():
                failure = journal.last_failure()
            assert failure is not None and failure.id is not None  # noqa: PT018
            raise ValueError(
                f"{cause}. Trial {failure.id}: {failure.outcome.reason} (its output is in "
                f"{program.folder(failure.id)}). Fix that and run again, or add --keep-going"
            )


@contextmanager
def _progress(budget: int, current_result: Callable[[], Result]) -> Iterator[Callable[[], None]]:
    """Yield what to call after each result. A log file gets a line for each new best."""
    if sys.stderr.isatty():
        with closing(ProgressBar(budget, current_result)) as bar:
            bar.draw()
            yield bar.draw  # a frame that was skipped might stay missing for hours
        return
    shown = None

    def log_improvement() -> None:
        nonlocal shown
        result = current_result()
        if result.fun is not None and (result.fun, result.violation) != shown:
            shown = result.fun, result.violation
            note = ", infeasible" if result.violation else ""
            print(f"{result.nfev}/{budget} best {result.fun:.8g}{note}", file=sys.stderr)

    yield log_improvement
