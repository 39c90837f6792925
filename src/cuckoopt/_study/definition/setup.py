"""What a study's results depend on beside its search: its files, and its rules for outputs."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

from cuckoopt._study.definition.study import Study
from cuckoopt._study.reading import reader
from cuckoopt._study.reading.rules import Rule

Marks = dict[str, list[Any]]
"""For each file its digest, and then the size and times that vouch for the digest."""
_CHANGES = {(True, True): "was edited", (False, True): "is new", (True, False): "is gone"}


class Setup(NamedTuple):
    rules: dict[str, dict[str, Any]]
    inputs: Marks
    """The templates and the listed files."""
    named: Marks
    """The files that the command names."""
    reader: int = 1
    """The version of the reader that the results are known to agree with."""

    @classmethod
    def of(cls, study: Study, known: "Setup | None" = None) -> Self:
        """Files that still look as in `known` are not read again."""
        known = known or cls({}, {}, {})
        rules = {name: _given(rule) for name, rule in study.reader.rules.items()}
        shared = study.command.shared_files() if study.command else []
        named = _marks({name: study.paths.file.parent / name for name in shared}, known.named)
        return cls(rules, _marks(study.inputs.sources(), known.inputs), named, reader.VERSION)

    def with_inputs_of(self, study: Study) -> Self:
        return self._replace(inputs=_marks(study.inputs.sources(), self.inputs))

    def warnings(self, folder: Path) -> Iterator[str]:
        """An old output beside the study passes for an input, and every trial then writes it."""
        for name, (_, _, modified, _) in self.named.items():
            with suppress(OSError):
                if (folder / name).stat().st_mtime_ns == modified:
                    continue
            yield (
                f"{name} has changed, and all trials share it. If it is the program's output, "
                "stop and move it away, so that each trial writes its own"
            )

    def digests(self) -> dict[str, str]:
        return {name: mark[0] for name, mark in sorted((self.inputs | self.named).items())}

    def changed_rules(self, later: Self) -> list[str]:
        names = self.rules | later.rules
        return [name for name in names if self.rules.get(name) != later.rules.get(name)]

    def changed_inputs(self, later: Self) -> list[str]:
        """In words. A file that the command named before it was listed is not new."""
        before, after = self.digests(), later.digests()
        changed = (n for n in later.inputs | self.inputs if before.get(n) != after.get(n))
        return [f"{name} {_CHANGES[name in before, name in after]}" for name in changed]

    def edited_named(self, later: Self) -> list[str]:
        shared = (name for name in self.named if name in later.named)
        return [name for name in shared if self.named[name][0] != later.named[name][0]]


def _given(rule: Rule) -> dict[str, Any]:
    return {key: value for key, value in dataclasses.asdict(rule).items() if value is not None}


def _marks(files: Mapping[str, Path], known: Marks) -> Marks:
    marks = {}
    for name, path in files.items():
        status = path.stat()
        stamp = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
        marks[name] = known.get(name, [])
        if marks[name][1:] != stamp:
            with path.open("rb") as file:
                marks[name] = [hashlib.file_digest(file, "sha256").hexdigest(), *stamp]
    return marks
