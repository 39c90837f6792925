"""What a trial's folder is given: filled templates, and copies of files."""

import re
import shutil
import stat
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from cuckoopt._base.platform import normal_path
from cuckoopt._base.text import read_at_most
from cuckoopt._space import Variable
from cuckoopt._study.program.execution import OWN_FILES
from cuckoopt._study.program.templates import Template

MAX_TEMPLATE_MEGABYTES = 500
MAX_FILES = 100_000
_BYTES_SEARCHED = 4_000_000


class UnwritableValueError(ValueError):
    """A formula's value can't go into the deck, which fails that run alone."""


def place_of(listed: str) -> str:
    """Where a listed path goes in a trial's folder. One from elsewhere keeps only its name."""
    path = Path(normal_path(listed))
    place = path.name if path.anchor or ".." in path.parts else path.as_posix()
    if place in ("", ".", "..") or "\0" in place:
        raise ValueError(f"{listed!r} can't be copied into a trial's folder; name what is in it")
    if place in OWN_FILES:
        raise ValueError(f"each trial has a {place} of its own, so give {listed!r} another name")
    return place


class Inputs:
    """`written` are the files that outputs are read from: an old copy would pass for a result."""

    def __init__(
        self,
        trials_folder: Path,
        templates: Sequence[str],
        files: Sequence[str],
        *,
        variables: Mapping[str, Variable | None],
        marker: str,
        written: Collection[str],
    ) -> None:
        self._trials_folder = trials_folder
        self._listed = {
            place_of(name): trials_folder.parent / name for name in (*files, *templates)
        }
        self._written = written
        self._marker = marker
        self._variables = variables
        self._templates = {place_of(name): self._template(name, marker) for name in templates}
        fields = [field for template in self._templates.values() for field in template.fields]
        self.has_templates = bool(templates)
        self.names = {field.name for field in fields}
        widest_first = sorted((f for f in fields if f.width), key=lambda f: -(f.width or 0))
        self.widths = {field.name: field.width for field in widest_first if field.width}
        """Of each parameter's narrowest field."""

    def put_into(self, folder: Path, params: Mapping[str, Any]) -> None:
        """Copies and not links, so that no trial can change what the others get."""
        for place, source, mode in self._walk():
            target = folder / place
            if "/" in place:
                target.parent.mkdir(parents=True, exist_ok=True)
            if stat.S_ISDIR(mode):
                target.mkdir(exist_ok=True)
                continue
            if place in self._templates:
                try:
                    target.write_bytes(self._templates[place].filled(params))
                except ValueError as error:
                    raise UnwritableValueError(f"in {place}, {error}") from None
            else:
                shutil.copyfile(source, target)
            target.chmod(mode & 0o777 | stat.S_IWUSR)

    def sources(self) -> dict[str, Path]:
        """Every file that a trial is given, by its place in the trial's folder."""
        return {place: source for place, source, mode in self._walk() if stat.S_ISREG(mode)}

    def field_in(self, name: str, parameters: Collection[str]) -> str | None:
        """The first field of one of `parameters` in a file beside the study, if it has any."""
        try:
            with (self._trials_folder.parent / name).open("rb") as file:
                text = file.read(_BYTES_SEARCHED).decode(errors="replace")
        except OSError:  # a program need not be readable
            return None
        marker, names = re.escape(self._marker), "|".join(map(re.escape, parameters))
        field = re.search(rf"{marker}({names})(:\d+)?{marker}", text)
        return field[0] if field else None

    def _template(self, name: str, marker: str) -> Template:
        path = self._trials_folder.parent / name
        try:
            if not path.is_file():
                raise ValueError("it is not a file" if path.exists() else "there is no such file")
            with path.open("rb") as file:
                data = read_at_most(file, MAX_TEMPLATE_MEGABYTES)
            return Template(data, self._variables, marker)
        except ValueError as error:
            raise ValueError(f"the template {name}: {error}") from None

    def _walk(self) -> Iterator[tuple[str, Path, int]]:
        waiting: list[tuple[str, Path, tuple[Path, ...]]]
        waiting = [(place, source, ()) for place, source in self._listed.items()]
        for count, (place, source, above) in enumerate(waiting):
            if count == MAX_FILES:
                raise ValueError(f"files names more than the limit of {MAX_FILES:,} files")
            mode = source.stat().st_mode
            if stat.S_ISDIR(mode):
                real = source.resolve()
                if real in above or self._trials_folder.resolve().is_relative_to(real):
                    raise ValueError(f"files can't have {source}: it would be copied into itself")
                inner = ((f"{place}/{path.name}", path) for path in sorted(source.iterdir()))
                waiting += [
                    (name, path, (*above, real))
                    for name, path in inner
                    if name not in self._written
                    and name not in self._listed
                    and path.name != "__pycache__"
                    and (path.is_file() or path.is_dir())
                ]
            elif not stat.S_ISREG(mode):
                raise ValueError(f"files can't have {source}: it is not a plain file or a folder")
            yield place, source, mode
