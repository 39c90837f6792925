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
        return dict(sorted(_digests(self.inputs | self.named).items()))

    def changed_rules(self, later: Self) -> list[str]:
        names = self.rules | later.rules
        return [name for name in names if self.rules.get(name) != later.rules.get(name)]

    def changed_inputs(self, later: Self) -> list[str]:
        """In words. A file that the command named before it was listed is not new."""
        before = _digests(self.inputs) | _digests(self.named, later.inputs)
        after = _digests(later.inputs) | _digests(later.named, self.inputs)
        gone = [f"{name} is gone" for name in before if name not in after]
        changed = (name for name in after if before.get(name) != after[name])
        return [f"{name} {'was edited' if name in before else 'is new'}" for name in changed] + gone

    def edited_named(self, later: Self) -> list[str]:
        before, after = _digests(self.named, later.named), _digests(later.named)
        return [name for name in before if before[name] != after[name]]


def _given(rule: Rule) -> dict[str, Any]:
    return {key: value for key, value in dataclasses.asdict(rule).items() if value is not None}


def _digests(marks: Marks, among: Marks | None = None) -> dict[str, str]:
    return {name: mark[0] for name, mark in marks.items() if among is None or name in among}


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
