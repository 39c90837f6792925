"""What `run` shows as it goes: a bar on a terminal, and in a log a line for each new best."""

import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from cuckoopt._running.progress import ProgressBar
from cuckoopt._study.journal import Journal
from cuckoopt._study.layout import in_folder, note


@contextmanager
def progress_of(journal: Journal) -> Iterator[Callable[[], None]]:
    """Yield what to call after each result."""
    budget, shown = journal.search.settings()["budget"], None

    def log_improvement() -> None:
        nonlocal shown
        table = journal.search.table
        is_front = len(table.goal.objectives) > 1 and len(table.front) > 0
        row = int(table.front.max()) if is_front else table.best
        is_confirmed = table.space.has_tolerances and journal.search.result.success
        if row is None or (row, is_confirmed) == shown:
            return
        shown = (row, is_confirmed)
        values = table.objectives[row] if table.estimate is None else [table.estimate.value]
        line = f"{journal.result().nfev}/{budget} {'front' if is_front else 'best'} "
        line += ", ".join(f"{value:.8g}" for value in values)
        if not table.feasible[row]:
            line += ", infeasible"
        elif table.space.has_tolerances:
            line += ", within tolerance" if is_confirmed else ", nominal only"
        entry = journal.entry(int(table.ids[row]))
        where = entry.title + in_folder(entry.folder(journal.paths)) if entry else None
        note(f"{line} ({where or 'outside the budget'})")

    if sys.stderr.isatty():
        with closing(ProgressBar(budget, journal.result)) as bar:
            bar.draw()
            yield bar.draw  # a frame that was skipped might stay missing for hours
    else:
        yield log_improvement
