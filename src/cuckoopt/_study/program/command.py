"""Texts with placeholders, and the arguments that a command becomes for one run."""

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


class Text:
    """A text with {name} placeholders. Other braces, as in JSON or awk, are plain text.

    {python} is the Python that runs cuckoopt, since no one name finds it on every system.
    `key` is where the text stands in the study file, and `kind` what its `names` are.
    """

    def __init__(
        self, given: str, names: Collection[str], key: str, kind: str = "a parameter"
    ) -> None:
        self.given = given
        try:
            self._pieces = _split(given, names, kind)
        except ValueError as error:
            raise ValueError(f"{key} has {error}") from None
        self.names = self._pieces[1::2]
        self.without_placeholders = "".join(self._pieces[::2])

    def filled(self, values: Mapping[str, Any]) -> str:
        pieces = list(self._pieces)
        pieces[1::2] = [spelling(values[name]) for name in self.names]
        # A choice must reach the program even under a locale that can't spell it.
        return os.fsdecode("".join(pieces).encode(errors="surrogateescape"))


class Command:
    """A program and its arguments.

    `local` are the paths that each run has for itself, and so does not take from `folder`.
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
        self._texts = [Text(word, names, "command") for word in words]
        self.names = {name for text in self._texts for name in text.names}

    def arguments(self, values: Mapping[str, Any], env: dict[str, str] | None = None) -> list[str]:
        """What to execute. Paths beside the study file are absolute, to work from any folder.

        `env` is for a study that sets its own PATH.
        """
        program, *others = self._texts
        anchored = (self._anchored(t.filled(values), t.without_placeholders) for t in others)
        return [self._program(program.filled(values), env), *anchored]

    def local_forms(
        self, values: Mapping[str, Any], arguments: Sequence[str]
    ) -> dict[str, tuple[str, str]]:
        """For each of the `arguments` that points beside the study: its path, and it as written."""
        words = [text.filled(values) for text in self._texts]
        words[0] = words[0] if has_folder(words[0]) else arguments[0]  # it may be on the PATH
        return {
            argument: (_path_in(word), word)
            for argument, word in zip(arguments, words, strict=True)
            if argument != word
        }

    def shared_files(self) -> list[str]:
        """The files beside the study that every run is given, as the command spells them."""
        paths = (_path_in(text.without_placeholders) for text in self._texts if not text.names)
        shared = (path for path in paths if not is_anchored(path) and not self._is_local(path))
        return [path for path in shared if _is_file(self._folder / path)]

    def _is_local(self, word: str) -> bool:
        """A folder counts if the trial has it, or a part of it."""
        path = normal_path(word) + "/"
        return any(path.startswith(f"{own}/") or own.startswith(path) for own in self._local)

    def _program(self, word: str, env: dict[str, str] | None) -> str:
        beside = self._folder / word
        if self._is_local(word) and _is_file(beside):
            return f"./{word}"
        if found := program_at(str(beside)):
            return found
        if has_folder(word):
            return str(beside)
        if found := program_on_path(word, env):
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


def _path_in(word: str) -> str:
    """What follows `--option=`, or else the whole word."""
    return word.removeprefix(option[0]) if (option := _OPTION.match(word)) else word


def _is_file(path: str | Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (Path.is_file raises for a long argument)


def _split(word: str, names: Collection[str], kind: str) -> list[str]:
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
                _refuse_near_miss(inside, names, kind)
            pieces[-1] += piece
    return pieces


def _refuse_near_miss(inside: str, names: Collection[str], kind: str) -> None:
    formatted = re.fullmatch(r"(.+):[\d.]*[defg]", inside)
    if formatted and formatted[1] in names:
        raise ValueError(f"{{{inside}}}, but numbers are passed in full: write {{{formatted[1]}}}")
    is_element = f"{inside.partition('[')[0]}[0]" in names
    if re.fullmatch(r"[^\W\d][\w-]*", inside) or inside.strip() in names or is_element:
        hint = suggestion(inside, names) or f"; for plain braces write {{{{{inside}}}}}"
        raise ValueError(f"{{{inside}}}, which is not {kind}{hint}")
