"""The commands that show the trials of a study or a checkpoint."""

import argparse
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from cuckoopt._cli.arguments import Commands
from cuckoopt._cli.output import note, show, with_plain_warnings

if TYPE_CHECKING:
    from cuckoopt._optimizer import Search

_LEAST_PAUSE = 1.0  # seconds
_REST_PER_WORK = 10  # so that watching takes little of the processor from the run
_GRACE = 3.0  # seconds for a run to start, which was launched together with the watch
_LEAST_SILENCE = 15.0  # seconds
_SILENCE_PER_TRIAL = 10  # times the longest, after which a checkpoint's run counts as stopped


def register(commands: Commands) -> None:
    for command, summary, out in (
        (plot, "draw a picture of the trials", "a .png, .svg or .pdf; default: NAME.plot.png"),
        (report, "write one HTML file to hand on", "default: NAME.report.html"),
    ):
        parser = commands.add_parser(command.__name__, help=summary, description=summary)
        parser.add_argument("source", type=Path, metavar="STUDY.toml|CHECKPOINT")
        parser.add_argument("--out", type=Path, metavar="FILE", help=out)
        parser.set_defaults(run=with_plain_warnings(command))
    parser.add_argument(
        "--watch", action="store_true", help="keep it current until the run ends, or Ctrl-C"
    )


def plot(arguments: argparse.Namespace) -> None:
    from cuckoopt._optimizer import table_of
    from cuckoopt._report import save_plot
    from cuckoopt._study.stored import read_trials

    source, out = _paths(arguments, ".plot.png")
    save_plot(table_of(read_trials(source)), out, source.stem)
    show([f"{out}\n"])


def report(arguments: argparse.Namespace) -> None:
    source, out = _paths(arguments, ".report.html")
    if out.is_file() and out.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"{out} exists, and is not an .html file; name another with --out")
    if arguments.watch:
        with suppress(KeyboardInterrupt):
            _watch(source, out)
    _write(source, out, watching=False)
    show([f"{out}\n"])


def _paths(arguments: argparse.Namespace, suffix: str) -> tuple[Path, Path]:
    from cuckoopt._study.paths import Paths
    from cuckoopt._study.stored import unapplied_changes

    source: Path = arguments.source
    if changes := unapplied_changes(source):
        note(f"cuckoopt: warning: {changes}")
    out: Path = arguments.out or Paths(source).beside(suffix)
    if out.exists() and out.samefile(source):
        raise ValueError(f"--out would overwrite {source}")
    return source, out


def _watch(source: Path, out: Path) -> None:
    """Until the search is done, or its run has stopped."""
    seen, last_alive = None, time.monotonic()
    while True:
        began = time.process_time()
        if (stamp := _stamp(source)) != seen:
            if (search := _write(source, out, watching=True)).done:
                return
            if seen is None:
                note(f"keeping {out} current; Ctrl-C stops")
            seen = stamp
        if not (sign := _sign_of_stopping(source, search)):
            last_alive = time.monotonic()
        elif time.monotonic() - last_alive >= _GRACE and _stamp(source) == seen:
            note(f"{sign}: its run was stopped or killed before the end, so the watch ends too")
            return
        time.sleep(max(_LEAST_PAUSE, _REST_PER_WORK * (time.process_time() - began)))


def _sign_of_stopping(source: Path, search: "Search") -> str | None:
    """A study that is driven by `ask` and `tell` has no run, and never gives one."""
    from cuckoopt._study.paths import Paths
    from cuckoopt._study.stored import is_checkpoint

    if not is_checkpoint(source):
        paths = Paths(source)
        has_stopped = paths.lock.exists() and not paths.is_running()
        return f"{source.name} is not running" if has_stopped else None
    timed = [seconds for seconds in search.table.seconds.tolist() if seconds >= 0]
    silence = time.time() - source.stat().st_mtime
    if timed and silence > _LEAST_SILENCE + _SILENCE_PER_TRIAL * max(timed):
        return f"{source.name} has not changed for {silence:,.0f} s, far longer than any trial took"
    return None


def _stamp(source: Path) -> list[tuple[int, int, int]]:
    """It changes with every result."""
    from cuckoopt._study.paths import Paths

    journal, stamps = Paths(source).journal, []
    for path in (source, journal, Path(f"{journal}-wal")):
        with suppress(FileNotFoundError):
            status = path.stat()
            stamps.append((status.st_ino, status.st_size, status.st_mtime_ns))
    return stamps


def _write(source: Path, out: Path, *, watching: bool) -> "Search":
    from cuckoopt._optimizer import table_of
    from cuckoopt._report import Source, write_report
    from cuckoopt._study.stored import read_search, trial_folder

    def folder(trial_id: int) -> Path | None:
        """As from the study file, since the report may be read on another machine."""
        path = trial_folder(source, trial_id) if trial_id >= 0 else None
        return path and path.relative_to(source.parent.resolve())

    search = read_search(source)
    if not (watching and search.done):
        about = Source(source.stem, search.settings()["budget"], folder)
        write_report(table_of(search.trials), out, about, watching=watching)
    return search
