"""What a trial's folder is given: filled templates, and copies of files."""

import re
import shutil
import stat
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from cuckoopt._study.program.templates import Template

MAX_FILES = 100_000


class UnwritableValueError(ValueError):
    """A formula's value can't go into the deck, which fails that run alone."""


@dataclass(frozen=True)
class Inputs:
    """Each is known by its place in the trial's folder."""

    trials_folder: Path
    listed: Mapping[str, Path]
    templates: Mapping[str, Template]
    marker: str
    written: Collection[str]
    """The files that outputs are read from. An old copy would pass for a result."""

    @cached_property
    def names(self) -> set[str]:
        return {field.name for template in self.templates.values() for field in template.fields}

    @cached_property
    def widths(self) -> dict[str, int]:
        """Of each name's narrowest field."""
        fields = (field for template in self.templates.values() for field in template.fields)
        return dict(sorted(((f.name, f.width) for f in fields if f.width), reverse=True))

    def put_into(self, folder: Path, params: Mapping[str, Any]) -> None:
        """Copies and not links, so that no trial can change what the others get."""
        for place, source, mode in self._walk():
            target = folder / place
            if "/" in place:
                target.parent.mkdir(parents=True, exist_ok=True)
            if stat.S_ISDIR(mode):
                target.mkdir(exist_ok=True)
                continue
            if place in self.templates:
                try:
                    target.write_bytes(self.templates[place].filled(params))
                except ValueError as error:
                    raise UnwritableValueError(f"in {place}, {error}") from None
            else:
                shutil.copyfile(source, target)
            target.chmod(mode & 0o777 | stat.S_IWUSR)

    def sources(self) -> dict[str, Path]:
        return {place: source for place, source, mode in self._walk() if stat.S_ISREG(mode)}

    def field_in(self, path: Path, parameters: Collection[str]) -> str | None:
        """The first field of one of the `parameters` near the start of a file, if it has any."""
        marker, names = re.escape(self.marker), "|".join(map(re.escape, parameters))
        with suppress(OSError), path.open("rb") as file:  # a program need not be readable
            text = file.read(4_000_000).decode(errors="replace")
            if field := re.search(rf"{marker}({names})(:\d+)?{marker}", text):
                return field[0]
        return None

    def _walk(self) -> Iterator[tuple[str, Path, int]]:
        waiting = [(place, source, set[Path]()) for place, source in self.listed.items()]
        for count, (place, source, above) in enumerate(waiting):
            if count == MAX_FILES:
                raise ValueError(f"files names more than the limit of {MAX_FILES:,} files")
            mode = source.stat().st_mode
            if stat.S_ISDIR(mode):
                real = source.resolve()
                if real in above or self.trials_folder.resolve().is_relative_to(real):
                    raise ValueError(f"files can't have {source}: it would be copied into itself")
                for path in sorted(source.iterdir()):
                    inner = f"{place}/{path.name}"
                    is_plain = path.is_file() or (path.is_dir() and path.name != "__pycache__")
                    if is_plain and inner not in self.written and inner not in self.listed:
                        waiting.append((inner, path, above | {real}))
            elif not stat.S_ISREG(mode):
                raise ValueError(f"files can't have {source}: it is not a plain file or a folder")
            yield place, source, mode
