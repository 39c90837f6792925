"""Noticing that trials write to a file that they share."""

import sys
from pathlib import Path


class SharedFiles:
    """An old output file beside the study passes for an input, and every trial then writes it."""

    def __init__(self, folder: Path, names: list[str]) -> None:
        self._folder = folder
        self._stamps = {name: self._stamp(name) for name in names}

    def warn_of_changes(self) -> None:
        for name in [name for name, stamp in self._stamps.items() if stamp != self._stamp(name)]:
            del self._stamps[name]
            print(
                f"cuckoopt: warning: {name} has changed, and all trials share it. If it is the "
                "program's output, stop and move it away, so that each trial writes its own",
                file=sys.stderr,
            )

    def _stamp(self, name: str) -> int | None:
        try:
            return (self._folder / name).stat().st_mtime_ns
        except OSError:
            return None
