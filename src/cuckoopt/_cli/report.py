"""The commands that draw the trials of a study or a checkpoint."""

import time
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from cuckoopt._optimizer import Search, table_of
from cuckoopt._report import save_plot, write_report
from cuckoopt._study.layout import note
from cuckoopt._study.paths import Paths
from cuckoopt._study.stored import is_checkpoint, read_search, viewing

_LEAST_PAUSE = 1.0  # seconds
_REST_PER_WORK = 10  # so that watching takes little of the processor from the run
_GRACE = 3.0  # seconds for a run to start, which was launched together with the watch
_LEAST_SILENCE = 15.0  # seconds
_SILENCE_PER_TRIAL = 10  # times the longest, after which a checkpoint's run counts as stopped


def plot(arguments: Namespace) -> None:
    source, out = _paths(arguments, ".plot.png")
    save_plot(table_of(read_search(source).trials), out, source.stem)
    print(out)


def report(arguments: Namespace) -> None:
    source, out = _paths(arguments, ".report.html")
    if out.is_file() and out.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"{out} exists, and is not an .html file; name another with --out")
    if arguments.watch:
        with suppress(KeyboardInterrupt):
            _watch(source, out)
    _write(read_search(source), source, out, watching=False)
    print(out)


def _paths(arguments: Namespace, suffix: str) -> tuple[Path, Path]:
    source, paths = arguments.source, Paths(arguments.source)
    if not is_checkpoint(source) and paths.file != paths.journal and paths.journal.exists():
        with viewing(source, tidy=False):
            pass  # for its warning, if the study has changed
    out = arguments.out or paths.beside(suffix)
    if out.exists() and out.samefile(source):
        raise ValueError(f"--out would overwrite {source}")
    return source, out


def _write(search: Search, source: Path, out: Path, *, watching: bool) -> None:
    paths, has_folders = Paths(source), not is_checkpoint(source)

    def folder(trial_id: int) -> Path | None:
        """As from the study file, since the report may be read on another machine."""
        path = paths.existing_folder(trial_id) if has_folders else None
        return path and path.relative_to(paths.file.parent)

    table, budget = table_of(search.trials), search.settings()["budget"]
    write_report(table, out, name=source.stem, budget=budget, folder=folder, watching=watching)


def _watch(source: Path, out: Path) -> None:
    """Until the search is done, or its run has stopped."""
    seen, last_alive = None, time.monotonic()
    while True:
        began = time.process_time()
        if (stamp := _stamp(source)) != seen:
            if (search := read_search(source)).done:
                return
            _write(search, source, out, watching=True)
            if seen is None:
                note(f"keeping {out} current; Ctrl-C stops")
            seen = stamp
        if not (sign := _sign_of_stopping(source, search)):
            last_alive = time.monotonic()
        elif time.monotonic() - last_alive >= _GRACE and _stamp(source) == seen:
            note(f"{sign}: its run was stopped or killed before the end, so the watch ends too")
            return
        time.sleep(max(_LEAST_PAUSE, _REST_PER_WORK * (time.process_time() - began)))


def _sign_of_stopping(source: Path, search: Search) -> str | None:
    """A study that is driven by `ask` and `tell` has no run, and never gives one."""
    if not is_checkpoint(source):
        has_stopped = Paths(source).lock.exists() and not Paths(source).is_running()
        return f"{source.name} is not running" if has_stopped else None
    timed = [seconds for seconds in search.table.seconds.tolist() if seconds >= 0]
    silence = time.time() - source.stat().st_mtime
    if timed and silence > _LEAST_SILENCE + _SILENCE_PER_TRIAL * max(timed):
        return f"{source.name} has not changed for {silence:,.0f} s, far longer than any trial took"
    return None


def _stamp(source: Path) -> list[tuple[int, int, int]]:
    """It changes with every result."""
    journal, stamps = Paths(source).journal, []
    for path in (source, journal, Path(f"{journal}-wal")):
        with suppress(FileNotFoundError):
            status = path.stat()
            stamps.append((status.st_ino, status.st_size, status.st_mtime_ns))
    return stamps
