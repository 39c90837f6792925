"""The command of a study, and the arguments that it becomes for one trial."""

import json
import os
import re
import sys
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cuckoopt._base.platform import (
    has_folder,
    is_anchored,
    normal_path,
    program_at,
    program_on_path,
)
from cuckoopt._base.text import suggestion

_OPTION = re.compile(r"-{0,2}[\w.-]+=")


def spelling(value: Any) -> str:
    """A parameter's value as text, in full precision."""
    if isinstance(value, float) and -1e-4 < value < -1e-12:
        return np.format_float_positional(value)  # argparse takes -1e-05 for an option
    return value if isinstance(value, str) else json.dumps(value)


class Command:
    """Arguments with {name} placeholders. Other braces, as in JSON or awk, are plain text.

    {python} is the Python that runs cuckoopt, since no one name finds it on every system.
    `local` are the paths that each trial has for itself, and so does not take from `folder`.
    """

    def __init__(
        self,
        words: Sequence[str],
        names: Collection[str],
        folder: Path,
        local: Collection[str] = (),
    ) -> None:
        self.words = tuple(words)
        self._folder = folder
        self._local = local
        self._templates = [_split(word, names) for word in words]
        self.names = {name for template in self._templates for name in template[1::2]}

    def arguments(self, params: Mapping[str, Any]) -> list[str]:
        """What to execute. Paths beside the study file are absolute, to work from any folder."""
        arguments: list[str] = []
        for template in self._templates:
            pieces = list(template)
            pieces[1::2] = [spelling(params[name]) for name in template[1::2]]
            # A choice must reach the program even under a locale that can't spell it.
            word = os.fsdecode("".join(pieces).encode(errors="surrogateescape"))
            text = "".join(template[::2])
            arguments.append(self._anchored(word, text) if arguments else self._program(word))
        return arguments

    def shared_files(self) -> list[str]:
        """The files beside the study that every trial is given, as the command spells them."""
        fixed = (template[0] for template in self._templates if len(template) == 1)
        paths = (word.removeprefix(m[0]) if (m := _OPTION.match(word)) else word for word in fixed)
        shared = (path for path in paths if not is_anchored(path) and not self._is_local(path))
        return [path for path in shared if _is_file(self._folder / path)]

    def _is_local(self, word: str) -> bool:
        """A folder counts if the trial has it, or a part of it."""
        path = normal_path(word) + "/"
        return any(path.startswith(f"{own}/") or own.startswith(path) for own in self._local)

    def _program(self, word: str) -> str:
        beside = self._folder / word
        if self._is_local(word) and _is_file(beside):
            return f"./{word}"
        if found := program_at(str(beside)):
            return found
        if has_folder(word):
            return str(beside)
        if found := program_on_path(word):
            return found
        return str(beside) if _is_file(beside) else word

    def _anchored(self, word: str, text: str) -> str:
        """`text` is the word without its placeholders: a choice alone is never taken for a path."""
        option = _OPTION.match(text)
        for prefix in ("", option[0]) if option and word.startswith(option[0]) else ("",):
            path = word.removeprefix(prefix)
            if text == prefix or is_anchored(path) or self._is_local(path):
                continue
            beside = os.path.join(self._folder, path)  # noqa: PTH118 (it keeps a final slash)
            if _is_file(beside) or (has_folder(path) and os.path.isdir(beside)):  # noqa: PTH112
                return prefix + beside
        return word


def _is_file(path: str | Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (Path.is_file raises for a long argument)


def _split(word: str, names: Collection[str]) -> list[str]:
    """Plain text and parameter names in turn, beginning and ending with text."""
    doubled = r"\{\{|\}\}|" if "{{" in word else ""
    pieces = [""]
    for index, piece in enumerate(re.split(rf"({doubled}\{{[^{{}}]*\}})", word)):
        inside = piece[1:-1]
        if index % 2 == 0:
            pieces[-1] += piece
        elif piece in ("{{", "}}"):
            pieces[-1] += piece[0]
        elif inside in names:
            pieces += [inside, ""]
        elif inside == "python" and not pieces[-1].endswith("$"):
            pieces[-1] += sys.executable
        else:
            if not pieces[-1].endswith("$"):  # a shell's ${HOME}
                _refuse_near_miss(inside, names)
            pieces[-1] += piece
    return pieces


def _refuse_near_miss(inside: str, names: Collection[str]) -> None:
    formatted = re.fullmatch(r"(.+):[\d.]*[defg]", inside)
    if formatted and formatted[1] in names:
        raise ValueError(
            f"command has {{{inside}}}, but numbers are passed in full: write {{{formatted[1]}}}"
        )
    if re.fullmatch(r"[^\W\d][\w-]*", inside) or inside.strip() in names:
        hint = suggestion(inside, names) or f"; for plain braces write {{{{{inside}}}}}"
        raise ValueError(f"command has {{{inside}}}, which is not a parameter{hint}")
