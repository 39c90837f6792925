"""Finding the results that an earlier release read otherwise than this one would."""

from collections.abc import Collection

import numpy as np

from cuckoopt._study.definition.study import Study
from cuckoopt._study.journal.journal import Journal
from cuckoopt._study.outcome import Value, is_missing


def misread_outputs(journal: Journal, study: Study, changed: Collection[str]) -> dict[str, str]:
    """For each such output, its first trial in words. Those with `changed` rules don't count.

    It reads the trials' folders again, as far as they are still there.
    """
    misread: dict[str, str] = {}
    names = [name for name in study.reader.names if name not in changed]
    amended = {entry.id for entry in journal.entries(status="replaced")}
    for entry in journal.entries(source="run", status="told"):
        before, folder = entry.outcome.outputs, entry.folder(study.paths)
        if before is None or folder is None or entry.id in amended or len(misread) == len(names):
            continue
        readings = study.reader.read(folder)
        for name in (name for name in names if name in before and name not in misread):
            old, new = before[name], readings[name].value
            is_gone = not (folder / study.reader.file_of(name)).exists()
            if repr(old) != repr(new) and not (is_gone or (is_missing(old) and is_missing(new))):
                misread[name] = (
                    f"this release reads the output {name!r} differently: {entry.title} has "
                    f"{_shown(old)}, and its files now give {_shown(new)}"
                )
    return misread


def _shown(value: Value) -> str:
    if is_missing(value):
        return "no value"
    return f"{np.size(value)} values" if isinstance(value, list) else f"{value!r:.40}"
